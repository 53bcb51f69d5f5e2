"""Which of a run's rows list a closed month's bills again, and whether its files are a ledger that grows."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from itertools import chain
from operator import attrgetter, gt, or_
from pathlib import PurePath
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.lifetime import period_as_read
from reconcile.audit.ledgers import has_documents
from reconcile.audit.results import Result
from reconcile.audit.run_month import commonest, month_of_terms
from reconcile.core.months import Month
from reconcile.core.text import company_key
from reconcile.intake.bills.bill import Bill, BillAmounts, BillTerms

# A ledger may have lost a few of its rows, such as those of a site that has shut.
_LEAST_SHARE_REPEATED = 3 / 4


class Repeats(NamedTuple):
    """Closed bills, and in the same order the run's rows that list them again. No row is in two pairs."""

    closed: BillRows
    own: BillRows

    def where(self, wanted: Iterator[object]) -> "Repeats":
        answers = bytes(map(bool, wanted))
        return Repeats(self.closed.where(answers), self.own.where(answers))

    def of(self, span: range) -> "Repeats":
        """Return the pairs whose closed bills are at these positions."""
        return self.where(map(span.__contains__, self.closed.positions))


def _days(terms: Bill | BillTerms) -> Hashable:
    return (period := period_as_read(terms)) and period[:2]


def _identity(row: Result) -> Hashable:
    """Return what a bill is known by, beside its supply. The mapping may have changed its utility."""
    return _days(row.bill), row.bill.slip_kind


def _utility(bill: Bill) -> str:
    return company_key(bill.utility or "")


def _figures(bill: Bill) -> Hashable:
    return bill.stated_total, bill.volume


def _sheet(bill: Bill | BillTerms) -> tuple[str, str]:
    return PurePath(bill.layout.file).name, bill.layout.sheet


# What two rows of one supply and period may have in common, the surest first.
_LIKENESSES: tuple[Callable[[Bill], Hashable], ...] = (
    lambda bill: (_figures(bill), _sheet(bill), bill.row, bill.cell),
    lambda bill: (_figures(bill), _sheet(bill)),
    lambda bill: (_figures(bill), bill.layout.sheet),
    _figures,
    lambda bill: (bill.layout.sheet, bill.row, bill.cell),
    lambda bill: (_utility(bill), bill.layout.sheet),
    _utility,
)


def find_repeats(own: BillRows, closed: BillRows) -> Repeats:
    """Pair each closed bill with the row that lists it again, changed or not. Most runs share no period."""
    table, old, new = own.table, array("I"), array("I")
    days = [set(map(_days, table.terms.distinct(rows.positions))) for rows in (own, closed)]
    if shared := days[0] & days[1]:
        rows = BillRows.joined(table, [own, closed])
        rows = rows.where(rows.terms(lambda terms: _days(terms) in shared)).bills()
        is_own = own.positions if isinstance(own.positions, range) else set(own.positions)
        for same in chain(rows.grouped_by_supply(_identity), rows.with_no_customer().grouped_by(_identity)):
            for earlier, later in _pairs(same, is_own):
                old.append(earlier.position)
                new.append(later.position)
    if closed and has_documents(own):
        from reconcile.jobs.history.invoiced import pairs_between  # A plain check does without it.

        # An invoice may come after its month was closed on the ledger, which need not have its days.
        for pair in pairs_between(closed.without(set(old)), own.without(set(new))):
            if not pair.repeats and pair.invoice.position not in new:
                old.append(pair.entry.position)
                new.append(pair.invoice.position)
    order = sorted(range(len(new)), key=new.__getitem__)
    return Repeats(*(BillRows(table, array("I", map(side.__getitem__, order))) for side in (old, new)))


def _pairs(rows: Sequence[Result], is_own: Container[int]) -> Iterator[tuple[Result, Result]]:
    own = [row for row in rows if row.position in is_own]
    closed = [row for row in rows if row.position not in is_own]
    # Rows with no number or no dates may be any bills, unless their figures or places are the same.
    is_known = rows[0].bill.customer_id and rows[0].bill.period
    if is_known and len(own) == len(closed) == 1 and _figures(own[0].bill) == _figures(closed[0].bill):
        yield closed[0], own[0]
        return
    for likeness in _LIKENESSES if is_known else _LIKENESSES[:-2]:
        if not (own and closed):
            return
        waiting: defaultdict[Hashable, list[Result]] = defaultdict(list)
        for row in reversed(closed):
            waiting[likeness(row.bill)].append(row)
        unpaired = []
        for row in own:
            if alike := waiting.get(likeness(row.bill)):
                yield alike.pop(), row
            else:
                unpaired.append(row)
        own, closed = unpaired, sorted(chain(*waiting.values()), key=attrgetter("position"))


def of_ledgers(repeats: Repeats, own: BillRows, closed: BillRows) -> Repeats:
    """Return the repeats that come of a file being brought up to date. Any other is a bill that comes twice.

    Most of a closed file's bills must come again: in their old place, or beside new bills.
    """
    if not repeats.own:
        return repeats
    file_of = attrgetter("layout.file")
    by_file = closed.bills().split(closed.bills().terms(file_of))
    repeated = repeats.closed.split(repeats.closed.terms(file_of))
    most_of = {file for file, rows in repeated.items() if _is_most_of(rows, by_file[file])}
    in_most = repeats.closed.terms(lambda terms: terms.layout.file in most_of)
    repeats = repeats.where(map(or_, in_most, _are_late_invoices(repeats)))
    bills = Counter(own.where(own.amounts(_lists_a_bill)).terms(file_of))
    invoiced = own.where(
        own.amounts(lambda amounts: amounts.errors and amounts.errors.non_record == "closed")
    )
    again = Counter(chain(repeats.own.terms(file_of), invoiced.terms(file_of)))
    grown = {file for file, count in again.items() if 1 < count < bills[file]}
    in_place = map(tuple.__eq__, repeats.closed.terms(_sheet), repeats.own.terms(_sheet))
    in_grown = repeats.own.terms(lambda terms: terms.layout.file in grown)
    return repeats.where(map(any, zip(in_place, in_grown, _are_late_invoices(repeats), strict=True)))


def _lists_a_bill(amounts: BillAmounts) -> bool:
    return not amounts.errors or amounts.errors.non_record in (None, "closed", "documented")


def _are_late_invoices(repeats: Repeats) -> Iterator[bool]:
    """Tell of each pair whether it is an invoice, and the ledger's row that its month was closed on."""
    closed, own = (rows.terms(lambda terms: bool(terms.layout.pages)) for rows in repeats)
    return map(gt, own, closed)


def _is_most_of(repeated: BillRows, file: BillRows) -> bool:
    """A ledger that keeps only its last few months has dropped the file's earliest."""

    def months(rows: BillRows) -> Counter[Month]:
        return Counter(filter(None, rows.terms(month_of_terms)))

    held, again = months(file), months(repeated)
    first = min([*again, *filter(None, [commonest(held)])], default=None)
    dropped = sum(count for month, count in held.items() if first and month < first)
    return len(repeated) >= _LEAST_SHARE_REPEATED * (len(file) - dropped)
