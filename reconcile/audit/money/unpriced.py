"""Slips on a bill that cannot be priced. A `verdict` is the estimates' word on it with its slips added."""

from reconcile.audit.money.books import Books
from reconcile.audit.money.matching import come_to
from reconcile.audit.money.parts import WRONG_SETTLEMENT, on_gas_charge
from reconcile.audit.money.payment import lacks
from reconcile.audit.money.slips import sum_of
from reconcile.audit.refunds import SETTLED
from reconcile.audit.results import Result, place_of
from reconcile.core.exact import Amount
from reconcile.core.findings import PLAUSIBLE, REVIEW, UNVERIFIABLE, Finding
from reconcile.core.messages import msg


def is_answered(books: Books, bill: Result, yen: Amount, verdict: Finding | None) -> bool:
    """Whether the yen are what it was found to owe. A likely amount gives way to a verdict on the sum."""
    own = [i for i in books.open if i.result is bill and (i.proved or not verdict)]
    return any(come_to([item], yen, exactly=False) for item in own)


def judge_sum(books: Books, bill: Result, slips: list[Result], verdict: Finding | None) -> None:
    """Nothing can be proved, but the sum is judged as the bill itself was."""
    last = slips[-1]
    if (paid := books.paid.get(bill)) and paid.settled_by:
        said = msg("money.paid-before", bill=place_of(bill), by=place_of(paid.settled_by))
        books.say(last, Finding(said, WRONG_SETTLEMENT, REVIEW))
        verdict = None
    total, places = (bill.bill.total or 0) + sum_of(slips), tuple(map(place_of, slips))
    for slip in slips:
        books.say(slip, Finding(msg("money.sum", bill=place_of(bill), total=total)), *lacks(bill))
    said = msg("money.sum-with", slips=places, total=total)
    books.say(bill, Finding(said, line=SETTLED if verdict else ""))
    if verdict is None or verdict.likely is None:
        return
    agrees = verdict.code == PLAUSIBLE
    doubts = [item for item in books.open if item.result is bill and not item.proved]
    books.close(doubts, last, "slip", in_full=agrees)
    stale = tuple(finding for finding in on_gas_charge(bill) if not finding.missing)
    if agrees:
        for row in (bill, *slips):
            books.say(row, verdict._replace(likely=row.bill.total, overrules=stale))
        return
    books.say(last, verdict._replace(likely=(last.bill.total or 0) + verdict.likely - total))
    if doubts:
        said = msg("money.with-later-slip", by=place_of(last))
        books.say(bill, Finding(said, WRONG_SETTLEMENT, UNVERIFIABLE, overrules=stale))
