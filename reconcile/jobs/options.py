"""The options of `check`, each declared once. `close`, `explain` and the analyses take their shares of them.

A field below is at once a keyword of the Python functions, an option of the commands, an item of the page's
`check.json` and an item of a filing's manifest. It needs only its help, `help.its-name` in the messages.
`--help` loads this module, so it imports nothing slow.
"""

# ruff: noqa: RUF009  # `option` returns a field.

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from reconcile.core.roles import ROLES

if TYPE_CHECKING:
    from pandas import DataFrame

    from reconcile.core.exact import Amount


class Kind:
    """What an option holds: its type as `help()` shows it, and its value when it is not given."""

    def __init__(self, annotation: str, unset: object = None) -> None:
        self.annotation, self.unset = annotation, unset


TEXT = Kind("str | None")
TEXTS = Kind("str | Iterable[str]", ())
PAIRS = Kind("Mapping[str, str] | None")
FLAG = Kind("bool", False)
# A whole number that is not negative.
LIMIT = Kind("int | None")
# These three stay as they were typed, until the job reads them as it would a cell.
YEN = Kind("int | Decimal | None")
COUNT = Kind("int | None")
RATIO = Kind("float | Decimal | None")
FILE = Kind("str | PathLike | None")
FILES = Kind("str | PathLike | Iterable[str | PathLike] | None", ())
EXPORTS = Kind("str | PathLike | DataFrame | Iterable[str | PathLike | DataFrame] | None", ())
OUTPUT = Kind("str | PathLike | None")

CHECKS = ("check", "close")
WRITING_JOBS = (*CHECKS, "compare", "trend", "accrue", "sample")
READING_JOBS = (*WRITING_JOBS, "explain", "learn", "supplies")


class Option(NamedTuple):
    """How an option is offered and kept."""

    kind: Kind
    metavar: str | None = None
    # The functions and commands that take it.
    jobs: tuple[str, ...] = CHECKS
    default: object = None
    choices: tuple[str, ...] = ()
    # With "plain", the page gives it a field, a place to drop files or a download, as its kind suggests.
    # With "own", a screen has a control made for it.
    page: Literal["plain", "own"] | None = None
    # Whether a filing keeps it for `verify`, and a change of it outdates the page's results.
    affects_results: bool = True
    # A filing copies each `InputFile` of this role, which is the option's name unless another is given.
    file_role: str = ""
    filed_in: str = "inputs"
    name: str = ""

    @property
    def dashed(self) -> str:
        """Return its name as the commands and the messages spell it."""
        return self.name.replace("_", "-")

    @property
    def is_input(self) -> bool:
        """Return whether it names files that are read."""
        return self.kind in (FILE, FILES, EXPORTS)

    @property
    def is_filed(self) -> bool:
        """Return whether a filing's manifest has it."""
        return self.affects_results and self.kind is not OUTPUT


def option(kind: Kind, metavar: str | None = None, **details: Any) -> Any:
    """Declare a field to be an option. The `details` are fields of `Option`."""
    declared = Option(kind, metavar, **{"default": kind.unset, **details})
    if declared.page == "plain" and kind in (TEXTS, PAIRS, LIMIT):
        raise TypeError('The page has no plain control for this kind. Make one, and say page="own".')
    if kind is PAIRS:
        return field(default_factory=dict, metadata={"option": declared})
    return field(default=declared.default, metadata={"option": declared})


# Their methods are generated for the subclasses in `requests`, which `--help` does without.
@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class SourceOptions:
    """What bills are read and priced with."""

    prices: tuple[Path, ...] = option(FILES, "FILE", jobs=READING_JOBS, filed_in="rates")
    tariffs: tuple[Path, ...] = option(
        FILES, "DIR|FILE", jobs=READING_JOBS, file_role="tariff", filed_in="rates"
    )
    assume: Mapping[str, str] = option(PAIRS, "NAME=VALUE", jobs=READING_JOBS)
    tariff: str | None = option(TEXT, "ID[:PLAN]", jobs=READING_JOBS, page="own")
    sheet: str | None = option(TEXT, "NAME", jobs=READING_JOBS)
    mapping: Path | None = option(FILE, "FILE", jobs=READING_JOBS)
    contracts: Path | None = option(FILE, "FILE", jobs=READING_JOBS)
    history: tuple["Path | DataFrame", ...] = option(
        EXPORTS, "FILE|DIR", jobs=READING_JOBS, page="plain", filed_in="history"
    )
    payments: tuple[Path, ...] = option(FILES, "FILE|DIR", page="plain")
    waive_below: "Amount | str | None" = option(YEN, "YEN")
    spike_ratio: "Amount | float | str | None" = option(RATIO, "TIMES", jobs=(*CHECKS, "explain"))
    spike_yen: "Amount | str | None" = option(YEN, "YEN", jobs=(*CHECKS, "explain"))


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class RunOptions:
    """What is checked, and what is written."""

    output: Path | None = option(OUTPUT, "REPORT.xlsx", jobs=WRITING_JOBS)
    csv: Path | None = option(OUTPUT, "RESULTS.csv", jobs=WRITING_JOBS)
    causes_csv: Path | None = option(OUTPUT, "FILE")
    payments_csv: Path | None = option(OUTPUT, "FILE")
    only: tuple[str, ...] = option(TEXTS, "ID", jobs=WRITING_JOBS)
    through: str | None = option(TEXT, "MONTH", page="own")
    # A filing has the decisions in its own log.
    previous: Path | None = option(FILE, "REPORT.xlsx", affects_results=False)
    control_total: "Amount | str | None" = option(YEN, "YEN", page="plain")
    control_count: int | str | None = option(COUNT, "N", page="plain")
    reconciling_yen: "Amount | str | None" = option(YEN, "YEN", page="plain")
    reconciling_count: int | str | None = option(COUNT, "N", page="plain")
    reconciling_reason: str | None = option(TEXT, "TEXT", page="plain")
    materiality: "Amount | str | None" = option(YEN, "YEN", page="plain")
    originals: str | None = option(TEXT, "TEXT", page="plain")
    price_originals: str | None = option(TEXT, "TEXT", page="plain")
    master: Path | None = option(FILE, "FILE", page="plain")
    working: int | None = option(LIMIT, "N", jobs=("check",))
    working_ok: bool = option(FLAG, jobs=("check",))
    sample: int | str | None = option(COUNT, "N", jobs=("check", "sample"), affects_results=False)
    sample_by: str | None = option(TEXT, "yen|random", jobs=("check", "sample"), affects_results=False)
    seed: int | str | None = option(COUNT, "N", jobs=("check", "sample"), affects_results=False)
    role: str | None = option(
        TEXT, jobs=(*CHECKS, "accrue"), choices=ROLES, page="own", affects_results=False
    )
    annotate: bool = option(FLAG, jobs=("check",), page="own", affects_results=False)


def _declared_in(holder: type[SourceOptions | RunOptions]) -> dict[str, Option]:
    return {each.name: each.metadata["option"]._replace(name=each.name) for each in fields(holder)}


SOURCE_OPTIONS = _declared_in(SourceOptions)
OPTIONS = SOURCE_OPTIONS | _declared_in(RunOptions)


def options_of(job: str) -> list[Option]:
    """Return the options that a job takes, its outputs first."""
    taken = (option for option in OPTIONS.values() if job in option.jobs)
    return sorted(taken, key=lambda option: option.kind is not OUTPUT)
