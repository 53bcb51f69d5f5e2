"""An export's own total rows, against the rows that they cover."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from reconcile.audit.results import Found, Result, place_of
from reconcile.core.exact import Amount
from reconcile.core.findings import Finding
from reconcile.core.messages import Message, msg

_SUMS = ("total", "subtotal")


class Control(NamedTuple):
    name: Message
    stated: Amount
    found: Amount
    # Stated by the user from their books, and not by the export itself.
    from_ledger: bool = False

    @property
    def agrees(self) -> bool:
        return self.stated == self.found


class _Mark(NamedTuple):
    """A total row, with the sum and the number of the bills above it."""

    result: Result
    stated: Amount
    is_grand: bool
    above: Amount
    bills: int


def total_rows(results: Sequence[Result]) -> Iterator[tuple[Found, Control | None]]:
    for _, in_file in groupby(results, key=lambda result: result.bill.layout.file):
        rows = list(in_file)
        if any(result.bill.flaws for result in rows):
            tables = {
                layout: _marks(list(table))
                for layout, table in groupby(rows, key=lambda result: result.bill.layout)
            }
            sheets: defaultdict[str, Amount] = defaultdict(int)
            for layout, (_, total) in tables.items():
                sheets[layout.sheet] += total
            for layout, (marks, total) in tables.items():
                yield from _compare(marks, total, (sheets[layout.sheet], sum(sheets.values())))


def _marks(rows: list[Result]) -> tuple[list[_Mark], Amount]:
    """A table's total rows, and the sum of its bills."""
    marks: list[_Mark] = []
    running: Amount = 0
    bills = 0
    for result in rows:
        flaws, total = result.bill.flaws, result.bill.stated_total
        kind = flaws.non_record if flaws else None
        if kind is None:
            running, bills = running + (total or 0), bills + 1
        elif kind in _SUMS and total is not None:
            marks.append(_Mark(result, total, kind == "total", running, bills))
    return marks, running


def _compare(
    marks: list[_Mark], whole_table: Amount, wholes: tuple[Amount, ...]
) -> Iterator[tuple[Found, Control | None]]:
    """A total covers the rows back to the top or to an earlier total, and a subtotal back to any mark."""
    starts: dict[bool, set[Amount]] = {True: {0}, False: {0}}
    totals_come_first = bool(marks) and not marks[0].bills
    for at, mark in enumerate(marks):
        before = marks[at - 1] if at else mark._replace(above=0, bills=0)
        below = (marks[at + 1].above if at + 1 < len(marks) else whole_table) - mark.above
        found: Amount | None = None
        if (
            mark.above - mark.stated in starts[mark.is_grand]
            or mark.stated in (whole_table, *wholes)
            or (totals_come_first and mark.stated == below)
        ):
            found = mark.stated
        elif mark.is_grand:
            found = mark.above if mark.bills else whole_table
        elif mark.bills > before.bills:
            found = mark.above - before.above
        starts[False].add(mark.above)
        starts[mark.is_grand].add(mark.above)
        if found is None:
            yield (mark.result, Finding(msg("finding.total-not-compared"))), None
            continue
        key = "finding.total-agrees" if found == mark.stated else "finding.total-differs"
        control = Control(msg("summary.total-row", row=place_of(mark.result)), mark.stated, found)
        yield (mark.result, Finding(msg(key, stated=mark.stated, found=found))), control
