"""Where a column could mean two things, the table's own figures decide, once for all its bills."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from operator import attrgetter
from typing import NamedTuple, Protocol

from reconcile.audit.across.invoice_total import Invoices, InvoiceSum, invoice_sum
from reconcile.audit.bill.lines import disagreements
from reconcile.audit.bill.shown import is_discount_header, line_key, rate_bill
from reconcile.audit.tables.items import APART, Item, Signs, best_sum, formula, items_of, signed_sum
from reconcile.audit.tables.naming import Naming, likely_total, month_before
from reconcile.core.messages import Message, msg
from reconcile.core.text import header_key
from reconcile.intake.bills.bill import Bill, Printing
from reconcile.intake.bills.columns import Slip
from reconcile.rating.library import Library
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import amounts_of, tax_upon, tax_within
from reconcile.tariff.catalogue import TariffRef

_SAMPLE = 200
_NO_BILLS = (Slip.REVERSAL, Slip.CORRECTION)
_Change = Callable[[Bill], Bill]
# What a column may hold in place of what its header says.
_MAY_BE = {
    "adjustment_amount": "adjustment",
    "subsidy_amount": "subsidy",
    "subsidy": "subsidy_amount",
    "discount": "subsidy_amount",
}


class Settled(NamedTuple):
    """What was decided for a table. It is sent to other processes, so its changes must pickle."""

    changes: list[_Change]
    said: list[Message]
    # That of its bills after the changes.
    printing: Printing
    # How its invoice total is made up, or else that it cannot be checked.
    invoice: InvoiceSum | None
    not_run: Message | None
    # The file and the header of each column that counts in the gas charge or in the invoice total.
    counted: frozenset[tuple[str, str]]

    def applied_to(self, bill: Bill) -> Bill:
        return _changed(bill, self.changes)


class Bills(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, at: int, /) -> Bill: ...


def is_usable(bill: Bill) -> bool:
    return bill.flaws is None and bill.slip_kind not in _NO_BILLS


class Conventions:
    """The bills of one table, as they are read more and more closely. `usable` are the places to try."""

    def __init__(
        self, bills: Bills, names: Sequence[Naming], usable: Sequence[int], library: Library
    ) -> None:
        self._bills, self._names, self._usable, self._library = bills, names, usable, library
        self._changes: list[_Change] = []
        self._said: list[Message] = []
        self._moved: list[Item] = []
        self._layout = layout = bills[0].layout
        self._place = layout.place if layout.sheet == bills[-1].layout.sheet else layout.file

    def settle(self, invoices: Invoices | None) -> Settled:
        """`invoices` is None for a table that states no invoice total."""
        found = None if invoices is None else invoice_sum(self._bills[0], invoices, self._library.prices)
        said, not_run = [], None
        if invoice := self._settle(found):
            said.append(self._say("invoice", formula=invoice.formula))
        elif invoices is not None:
            not_run = msg("summary.not-run-invoice", place=self._place, header=self._header("invoice_total"))
        items = [*self._moved, *(filter(invoice.counts, invoice.items) if invoice else ())]
        counted = frozenset((self._layout.file, item.header) for item in items)
        return Settled(self._changes, said + self._said, self._bill(0).printing, invoice, not_run, counted)

    def _bill(self, at: int) -> Bill:
        return _changed(self._bills[at], self._changes)

    def _settle(self, invoice: InvoiceSum | None) -> InvoiceSum | None:
        """Returns the invoice's sum, less any line that the gas charge is found to hold already."""
        if not self._usable:
            return invoice
        self._billing_month()
        if "deducted_usage" in self._layout.columns and "current_index" not in self._layout.columns:
            self._choose(_less_sub_meter, self._say("sub-meter"), attrgetter("deducted_usage"))
        if "early_price" in self._layout.columns:
            self._choose(_early_price_as_total, self._say("early-price", header=self._header("early_price")))
        self._parts_of_the_total(invoice)
        invoice = invoice and invoice.without(
            list(filter(self._is_counted_twice, filter(invoice.counts, invoice.items)))
        )
        for key, other in _MAY_BE.items():
            if key in (keys := self._bill(0).printing.keys) and other not in keys:
                self._other_meaning(key, other)
        return invoice

    def _is_counted_twice(self, item: Item) -> bool:
        """For an item of the invoice. One that the tariff knows nothing of is no longer compared with it."""
        if item in self._moved or (item.figure is None and not self._is_tariffs_line(item)):
            return False
        sample = self._sample(item.of)
        if 2 * self._agreeing(sample) <= len(sample):
            return False
        if item.source not in ("discount", "subsidy_amount") or self._is_tariffs_line(item):
            return True
        cases = filter(None, (rate_bill(bill, tariff, self._library)[1].case for bill, tariff in sample))
        if any(
            case.pricing.side.subsidy or (item.source == "discount" and amounts_of(case).figures["discount"])
            for case in cases
        ):
            return True
        printing = self._bill(0).printing
        changed = replace(printing, not_gas=printing.not_gas | {str(item.source)})
        self._changes.append(partial(_printed_as, changed))
        return False

    def _header(self, key: str) -> str:
        return self._layout.headers[self._layout.columns[key]] if key in self._layout.columns else ""

    def _say(self, what: str, **arguments: Hashable) -> Message:
        return Message(f"decided.{what}").adding(place=self._place, **arguments)

    def _sample(self, telling: Callable[[Bill], object] | None = None) -> list[tuple[Bill, TariffRef]]:
        return list(self._sample_by_place(telling).values())

    def _sample_by_place(self, telling: Callable[[Bill], object] | None) -> dict[int, tuple[Bill, TariffRef]]:
        """Spread over the table, among the bills that have a tariff and can tell two readings apart."""
        places = self._usable
        for some in (places[:: max(1, len(places) // _SAMPLE)], places) if telling else ():
            if telling and len(places := [at for at in some if telling(self._bill(at))]) >= _SAMPLE // 10:
                break
        chosen = ((at, self._names[at]) for at in places[:: max(1, len(places) // _SAMPLE)])
        return {at: (self._bill(at), named) for at, named in chosen if isinstance(named, TariffRef)}

    def _agreeing(self, sample: list[tuple[Bill, TariffRef]], change: _Change | None = None) -> int:
        bills = ((change(bill) if change else bill, tariff) for bill, tariff in sample)
        return sum(likely_total(bill, tariff, self._library) == bill.total for bill, tariff in bills)

    def _choose(
        self, change: _Change, said: Message, telling: Callable[[Bill], object] | None = None
    ) -> None:
        sample = self._sample(telling)
        if self._agreeing(sample, change) > self._agreeing(sample):
            self._apply(change, said, telling)

    def _apply(self, change: _Change, said: Message, telling: Callable[[Bill], object] | None = None) -> None:
        self._changes.append(partial(_where_it_tells, change, telling))
        self._said.append(said)

    def _billing_month(self) -> None:
        period = self._bill(self._usable[0]).period
        places = range(len(self._bills) if period and period.known == "month" else 0)
        for utility in dict.fromkeys(self._bills[at].utility for at in places):
            said = self._say("month-before", utility=utility or "")
            self._choose(month_before, said, partial(_is_of, utility))

    def _parts_of_the_total(self, invoice: "InvoiceSum | None") -> None:
        """The total's column may lack a part of the gas charge, or hold what is no part of it."""
        first = self._bill(self._usable[0])
        items = [
            (item, sign)
            for item in items_of(first, self._library.prices)
            if (sign := self._way(item, first, invoice))
        ]
        if not items:
            return
        moves = [item for item, _ in items]
        sample = {at: pair for item in moves for at, pair in self._sample_by_place(item.of).items()}.values()
        totals = ((bill, likely_total(bill, tariff, self._library)) for bill, tariff in sample)
        rows = Counter(
            (total - (bill.total or 0), tuple(sign * (item.of(bill) or 0) for item, sign in items))
            for bill, total in totals
            if total is not None
        )
        # With no price to go by, a mixed total is taken to hold what its neighbours' headers say.
        usual = [
            item._replace(expected=item.expected and bool(first.printing.mixed_total) and not rows)
            for item in moves
        ]
        signs, fitting = best_sum(usual, rows)
        if rows and 2 * fitting < rows.total():
            signs = (0,) * len(signs)
        # An invoice that adds the tax on is believed even against the tariff: that is what the customer pays.
        taxes = [
            item
            for item in moves
            if item.source == "tax" and (not rows or (invoice and invoice.counts(item)))
        ]
        if taxes and self._is_before_tax():
            signs = tuple(1 if item in taxes else sign for item, sign in zip(moves, signs, strict=True))
        signs = tuple(max(chosen, 0) * way for chosen, (_, way) in zip(signs, items, strict=True))
        if any(signs):
            header = self._header("total") or self._header("total_before_tax")
            said = self._say("gas-charge", formula=formula(header, moves, signs))
            self._apply(partial(_with_items, moves, signs), said)
            self._moved = [item for item, sign in zip(moves, signs, strict=True) if sign]

    def _way(self, item: Item, bill: Bill, invoice: "InvoiceSum | None") -> int:
        """1 if it may be a part of the gas charge outside the total, -1 if another thing inside it."""
        beside = invoice is not None and invoice.counts(item)
        if item.source == "tax":
            return int(
                "total" in self._layout.columns and "内" not in item.header and "うち" not in item.header
            )
        if item.source in APART:
            return 0 if beside else -1
        if isinstance(item.source, str) or is_discount_header(header_key(item.header)):
            # Only an invoice shows that a discount outside the total was given at all.
            return 1 if beside else -int(isinstance(item.source, int) and bool(bill.printing.mixed_total))
        if self._is_tariffs_line(item):
            return 1
        return -int(bool(bill.printing.mixed_total))

    @cached_property
    def _tariffs(self) -> set[str]:
        return {named.id for named in set(self._names) if isinstance(named, TariffRef)}

    def _is_tariffs_line(self, item: Item) -> bool:
        rules = (
            r
            for id_ in self._tariffs
            for edition in self._library.catalogue.editions[id_]
            for r in edition.rules
        )
        return any(line_key(rule.name) == line_key(item.header) for rule in rules)

    def _is_before_tax(self) -> bool:
        """Whether the tax is mostly that upon the total, and not that within it."""
        bills = [self._bill(at) for at in self._usable[:: max(1, len(self._usable) // _SAMPLE)]]
        taxes = [
            (b.lines.get("tax"), b.total or 0, statutory_tax(self._library.prices, b.usage.period))
            for b in bills
        ]
        upon = sum(tax == tax_upon(total, rate) != tax_within(total, rate) for tax, total, rate in taxes)
        return 2 * upon > len(bills) and (
            "早収" in self._header("total") or "invoice_total" in self._layout.columns
        )

    def _other_meaning(self, key: str, other: str) -> None:
        printing = self._bill(0).printing
        changed = replace(printing, keys=tuple(other if name == key else name for name in printing.keys))
        at = printing.keys.index(key)
        rated = [
            rate_bill(bill, tariff, self._library) for bill, tariff in self._sample(lambda b: b.figures[at])
        ]

        def objections(way: Printing) -> int:
            priced = ((bill._replace(printing=way), found.amounts) for bill, found in rated if found.amounts)
            return sum(
                f.line in (key, other) for bill, amounts in priced for f in disagreements(bill, amounts)
            )

        # A discount column is the subsidy's only where the bills have a subsidy that it could be.
        granted = key != "discount" or all(r.case and r.case.pricing.side.subsidy for _, r in rated)
        if granted and (now := objections(printing)) and 2 * objections(changed) < now:
            self._changes.append(partial(_printed_as, changed))
            self._said.append(self._say("column", header=self._header(key), field=msg(f"field.{other}")))


def _changed(bill: Bill, changes: Sequence[_Change]) -> Bill:
    for change in changes:
        bill = change(bill)
    return bill


def _where_it_tells(change: _Change, telling: Callable[[Bill], object] | None, bill: Bill) -> Bill:
    return change(bill) if bill.period and bill.total is not None and (not telling or telling(bill)) else bill


def _printed_as(printing: Printing, bill: Bill) -> Bill:
    return bill._replace(printing=printing)


def _is_of(utility: str | None, bill: Bill) -> bool:
    return bill.utility == utility


def _less_sub_meter(bill: Bill) -> Bill:
    return bill._replace(volume=max((bill.volume or 0) - (bill.deducted_usage or 0), 0))


def _early_price_as_total(bill: Bill) -> Bill:
    at = bill.printing.keys.index("early_price")
    if (early := bill.figures[at]) is None or bill.slip_kind is Slip.REVERSAL:
        return bill
    return bill._replace(total=early, figures=(*bill.figures[:at], bill.total, *bill.figures[at + 1 :]))


def _with_items(items: list[Item], signs: Signs, bill: Bill) -> Bill:
    amounts = [item.of(bill) or 0 for item in items]
    moved = signed_sum(signs, amounts)
    if bill.slip_kind is Slip.REVERSAL and (bill.stated_total or 0) < 0 and sum(amounts) > 0:
        moved = -moved  # Its total was made negative, and its other columns were not.
    return bill._replace(total=(bill.total or 0) + moved)
