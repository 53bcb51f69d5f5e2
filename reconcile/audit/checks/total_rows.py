"""An export's own total rows, against the rows that they cover."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import whole_run
from reconcile.audit.results import Found, Result, place_of
from reconcile.audit.run_facts import RunFacts
from reconcile.core.exact import Amount
from reconcile.core.findings import Finding
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.bill import Bill, BillAmounts
from reconcile.intake.tables.reader import Layout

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

    stated: Amount
    is_grand: bool
    above: Amount
    bills: int


@dataclass
class _Table:
    total: Amount = 0
    bills: int = 0
    marks: list[_Mark] = field(default_factory=list)


def _is_sum(bill: Bill | BillAmounts) -> bool:
    return bool(bill.errors and bill.errors.non_record in _SUMS and bill.stated_total is not None)


def _running_sums(rows: BillRows) -> dict[Layout, _Table]:
    tables: defaultdict[Layout, _Table] = defaultdict(_Table)
    for layout, amounts in zip(rows.terms(attrgetter("layout")), rows.amounts(lambda a: a), strict=True):
        table, kind = tables[layout], amounts.errors and amounts.errors.non_record
        stated = amounts.stated_total or 0
        if kind in (None, "closed", "later", "documented"):
            table.total += stated
            table.bills += 1
        elif _is_sum(amounts):
            table.marks.append(_Mark(stated, kind == "total", table.total, table.bills))
    return tables


def compared_totals(run: RunFacts) -> list[tuple[Found, Control | None]]:
    """Return what is said of each total row, and its comparison if it could be compared."""
    marked = run.rows.where(run.rows.amounts(_is_sum))
    tables, wholes = _running_sums(run.rows) if marked else {}, defaultdict[object, Amount](int)
    for layout, table in tables.items():
        wholes[layout.file] += table.total
        wholes[layout.file, layout.sheet] += table.total
    compared: list[tuple[Found, Control | None]] = []
    for layout, rows in groupby(marked, key=lambda result: result.bill.layout):
        table, larger = tables[layout], (wholes[layout.file, layout.sheet], wholes[layout.file])
        compared += _compare(list(rows), table.marks, table.total, larger)
    return compared


@whole_run(order=0)
def check_total_rows(run: RunFacts) -> Iterator[Found]:
    return (found for found, _ in run.fact(compared_totals))


def _compare(
    rows: list[Result], marks: list[_Mark], whole_table: Amount, wholes: tuple[Amount, ...]
) -> Iterator[tuple[Found, Control | None]]:
    """A total covers the rows back to the top or to an earlier total, and a subtotal back to any mark."""
    starts: dict[bool, set[Amount]] = {True: {0}, False: {0}}
    totals_come_first = bool(marks) and not marks[0].bills
    for at, (row, mark) in enumerate(zip(rows, marks, strict=True)):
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
            yield (row, Finding(msg("finding.total-not-compared"))), None
            continue
        key = "finding.total-agrees" if found == mark.stated else "finding.total-differs"
        control = Control(msg("summary.total-row", row=place_of(row)), mark.stated, found)
        yield (row, Finding(msg(key, stated=mark.stated, found=found))), control
