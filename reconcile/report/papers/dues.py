"""Each amount that is owed, with what a paper needs beside it: the decision, both amounts and the tax."""

from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import NamedTuple

from reconcile.audit.refunds import Item, misread_on, sole_unchecked_late
from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.audit.supplies import customer_of, days_of, supply_key, utility_of
from reconcile.core.decisions import Decision, decision_in
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import REVIEW
from reconcile.core.ids import first_spellings
from reconcile.intake.tables.values import DamagedId
from reconcile.rating.library import Library
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import included_tax, tax_within
from reconcile.rating.steps import const
from reconcile.tariff.terms import Edition


class Due(NamedTuple):
    item: Item
    decision: Decision | None
    billed: Amount
    # What the amount holds, with its sign. Interest has no rate.
    tax: Amount
    percent: Amount | None
    # Equal for the bills of one customer of one utility.
    customer: object
    # It is what a wrong settlement or rebill left of an amount that an earlier month's journal had in full.
    is_booked: bool
    # Equal for those of which all is said alike, but for whose they are and their days.
    likeness: Hashable

    @property
    def result(self) -> Result:
        return self.item.result

    @property
    def amount(self) -> Amount:
        return self.item.amount

    @property
    def right(self) -> Amount:
        return self.billed - self.amount

    @property
    def is_decided(self) -> bool:
        return self.decision in (Decision.REFUND, Decision.REBILL)

    @property
    def is_claimed(self) -> bool:
        return bool(self.item.outstanding) and self.decision is not Decision.HOLD

    @property
    def is_posted(self) -> bool:
        """What was brought forward was posted in its own month."""
        item = self.item
        return self.is_claimed and item.proved and not item.earlier and self.decision is not Decision.QUERIED


def dues_of(audit: Audit, review: Review) -> list[Due]:
    """Without those that a reviewer accepted."""
    library, dues = audit.library, []
    booked = {
        (slip.bill.layout, slip.bill.row)
        for item in audit.items
        if item.earlier and not item.in_full and (slip := item.settled_by)
    }
    billed_anew = {
        _period_of(item.result)
        for item in audit.items
        if item.earlier and item.proved and item.kind == "gas" and item.means == "reversal"
    }
    items = (*audit.items, *_in_doubt(audit), *_only_if_decided(audit, review))
    customers = [customer_of(item.result.bill) for item in items]
    spelt, decisions = first_spellings(customers), review.decisions
    # Bills alike are worked out once.
    alike: dict[Hashable, tuple[str, Amount, Amount, Amount | None]] = {}
    for item, spelling in zip(items, customers, strict=True):
        result, bill = item.result, item.result.bill
        decision = (decisions and decisions.get(result)) or (
            decision_in(item.decision) if item.decision else None
        )
        if decision is Decision.ACCEPTED or not item.amount:
            continue
        if (figures := alike.get(kind := _likeness(item))) is None:
            figures = alike[kind] = utility_of(result, library.catalogue), *_figures(item, library)
        utility, billed, tax, percent = figures
        is_known = bill.customer_id and type(bill.customer_id) is not DamagedId
        customer = (utility, spelt[spelling]) if is_known else result
        is_booked = (bool(booked) and (bill.layout, bill.row) in booked) or (
            bool(billed_anew) and item.kind == "gas" and _period_of(result) in billed_anew
        )
        dues.append(Due(item, decision, billed, tax, percent, customer, is_booked, kind))
    return dues


def _likeness(item: Item) -> Hashable:
    """Return what is equal for wrong gas charges that differ only in their customers and days."""
    result = item.result
    if (
        item.kind != "gas"
        or not item.proved
        or item.earlier
        or item.settled_by
        or not result.judgement.amounts
    ):
        return object()
    return result.judgement, result.choice.tariff, result.choice.month, result.bill.utility, item.amount


def _figures(item: Item, library: Library) -> tuple[Amount, Amount, Amount | None]:
    """Return what was billed, the tax in the item's amount, and the rate of that."""
    result, percent = item.result, percent_of(item.result, library)
    if item.kind == "late":
        billed = result.late.billed or 0
        if not _is_surcharge(result, library):
            percent = None
    else:
        billed = _gas_or_invoice(item)
    # The books end at the right bill's tax, which a tax on the difference alone may miss by a yen.
    return billed, tax_in(billed, result, percent) - tax_in(billed - item.amount, result, percent), percent


def _period_of(result: Result) -> object:
    bill = result.bill
    return bill.utility, supply_key(bill), days_of(result)


def _only_if_decided(audit: Audit, review: Review) -> Iterator[Item]:
    """Yield the late charges that could not be checked, and the misread meters, that are to be put right."""
    for result, decision in review.decisions.items():
        filed = audit.history.filed_as(result)
        late = sole_unchecked_late(result) if decision is Decision.REFUND else 0
        if late and not filed:
            yield Item(result, "late", late, proved=False)
        if decision in (Decision.REFUND, Decision.REBILL) and not (filed and filed.misread):
            yield from misread_on(result, result.if_misread)


def _in_doubt(audit: Audit) -> Iterator[Item]:
    """Totals that differ where our rates, or our reading of a clause, may be the wrong ones; and invoices
    that ask for more or less than their items.
    """
    listed = {item.result for item in audit.items}
    for result in audit.results.with_status({REVIEW}):
        if result not in listed:
            yield Item(result, "gas", result.difference or result.invoice_difference, proved=False)


def _gas_or_invoice(item: Item) -> Amount:
    result = item.result
    is_gas = item.proved or item.is_misread or result.difference or result.likely_difference
    invoice = None if is_gas else result.wrong_invoice
    return invoice[0] if invoice else result.bill.total or 0


def _is_surcharge(result: Result, library: Library) -> bool:
    """A late price is a price, and bears tax."""
    edition = result.edition or (result.tariff and library.catalogue.editions[result.tariff.id][-1])
    return bool(edition and edition.payment.late_percent is not None)


def percent_of(result: Result, library: Library) -> Amount | None:
    if edition := result.edition:
        return edition.tax.percent
    return statutory_tax(library.prices, result.bill.period) if result.bill.period else None


@lru_cache(maxsize=50_000)
def _tax_under(edition: Edition, total: Amount) -> Amount:
    return included_tax(edition, const(total)).amount


def tax_in(total: Amount, result: Result, percent: Amount | None) -> Amount:
    if percent is None:
        return 0
    if result.amounts and result.amounts.total == total:
        return result.amounts.tax
    size, edition = magnitude(total), result.edition
    tax = _tax_under(edition, size) if edition else tax_within(size, percent)
    return tax if total >= 0 else -tax
