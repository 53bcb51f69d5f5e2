"""Each amount that is owed, with what a paper needs beside it: the decision, both amounts and the tax."""

from collections.abc import Hashable, Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from reconcile.audit.claims import Clearing, Followed, follow_items
from reconcile.audit.payments.missed_bills import is_for_missed_days
from reconcile.audit.refunds import Item, claim_of
from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.audit.supplies import customer_of, utility_of
from reconcile.audit.tables.own_discount import own_discount
from reconcile.audit.totals import leading_code
from reconcile.books.claims import OVERPAID, SHORT_PAID, Claim
from reconcile.core.decisions import CARRIED_ON, PUT_RIGHT, Decision
from reconcile.core.exact import Amount, magnitude
from reconcile.core.ids import first_spellings
from reconcile.core.records import maker_of
from reconcile.core.roles import Role
from reconcile.intake.tables.values import DamagedId
from reconcile.rating.library import Library
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import included_tax, tax_within
from reconcile.rating.steps import const
from reconcile.report.papers.shown_tax import billed_tax
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.terms import Edition


class Due(NamedTuple):
    followed: Followed
    item: Item
    decision: Decision | None
    # Less what has been paid back of it already.
    billed: Amount
    # What the amount holds, with its sign. Interest has no rate.
    tax: Amount
    percent: Amount | None
    # Equal for the bills of one customer of one utility.
    customer: object
    # Equal for those of which all is said alike, but for whose they are and their days.
    likeness: Hashable
    role: Role | None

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
        return self.decision in PUT_RIGHT

    @property
    def is_claimed(self) -> bool:
        return self.followed.is_open and bool(self.amount) and self.decision is not Decision.HOLD

    @property
    def is_in_total(self) -> bool:
        """Tell whether a letter's total holds it. What is only being asked about is not claimed."""
        return self.is_claimed and (self.is_decided or (self.item.proved and not self.is_queried))

    @property
    def is_queried(self) -> bool:
        return self.decision is Decision.QUERIED and self.followed.is_open

    @property
    def is_assessed(self) -> bool:
        """Tell whether a letter's total holds it only because the user decided so."""
        return self.is_in_total and not self.item.proved and self.item.kind != "payment"

    @property
    def is_unplaced(self) -> bool:
        """Tell whether it is a payment that is still being asked about, of no known bill."""
        return (
            self.is_queried and self.item.kind == "payment" and self.item.cause not in (OVERPAID, SHORT_PAID)
        )

    @property
    def is_missed(self) -> bool:
        """Tell whether it is for days that were never billed, so that there is no invoice to correct."""
        return is_for_missed_days(self.item)

    @property
    def is_posted(self) -> bool:
        return self.followed.is_posted

    @property
    def clearing(self) -> Clearing | None:
        return self.followed.clearing

    @property
    def sent_on(self) -> date | None:
        return claim.sent if (claim := self.followed.claim) else None

    @property
    def settled_on(self) -> date | None:
        return claim.settled if (claim := self.followed.claim) else None

    @property
    def is_listed(self) -> bool:
        """Tell whether the list of claims has it. A likely amount is there once it is decided."""
        return self.item.proved or self.decision in CARRIED_ON or self.decision is Decision.WAIVED

    def claim(self, catalogue: Catalogue) -> Claim:
        """Return it as a filing keeps it."""
        followed = self.followed
        claim = followed.claim or claim_of(self.item, catalogue)._replace(
            decision=self.decision or "", state="open" if followed.is_open else "waived"
        )
        return claim._replace(
            cause=claim.cause or leading_code(self.result),
            billed=self.billed + claim.received,
            is_booked=followed.is_open and (followed.was_booked or followed.is_posted),
        )


_due = maker_of(Due)
_WORKED_OUT: WeakKeyDictionary[Review, tuple[object, list[Due]]] = WeakKeyDictionary()


def dues_of(audit: Audit, review: Review) -> list[Due]:
    """Without those that were no error. The summary, the list and the papers share the answer."""
    if review not in _WORKED_OUT or _WORKED_OUT[review][0] is not audit.items:
        _WORKED_OUT[review] = audit.items, list(_dues(audit, review))
    return _WORKED_OUT[review][1]


def claims_of(audit: Audit, review: Review) -> list[Claim]:
    return [due.claim(audit.library.catalogue) for due in dues_of(audit, review) if due.is_listed]


def _dues(audit: Audit, review: Review) -> Iterator[Due]:
    library, every = audit.library, list(follow_items(audit, review))
    customers = [customer_of(followed.item.result.bill) for followed in every]
    spelt = first_spellings(customers)
    # Bills alike are worked out once.
    alike: dict[Hashable, tuple[Hashable, str, Amount, Amount, Amount | None]] = {}
    for followed, spelling in zip(every, customers, strict=True):
        item, claim = followed.item, followed.claim
        result = item.result
        kind = object() if claim and (claim.received or claim.state != "open") else _likeness(item, result)
        if (figures := alike.get(kind)) is None:
            received = claim.received if claim else 0
            utility = utility_of(result, library.catalogue)
            figures = alike[kind] = object(), utility, *_figures(item, received, library)
        likeness, utility, billed, tax, percent = figures
        is_known = (number := result.bill.customer_id) and type(number) is not DamagedId
        customer = (utility, spelt[spelling]) if is_known else object() if result.position < 0 else result
        yield _due((followed, item, followed.decision, billed, tax, percent, customer, likeness, audit.role))


def _likeness(item: Item, result: Result) -> Hashable:
    """Return what is equal for wrong gas charges that differ only in their customers and days."""
    if (
        item.kind != "gas"
        or not item.proved
        or item.earlier
        or item.settled_by
        or not result.judgement.amounts
    ):
        return object()
    bill, choice = result.bill, result.choice
    asked = bill.stated_total if bill.invoice_total is None else bill.invoice_total
    return result.judgement, choice.tariff, choice.month, bill.utility, item.amount, asked


def _figures(item: Item, received: Amount, library: Library) -> tuple[Amount, Amount, Amount | None]:
    """Return what was billed, the tax in the item's amount, and the rate of that."""
    result, percent = item.result, percent_of(item.result, library)
    if item.kind == "payment":
        billed, percent = result.bill.total or 0, None
    elif item.kind == "late":
        billed = result.late.billed or 0 if result.position >= 0 else result.bill.total or 0
        if not _is_surcharge(result, library):
            percent = None
    else:
        billed = _gas_or_invoice(item)
    # Where the amount is the whole gas charge, so must this be.
    is_priced = item.kind in ("gas", "duplicate") and item.amount + received != billed == result.bill.total
    taken_off = own_discount(result, library.prices) if is_priced else 0
    billed -= received + taken_off
    # The books end at the right bill's tax, which a tax on the difference alone may miss by a yen.
    tax = tax_in(billed, result, percent)
    if item.kind in ("gas", "duplicate") and billed + taken_off == result.bill.total:
        tax = billed_tax(result, tax)
    return billed, tax - tax_in(billed - item.amount, result, percent), percent


def _gas_or_invoice(item: Item) -> Amount:
    result = item.result
    is_gas = item.proved or item.is_apart or result.difference or result.likely_difference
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
