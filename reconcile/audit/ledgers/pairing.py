"""Which invoice each row of a ledger was typed from. The surest likeness is tried first."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import product
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.ledgers.likeness import (
    amounts_of,
    are_one_utility,
    is_mistyped,
    month_in,
    names_of,
    number_of,
    numbers_of,
    slips_of,
)
from reconcile.audit.results import Result
from reconcile.core.ids import id_key, may_be_one
from reconcile.core.months import Month
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import NO_BILLS

# By how many months a ledger's may follow the reading's: it may be that of billing, payment or use.
_LAGS = (0, 1, -1, 2)
# A month with so small a share of the busiest month's rows may be a mistyped one.
_STRAY_SHARE = 3


class Pair(NamedTuple):
    entry: Result
    invoice: Result
    # The reading month that the ledger's row stands for.
    month: Month | None
    # Other rows or invoices would fit as well, so it does not say whose the invoice is.
    is_open: bool = False
    # The earlier row of the same ledger that has this invoice already.
    repeats: Result | None = None


class Ledger(NamedTuple):
    """One file's rows."""

    name: str
    pairs: list[Pair]
    # Each utility, as it is spelt, with a reading month that the ledger has.
    covers: set[tuple[str | None, Month | None]]


class _Row(NamedTuple):
    result: Result
    bill: Bill
    month: Month | None


_Keys = Callable[[_Row], Iterable[Hashable]]


def invoices_among(rows: BillRows) -> BillRows:
    return rows.where(rows.terms(lambda t: bool(t.layout.pages) and t.slip_kind not in NO_BILLS)).bills()


def entries_among(rows: BillRows) -> BillRows:
    return rows.where(rows.terms(lambda terms: not terms.layout.pages)).bills()


def pair_up(entries: BillRows, invoices: BillRows, dated_like: BillRows | None = None) -> list[Ledger]:
    """Each file is a ledger by itself, so two of them may both list an invoice.

    The rows that they are `dated_like`, or else their own, show what a ledger means by its months.
    """
    if not (entries and invoices):
        return []
    issued = [_Row(row, row.bill, month_in(row.bill)) for row in invoices]
    files = entries.split(entries.terms(attrgetter("layout.file")))
    ledgers = []
    for name, own in files.items():
        rows = list(own)
        lag = _lag(rows if dated_like is None else list(dated_like), issued)
        ledgers.append(_Pairing(rows, issued, lag).ledger(name))
    return ledgers


def _dated(rows: Sequence[Result], lag: int) -> list[_Row]:
    def month(bill: Bill) -> Month | None:
        may_lag = bill.period and bill.period.known == "month" and not bill.layout.is_by_reading_month
        return (own := month_in(bill)) and own.shift(-lag if may_lag else 0)

    return [_Row(row, row.bill, month(row.bill)) for row in rows if row.bill.slip_kind not in NO_BILLS]


def _lag(rows: Sequence[Result], invoices: Sequence[_Row]) -> int:
    """Return the first lag at which most rows have an invoice's amount, and its number if they have any."""
    if not any(row.bill.period and row.bill.period.known == "month" for row in rows):
        return 0
    known = {
        (row.month, yen, whose)
        for row in invoices
        for yen, whose in product(amounts_of(row.bill), {"", *numbers_of(row.bill)})
    }

    issued = Counter(row.month for row in invoices)

    def fits(lag: int) -> bool:
        dated = _dated(rows, lag)
        keys = ((row.month, row.bill.stated_total, id_key(number_of(row.bill) or "")) for row in dated)
        return 2 * sum(map(known.__contains__, keys)) > (Counter(row.month for row in dated) & issued).total()

    # A bill with no usage is the same every month, and so shows no lag.
    return next(filter(fits, _LAGS), 0) if any(row.bill.volume != 0 for row in invoices) else 0


def _by_number(row: _Row) -> Iterator[Hashable]:
    return ((number, row.month) for number in numbers_of(row.bill))


def _by_amount(row: _Row) -> Iterator[Hashable]:
    return ((yen, row.month) for yen in amounts_of(row.bill))


def _by_usage(row: _Row) -> list[Hashable]:
    return [] if row.bill.volume is None else [(row.bill.volume, row.month)]


def _by_near_amount(row: _Row) -> Iterator[Hashable]:
    return ((near, row.month) for yen in amounts_of(row.bill) for near in slips_of(yen))


def _both(keys: _Keys, others: _Keys) -> _Keys:
    return lambda row: product(keys(row), others(row))


def _agree(figure: object, other: object) -> bool:
    return figure is None or other is None or figure == other


def _same_place(entry: _Row, invoice: _Row) -> bool:
    own, other = entry.bill, invoice.bill
    number, its = number_of(own), number_of(other)
    if number and its and id_key(number) == id_key(its) and not may_be_one(number, its):
        return _agree(own.volume, other.volume)
    points = own.supply_point, other.supply_point
    return _agree(*(point and id_key(point) for point in points)) or own.volume == other.volume


def _same_bill(entry: _Row, invoice: _Row) -> bool:
    """A month may have two bills of one supply, as when it closes, and two utilities may give one number."""
    own, other = entry.bill, invoice.bill
    if own.volume == other.volume or not (own.period and other.period):
        return _same_place(entry, invoice)
    overlap = own.period.start < other.period.end and other.period.start < own.period.end
    return overlap and _same_place(entry, invoice) and are_one_utility(own.utility, other.utility)


def _may_be_whose(entry: _Row, invoice: _Row) -> bool:
    """Equal usages cost the same, so equal figures do not make two numbers one customer's."""
    own, other = entry.bill, invoice.bill
    number, its = number_of(own), number_of(other)
    if not are_one_utility(own.utility, other.utility):
        return False
    if number and its:
        return is_mistyped(number, its) and _agree(own.current_index, other.current_index)
    return not (own.site and other.site) or _is_named(own, other)


def _is_named(entry: Bill, invoice: Bill) -> bool:
    return any(a in b or b in a for a, b in product(names_of(entry), names_of(invoice)))


def _is_alike(entry: _Row, invoice: _Row) -> bool:
    return _may_be_whose(entry, invoice) and _agree(entry.bill.volume, invoice.bill.volume)


class _Pairing:
    def __init__(self, rows: Sequence[Result], invoices: Sequence[_Row], lag: int) -> None:
        self._all = _dated(rows, lag)
        self._entries, self._invoices = self._all, list(invoices)
        self._pairs: list[Pair] = []
        self._with_slips = {row.bill.customer_id for row in rows if row.bill.slip_kind in NO_BILLS}
        self._months = Counter(row.month for row in self._all)
        self._names = {name for row in self._all for name in names_of(row.bill)}
        self._lengths = set(map(len, self._names))
        # A company's name is on all its invoices, and so tells none from another.
        self._named = Counter(key for row in invoices for key in self._by_name(row))

    def ledger(self, name: str) -> Ledger:
        self._match(_both(_by_number, _by_amount), _same_place)
        self._match(_by_number, _same_bill)
        self._match(lambda row: product(numbers_of(row.bill), amounts_of(row.bill)), self._is_misdated)
        self._match(_both(self._by_name, _by_amount), self._is_unnumbered, is_weak=True)
        self._match(self._by_own_name, self._is_unnumbered, is_weak=True, if_alone=True)
        self._match(_by_amount, _is_alike, is_weak=True)
        self._match(_by_amount, _may_be_whose, is_weak=True, if_alone=True)
        self._match(_by_usage, _may_be_whose, is_weak=True, if_alone=True)
        self._match(_by_near_amount, _is_alike, is_weak=True, if_alone=True)
        self._add_repeats()
        covers = {(pair.invoice.bill.utility, month_in(pair.invoice.bill)) for pair in self._pairs}
        covers |= {(row.bill.utility, row.month) for row in self._all if row.bill.utility}
        return Ledger(name, self._pairs, covers)

    def _by_name(self, row: _Row) -> set[Hashable]:
        """An invoice has the site's name among other words."""
        names = names_of(row.bill)
        if row.bill.page:
            parts = (n[at : at + size] for n in names for size in self._lengths for at in range(len(n)))
            names = self._names.intersection(parts)
        return {(name, row.month) for name in names}

    def _by_own_name(self, row: _Row) -> Iterator[Hashable]:
        return (key for key in self._by_name(row) if self._named[key] == 1)

    @staticmethod
    def _is_unnumbered(entry: _Row, invoice: _Row) -> bool:
        """Tell whether no number speaks against a name. The site's own name outweighs one."""
        own, other = entry.bill, invoice.bill
        if own.site and _is_named(own._replace(customer_name=None), other):
            return are_one_utility(own.utility, other.utility)
        return _may_be_whose(entry, invoice)

    def _is_misdated(self, entry: _Row, invoice: _Row) -> bool:
        own, other = entry.bill, invoice.bill
        if not _agree(own.volume, other.volume):
            return False
        if not (own.period and other.period):
            return True
        if own.period.known == "dates" and own.period.start == other.period.start:
            return True
        return _STRAY_SHARE * self._months[entry.month] <= self._months[invoice.month] and own.volume != 0

    def _match(
        self, keys: _Keys, fits: Callable[[_Row, _Row], bool], is_weak: bool = False, if_alone: bool = False
    ) -> None:
        """Pair those that share a key and fit; `if_alone`, only where neither has a rival."""
        if not (self._entries and self._invoices):
            return
        index: defaultdict[Hashable, list[int]] = defaultdict(list)
        for at, invoice in enumerate(self._invoices):
            for key in keys(invoice):
                index[key].append(at)
        fitting = []
        for entry in self._entries:
            sharing = sorted({at for key in keys(entry) for at in index.get(key, ())})
            fitting.append([at for at in sharing if fits(entry, self._invoices[at])])
        wanted, taken, left = Counter(at for own in fitting for at in own), set[int](), []
        for entry, own in zip(self._entries, fitting, strict=True):
            free = [at for at in own if at not in taken]
            is_open = is_weak and bool(own) and (len(own) > 1 or wanted[own[0]] > 1)
            if free and not (is_open and if_alone):
                taken.add(free[0])
                self._pairs.append(Pair(entry.result, self._invoices[free[0]].result, entry.month, is_open))
            else:
                left.append(entry)
        self._entries = left
        self._invoices = [invoice for at, invoice in enumerate(self._invoices) if at not in taken]

    def _add_repeats(self) -> None:
        """Add the rows that enter an invoice a second time. One that a reversal takes back is none."""
        firsts = {(id_key(p.entry.bill.customer_id or ""), p.month): p for p in self._pairs}
        for entry in self._entries:
            own = entry.bill
            first = firsts.get((id_key(own.customer_id), entry.month)) if own.customer_id else None
            if first and own.customer_id not in self._with_slips:
                invoice = _Row(first.invoice, first.invoice.bill, first.month)
                has_figure = own.volume == invoice.bill.volume or amounts_of(own) & amounts_of(invoice.bill)
                points = (bill.supply_point and id_key(bill.supply_point) for bill in (own, first.entry.bill))
                if has_figure and _agree(*points) and _same_bill(entry, invoice):
                    self._pairs.append(Pair(entry.result, first.invoice, entry.month, True, first.entry))
