"""The totals that the inputs state, against the rows that they cover."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import whole_run
from reconcile.audit.later_months import is_left_for_later
from reconcile.audit.results import Found, Result, place_of
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import utility_name
from reconcile.core.exact import Amount
from reconcile.core.findings import SKIPPED, Finding
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.bill import Bill, BillAmounts
from reconcile.intake.tables.reader import Layout

_SUMS = ("total", "subtotal")
_COVER = "document.cover-total"


class Control(NamedTuple):
    name: Message
    stated: Amount
    found: Amount
    # Stated by the user from their books, and not by the export itself.
    from_ledger: bool = False
    # Of one that differs, and may be what a utility asks for: a bill's position under it, and its words.
    bill: int | None = None
    header: str = ""
    # What an invoice for several bills prints as their tax.
    tax: Amount | None = None

    @property
    def agrees(self) -> bool:
        return self.stated == self.found

    @property
    def cover_file(self) -> str | None:
        return str(dict(self.name.arguments)["file"]) if self.name.key == _COVER else None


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


def stated_totals(run: RunFacts) -> list[Control]:
    """Return the total rows', the ledgers' columns' and the documents' covers'."""
    compared = [(row, control) for (row, _), control in run.fact(compared_totals) if control]
    found: list[Control] = []
    for layout, of_table in groupby(compared, key=lambda pair: pair[0].bill.layout):
        totals = list(of_table)
        if all(control.agrees for _, control in totals) or not _waits(run, layout.file, layout.sheet):
            found += _with_bills(totals, run)
    for total in run.scope.sums:
        control = Control(total.name, total.stated, total.found, tax=total.tax)
        if total.name.key != _COVER or control.agrees:
            found.append(control)
        elif not _waits(run, str(dict(total.name.arguments)["file"])):
            found.append(_of_cover(control, run))
    return found


def _waits(run: RunFacts, file: str, sheet: str | None = None) -> bool:
    """A total that differs is the finding of the month that has its bills."""
    own = run.rows.terms(lambda terms: terms.layout.file == file and sheet in (None, terms.layout.sheet))
    return is_left_for_later(run.rows.where(own))


def _with_bills(totals: list[tuple[Result, Control]], run: RunFacts) -> Iterator[Control]:
    """A table of one utility's bills may be its invoice. A subtotal is then part of its total."""
    differing = [row for row, control in totals if not control.agrees]
    grand = {row for row in differing if row.bill.errors and row.bill.errors.non_record == "total"}
    asking, layout = grand or set(differing), totals[0][0].bill.layout
    rows = run.rows.where(run.rows.terms(lambda terms: terms.layout is layout)).bills() if asking else None
    if not (rows and _is_one_utilitys(rows, run)):
        asking = set()
    for row, control in totals:
        if rows and row in asking:
            above = run.table[rows.positions[max(bisect(rows.positions, row.position) - 1, 0)]]
            control = _under(control, above, layout.header_of("total"))
        yield control


def _is_one_utilitys(rows: BillRows, run: RunFacts) -> bool:
    names = zip(rows.terms(attrgetter("utility")), rows.choices(attrgetter("tariff")), strict=True)
    one_of_each = dict(zip(names, rows.positions, strict=True)).values()
    return len({utility_name(run.table[at], run.library.catalogue) for at in one_of_each}) == 1


def _of_cover(control: Control, run: RunFacts) -> Control:
    said = dict(control.name.arguments)
    rows = run.rows.where(run.rows.terms(lambda terms: terms.layout.file == said["file"])).bills()
    under = next((row for row in rows if (row.bill.page or 0) >= int(str(said["page"]))), None)
    return _under(control, under or run.table[rows.positions[-1]], str(said["header"])) if rows else control


def _under(control: Control, bill: Result, header: str) -> Control:
    """Bills that are closed already, or are a ledger's copies of invoices, ask for nothing."""
    return control if bill.status is SKIPPED else control._replace(bill=bill.position, header=header)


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
