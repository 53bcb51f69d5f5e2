"""What the Python interface returns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from reconcile.audit.totals import Tally
from reconcile.core.exact import Amount
from reconcile.core.findings import CALCULATED, Status
from reconcile.report.text.rows import Row, Settlement, headers
from reconcile.report.text.steps import Step

if TYPE_CHECKING:
    from pandas import DataFrame

Line = TypeVar("Line", Row, Settlement)


@dataclass(frozen=True)
class Summary:
    """Amounts are in yen and never netted. `clean` is what `--strict` asks for."""

    rows: int
    counts: Mapping[str, int]
    billed: Amount
    overcharged: Amount
    undercharged: Amount
    late_overcharged: Amount
    late_undercharged: Amount
    clean: bool
    notices: tuple[str, ...]


def summary_of(
    tallies: Mapping[Status, Tally], late: Tally, clean: bool, notices: tuple[str, ...]
) -> Summary:
    counts = {s.value: tallies.get(s, Tally()).rows for s in Status if s is not CALCULATED or s in tallies}
    billed, over, under = (
        sum(getattr(tally, key) for tally in tallies.values()) for key in ("billed", "over", "under")
    )
    return Summary(sum(counts.values()), counts, billed, over, under, late.over, late.under, clean, notices)


@dataclass(frozen=True)
class _Lines(Generic[Line]):
    summary: Summary
    report: Path | None
    _kind: type[Line] = field(repr=False)
    _values: Callable[[], Iterator[tuple[Any, ...]]] = field(repr=False)

    def __len__(self) -> int:
        return self.summary.rows

    def __iter__(self) -> Iterator[Line]:
        return (self._kind(*values) for values in self._values())

    def to_dataframe(self) -> "DataFrame":
        """The columns of the results CSV. Amounts stay ints and Decimals; they never become floats."""
        from pandas import DataFrame

        frame = DataFrame(list(self._values()), columns=headers(self._kind), dtype=object)
        return frame.assign(codes=frame["codes"].map(";".join))


class CheckResult(_Lines[Row]):
    """`summary`, the `report`'s path if one was written, and a `Row` for each row of the exports."""


class SettleResult(_Lines[Settlement]):
    """`summary`, the `report`'s path if one was written, and a `Settlement` for each line."""


@dataclass(frozen=True)
class Quote:
    total: Amount
    tax: Amount
    unit_price: Amount
    due_date: date | None
    steps: tuple[Step, ...]
    # The cautions, and then what was decided before the arithmetic.
    remarks: tuple[str, ...]
    # If so, the amounts are not proved. `low` and `high` are as far as estimated import prices may move them.
    estimated: bool = False
    low: Amount | None = None
    high: Amount | None = None
    # What an estimate rests on, how far it may be off, and what was stated to no effect.
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Explanation:
    row: Row
    steps: tuple[Step, ...]
    remarks: tuple[str, ...]
