"""What was used, when, and on what terms: all that `rate()` needs to know of a bill."""

from datetime import date, timedelta
from enum import StrEnum
from itertools import combinations
from typing import Literal, NamedTuple

from reconcile.core.exact import Amount

ONE_DAY = timedelta(days=1)
DIRECT_DEBIT_OPTION = "口座振替"


class PeriodKind(StrEnum):
    REGULAR = "regular"
    OPENING = "opening"
    CLOSING = "closing"
    OPENING_CLOSING = "opening-closing"
    CONTRACT_START = "contract-start"
    ESTIMATED = "estimated"
    SQUARING = "squaring"


OPENS = frozenset({PeriodKind.OPENING, PeriodKind.OPENING_CLOSING})


CLOSES = frozenset({PeriodKind.CLOSING, PeriodKind.OPENING_CLOSING})


UNMETERED = frozenset({PeriodKind.ESTIMATED, PeriodKind.SQUARING})


class Period(NamedTuple):
    start: date
    end: date
    kind: PeriodKind = PeriodKind.REGULAR
    utility_caused: bool = False
    obligation: date | None = None
    # What the bill says of it. The rest is that of a regular, whole period.
    known: Literal["dates", "end", "month"] = "dates"

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def arises(self) -> date:
        return self.obligation or self.end

    def first_since(self, day: date) -> bool:
        """The supply ran before `day`, and has had no reading since."""
        return self.start < day or (self.start == day and self.kind not in OPENS)


class Options(NamedTuple):
    """A customer's options, by `name_key`. Unless the list is `complete`, one in neither set is not known."""

    has: frozenset[str] = frozenset()
    lacks: frozenset[str] = frozenset()
    complete: bool = False

    def undecided(self, names: frozenset[str]) -> frozenset[str]:
        return frozenset() if self.complete else names - self.has - self.lacks

    def stating(self, name: str, held: bool) -> "Options":
        if held:
            return self._replace(has=self.has | {name}, lacks=self.lacks - {name})
        return self._replace(has=self.has - {name}, lacks=self.lacks | {name})


def options_of(listed: frozenset[str] | None, direct_debit: bool | None) -> Options:
    options = Options(listed or frozenset(), complete=listed is not None)
    if direct_debit is None or DIRECT_DEBIT_OPTION in options.has:
        return options
    return options.stating(DIRECT_DEBIT_OPTION, direct_debit)


class Particulars(NamedTuple):
    """The figures of a supply and its period besides the volume. Most bills share a few of these."""

    meters: int | None = None
    contract_max: Amount | None = None
    contract_annual: Amount | None = None
    curtailed_hours: Amount | None = None
    curtailed_rate: Amount | None = None
    interrupted_days: int | None = None
    options: Options = Options()
    # Other contract quantities, by the `header_key` of their column.
    quantities: tuple[tuple[str, Amount], ...] = ()


class Usage(NamedTuple):
    period: Period
    volume: Amount
    particulars: Particulars = Particulars()


def possible_options(options: Options, unknown: frozenset[str], most: int) -> list[Options]:
    """Every way to settle those that are not known, the fewest first. Just one, if over `most` are not."""
    undecided = sorted(unknown)
    sizes = range(len(undecided) + 1 if len(undecided) <= most else 1)
    chosen = (names for size in sizes for names in combinations(undecided, size))
    return [Options(options.has.union(names), unknown.difference(names), complete=True) for names in chosen]
