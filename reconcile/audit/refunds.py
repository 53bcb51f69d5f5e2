"""What is to be refunded or billed: each amount, from the bill that it arose on until it is settled."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, cast

from reconcile.audit.bill.payments import NO_PAYMENT_DATA
from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.checks.usage_spike import USAGE_SPIKE
from reconcile.audit.estimates.verdicts import OFF_ESTIMATE, OUTLIER
from reconcile.audit.history import Filed, History
from reconcile.audit.results import CARRIED, CORRECTED, OWN_LATE, Result
from reconcile.audit.supplies import customer_of, supply_key, utility_name
from reconcile.audit.tables.own_discount import own_discount
from reconcile.books.claims import Claim, Payments
from reconcile.core.decisions import CARRIED_ON, NOT_OWED
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    CANCELLED,
    NEEDS_A_PERSON,
    PLAUSIBLE,
    REVIEW,
    SET_ASIDE,
    TOTAL,
    UNVERIFIABLE,
    WRONG,
)
from reconcile.core.records import maker_of
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.prices import Prices

# For `Finding.line`: a reversal that is not for its original's amount; a likely amount that was answered.
REVERSAL, SETTLED = "reversal", "settled"

Kind = Literal["gas", "late", "duplicate", "payment", "query"]
# A reversal, a difference slip, a 精算額, or a later bill's carried late charge.
Means = Literal["reversal", "slip", "settlement", "carried"]


class Item(NamedTuple):
    """An amount that was billed too much, or too little if it is negative."""

    # With the findings that gave rise to it, even if it has been settled since.
    result: Result
    kind: Kind
    amount: Amount
    # False for a likely amount, which is never added to a proved one.
    proved: bool = True
    # Brought forward from the history, with the decision that its month was closed on, if it was.
    earlier: bool = False
    decision: str = ""
    # The later row that answers it. If that is for the wrong amount, what is left is that row's own item.
    settled_by: Result | None = None
    means: Means | None = None
    in_full: bool = True
    # The code that its month was closed with, where only that month's other bills showed it.
    cause: str = ""
    # It is for a misread meter, or a reviewer typed it. It stands beside whatever else the bill is wrong by.
    is_apart: bool = False
    # An earlier month's row settled it, and one of this run's pays it again.
    is_paid_again: bool = False
    # Of an item that stands on no row. Any other's follows from its bill.
    key: str = ""
    # Of a payment's: the days and amounts that made it.
    payments: Payments = ()

    @property
    def is_misread(self) -> bool:
        return self.cause == USAGE_SPIKE.name

    @property
    def outstanding(self) -> Amount:
        return 0 if self.settled_by else self.amount

    @property
    def state(self) -> Literal["open", "settled", "settled-wrongly"]:
        return "open" if self.settled_by is None else "settled" if self.in_full else "settled-wrongly"


_item = maker_of(Item)
_UNSETTLED = tuple(Item._field_defaults.values())[3:]


def key_of(item: Item) -> str:
    """Return what an item is known by from month to month."""
    if item.key:
        return item.key
    bill = item.result.bill
    customer, point = supply_key(bill)
    # Nothing but its row tells a duplicate from its original.
    row = bill.cell or bill.row if item.kind == "duplicate" or not customer else ""
    parts = customer or bill.name, point, bill.period and bill.period.end, bill.slip_kind, bill.total, row
    return "|".join([item.kind + "+" * item.is_apart, *(str(part or "") for part in parts)])


def claim_of(item: Item, catalogue: Catalogue) -> Claim:
    result, bill = item.result, item.result.bill
    period = bill.period
    return Claim(
        key=key_of(item),
        kind=item.kind,
        cause=item.cause or item.kind.replace("gas", ""),
        utility=utility_name(result, catalogue),
        customer=customer_of(bill),
        name=bill.site or bill.customer_name or "",
        start=period.start if period and period.known == "dates" else None,
        end=period.end if period else None,
        billed=bill.total or 0,
        amount=item.amount,
        is_proved=item.proved,
        decision=item.decision,
        department=bill.department or "",
        payments=item.payments,
    )


def as_asked(item: Item, prices: Prices, history: History) -> Item:
    """A bill that is to go whole is owed back as it was billed, after the invoice's own discount."""
    total = item.result.bill.total
    is_whole = item.kind == "duplicate" or (item.kind == "gas" and item.amount == total)
    if not (is_whole and item.result.position >= 0 and (yen := own_discount(item.result, prices))):
        return item
    # A closed month's entry is cleared at the amount that it was made for.
    filed = history.claims.get(key_of(item))
    return (
        item if filed and filed.amount + filed.received == total else item._replace(amount=item.amount - yen)
    )


def items_on(result: Result, history: History) -> Iterator[Item]:
    """What one bill leaves owing as it stands, less what a closed month saw paid of that."""
    items = _arising_on(result, history)
    return _less_what_was_paid(items, history) if history.claims else items


def _less_what_was_paid(items: Iterator[Item], history: History) -> Iterator[Item]:
    for item in items:
        if (claim := history.claims.get(key_of(item)) if item.earlier else None) is None:
            yield item
        elif claim.means in ("", "bill"):
            yield item._replace(amount=item.amount - claim.received)


def _arising_on(result: Result, history: History) -> Iterator[Item]:
    filed = history.filed_as(result) if history.filed else None
    if filed and (filed.misread or filed.typed):
        apart = typed_on(result, filed.typed) if filed.typed else misread_on(result, filed.misread)
        yield from (item._replace(earlier=True, decision=filed.decision) for item in apart)
    yield from _found_on(result, filed, history.holds(result) or bool(filed))


def _found_on(result: Result, filed: Filed | None, earlier: bool) -> Iterator[Item]:
    if not (result.findings and result.is_bill):
        return
    decision = filed.decision if filed else ""
    if DUPLICATE.name in result.findings.codes:
        yield Item(result, "duplicate", result.bill.total or 0, True, earlier, decision)
    elif result.status in WRONG and result.findings.is_charged_wrongly:
        yield _item((result, "gas", result.difference or 0, True, earlier, decision, *_UNSETTLED))
    elif not (filed and filed.typed is not None) and (likely := _likely_difference(result, filed)):
        codes = filed.codes if filed and result.status is not REVIEW else ()
        cause = next((code for code in codes if code not in (PLAUSIBLE, *result.codes)), "")
        yield Item(result, "gas", likely, False, earlier, decision, cause=cause)
    if result.bill.late_charge is None and CARRIED not in result.findings.lines:
        return
    if result.status in WRONG and (late := result.late.difference):
        yield Item(result, "late", late, True, earlier, decision)
    elif filed and _refunds_late_charge(filed, result) and (late := sole_unchecked_late(result)):
        yield Item(result, "late", late, False, earlier, decision)


def _refunds_late_charge(filed: Filed, result: Result) -> bool:
    """If more was found when it was decided, the refund was of that, and has been made since."""
    return filed.decision == "refund" and not filed.typed and set(filed.codes) <= set(result.codes)


def may_be_owed(result: Result) -> list[Amount]:
    """Return each amount that a decision on the bill could make a claim: positive for a refund."""
    arising = [item.amount for item in _found_on(result, None, False)] or [in_doubt_on(result)]
    return [yen for yen in (*arising, result.if_misread, sole_unchecked_late(result)) if yen]


def in_doubt_on(result: Result) -> Amount:
    """Return a difference where our rates or reading may be the wrong ones, or else its invoice's."""
    return result.difference or result.invoice_difference if result.status is REVIEW else 0


def misread_on(result: Result, yen: int) -> Iterator[Item]:
    """Yield the likely amount of a misreading that is to be put right, unless the whole bill goes."""
    if yen and result.status not in SET_ASIDE and DUPLICATE.name not in result.codes:
        cause = next((finding.code for finding in result.findings if finding.if_misread), USAGE_SPIKE.name)
        yield Item(result, "gas", yen, proved=False, cause=cause, is_apart=True)


def typed_on(result: Result, yen: Amount) -> Iterator[Item]:
    """Yield the amount that a reviewer typed. It takes the place of any likely one."""
    if yen and result.status is not CANCELLED:
        yield Item(result, "late" if sole_unchecked_late(result) else "gas", yen, proved=False, is_apart=True)


def unchecked_late(result: Result) -> Amount:
    """A late charge that could not be checked, and that no later row has taken back."""
    if NO_PAYMENT_DATA.name not in result.codes:
        return 0
    if any(finding.line == OWN_LATE and finding.code == CORRECTED for finding in result.findings):
        return 0
    return max(result.late.billed or 0, 0)


def sole_unchecked_late(result: Result) -> Amount:
    """Where nothing else is in doubt, a decision to refund can only mean the late charge."""
    return unchecked_late(result) if result.status is UNVERIFIABLE and result.difference == 0 else 0


def _left_by_reversal(result: Result) -> Amount | None:
    """Return what a reversal is out by, or leaves unbilled."""
    found = next((finding for finding in result.findings if finding.line == REVERSAL), None)
    return found and cast(Amount, found.billed) - cast(Amount, found.expected)


def _likely_difference(result: Result, filed: Filed | None) -> Amount | None:
    if (result.if_misread or (filed and filed.misread)) and PLAUSIBLE in (filed or result).codes:
        # Its usage is in doubt, and not the few yen by which an estimate may miss.
        return _invoice_difference(result) if filed and filed.decision in CARRIED_ON else None
    if result.status is REVIEW and result.likely is not None:
        return result.likely_difference
    if (left := _left_by_reversal(result)) is not None:
        return left
    # A reviewer may have decided on an amount that only the month's other bills showed.
    if filed and filed.decision in CARRIED_ON and result.status in NEEDS_A_PERSON:
        if result.expected is not None:
            return result.difference or _invoice_difference(result)
        # What a wrong settlement left is worked out again from the bills that it was for.
        is_rest = "wrong-settlement" in filed.codes and {OUTLIER, OFF_ESTIMATE}.isdisjoint(filed.codes)
        is_settled = SETTLED in result.findings.lines
        if is_rest or is_settled:
            return None
        likely = None if filed.estimated_total is None else (result.bill.total or 0) - filed.estimated_total
        return likely or _invoice_difference(result)
    return None


def _invoice_difference(result: Result) -> Amount | None:
    invoice = result.wrong_invoice
    return None if invoice is None or TOTAL in result.findings.lines else invoice[0] - invoice[1]


def all_items(rows: BillRows, settled: Sequence[Item], history: History) -> list[Item]:
    """Return the open and the settled. An earlier month's are brought forward, unless nothing is owed."""
    found = [
        item
        for part in (history.results, rows)
        for result in part.with_findings()
        for item in items_on(result, history)
        if not item.is_apart
    ]
    # A misread bill may have no finding left, and none says that it is settled.
    misread = {position for position, filed in history.filed.items() if filed.misread or filed.typed}
    misread -= {item.result.position for item in settled if item.is_apart}
    for part in (history.results, rows) if misread else ():
        for result in part.where(map(misread.__contains__, part.positions)):
            found += [item for item in items_on(result, history) if item.is_apart]
    found += [
        item
        for item in settled
        # A history that was never closed may settle what a closed month left open.
        if not (item.earlier and item.settled_by and history.holds(item.settled_by))
        or ((claim := history.claims.get(key_of(item))) and claim.is_open)
    ]
    return [item for item in found if item.decision not in NOT_OWED]
