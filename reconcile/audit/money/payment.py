"""A payment, and what is said of one that is for the wrong amount."""

from typing import NamedTuple

from reconcile.audit.money.matching import is_unpriced
from reconcile.audit.money.parts import (
    ESTIMATE_SETTLEMENT,
    WRONG_SETTLEMENT,
    about,
    estimate_squared,
    on_gas_charge,
)
from reconcile.audit.money.slips import sum_of
from reconcile.audit.refunds import Item, Means
from reconcile.audit.results import Result, place_of
from reconcile.core.exact import Amount
from reconcile.core.findings import HEADLINE, REVIEW, TOTAL, Finding, Missing, by_sign, direction, lacking
from reconcile.core.messages import Message, msg


class Payment(NamedTuple):
    """A bill's slips and its 精算額, which are judged as their sum."""

    bill: Result
    slips: list[Result]
    settlement: Amount

    @property
    def yen(self) -> Amount:
        return sum_of(self.slips) + self.settlement

    @property
    def payer(self) -> Result:
        return self.slips[-1] if self.slips else self.bill

    @property
    def means(self) -> Means:
        return "slip" if self.slips else "settlement"


def lacks(bill: Result) -> list[Finding]:
    """A slip cannot be proved for want of whatever its bill lacks."""
    missing = [finding for finding in on_gas_charge(bill) if finding.missing]
    return missing or [lacking(Missing("no-tariff", msg("money.slip-unproved")))]


def wrong_payment(payment: Payment, items: list[Item]) -> Finding:
    owed, payer = sum(item.amount for item in items), payment.payer
    left = owed + payment.yen
    places = tuple(dict.fromkeys(map(place_of, [item.result for item in items] or [payment.bill])))
    figures = {"yen": payment.yen, "right": -owed, "bills": places, "direction": direction(left)}
    if payment.bill.expected is None or any(map(is_unpriced, items)):
        estimates = tuple(finding for finding in payer.findings if finding.likely is not None)
        said = Message("money.wrong-likely").adding(**figures)
        return likely_left(payer, said, left)._replace(overrules=estimates)
    said = Message("money.wrong-sign" if payment.yen == owed else "money.wrong").adding(**figures)
    finding = left_on(payer, said, left, all(item.proved for item in items))
    return finding._replace(
        code=ESTIMATE_SETTLEMENT.name if estimate_squared(payment.bill) else WRONG_SETTLEMENT,
        overrules=tuple(finding for item in items if item.result is payer for finding in about(item)),
    )


def left_on(row: Result, message: Message, left: Amount, proved: bool) -> Finding:
    total = row.bill.total or 0
    status, likely = (by_sign(left), None) if proved else (REVIEW, total - left)
    return Finding(
        message, WRONG_SETTLEMENT, status, TOTAL, total, total - left, likely=likely, order=HEADLINE
    )


def likely_left(row: Result, message: Message, left: Amount) -> Finding:
    """It gives the row no expected total, since it rests on a bill that cannot be priced."""
    return Finding(message, WRONG_SETTLEMENT, REVIEW, likely=(row.bill.total or 0) - left, order=HEADLINE)
