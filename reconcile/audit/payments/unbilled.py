"""Ties a payment that fits no bill to the supplies whose bills are missing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from reconcile.audit.contracts.register import Listed
from reconcile.audit.payments.discrepancies import OUTSIDE, UNMATCHED, WITHOUT_BILL, Discrepancy
from reconcile.books.accounts import Account
from reconcile.books.claims import OVERPAID
from reconcile.books.matches import Match
from reconcile.books.matching import Matching
from reconcile.core.ids import id_key, site_key
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.text import company_key

_MOST_NAMED = 4


class _Gap(NamedTuple):
    utility: str
    customer: str
    name: str
    month: Month
    # Its last account, if the books have one.
    last: Sequence[Account]

    @property
    def named(self) -> Message:
        return msg("together.gap", who=f"{self.name} {self.customer}".strip(), month=self.month)


def with_missing_bills(
    found: Iterable[Discrepancy], unbilled: Iterable[tuple[Listed, Month]], matching: Matching
) -> Iterator[Discrepancy]:
    """Yield them all. One that may be for a missing bill says so, and is held for it once a note agrees."""
    gaps = _Gaps(unbilled, matching)
    for each in found:
        match, account = each.match, each.account
        if match and match.status == "unmatched" and match.yen > 0 and each.code in (UNMATCHED, OUTSIDE):
            yield each if match.doubt == "twice" else _linked(each, match, gaps, matching)
        elif account and account.whole and each.code == OVERPAID:
            own = [gap for gap in gaps.by_utility.get(account.utility, ()) if gap.month == account.month]
            said = msg("together.may-hold", said=each.message, bills=_named(own))
            yield each._replace(message=said) if own else each
        else:
            yield each


class _Gaps:
    def __init__(self, unbilled: Iterable[tuple[Listed, Month]], matching: Matching) -> None:
        self.by_utility: defaultdict[str, list[_Gap]] = defaultdict(list)
        self.by_name: defaultdict[str, list[_Gap]] = defaultdict(list)
        spelt = {company_key(name): name for name in {account.utility for account in matching.accounts.all}}
        for (contract, *_), month in unbilled:
            last = matching.accounts.of_customer(customer := contract.customer_id or "")[-1:]
            utility = last[0].utility if last else contract.utility or ""
            name = contract.site or contract.customer_name or ""
            gap = _Gap(spelt.get(company_key(utility), utility), customer, name, month, last)
            self.by_utility[gap.utility].append(gap)
            for word in {site_key(customer), site_key(name)} if customer else ():
                self.by_name[word].append(gap)


def _linked(each: Discrepancy, match: Match, gaps: _Gaps, matching: Matching) -> Discrepancy:
    def by_then(some: Iterable[_Gap]) -> list[_Gap]:
        return [gap for gap in some if gap.month.first_day <= match.day]

    what = msg("payments.paid", day=match.day, yen=match.yen)
    if not match.is_held and len(words := matching.answer_to(match)) == 1:
        # A supply that was never billed has no account to be named by.
        own = by_then(gaps.by_name.get(words.pop(), ()))
        if len({gap.customer for gap in own}) == 1:
            match.hold_for(own[0].utility, own[0].customer)
            match.is_answered = True
    own = by_then(gaps.by_name.get(site_key(match.customer), ())) if match.customer else []
    if own and match.payment.month:
        own = [gap for gap in own if gap.month == match.payment.month]
    if own or match.is_held:
        name = own[0].name if own else next((target.name for target in match.targets), "")
        bills = _named(own) or (f"{name} {match.customer}".strip(),)
        message = msg("together.held", what=what, bills=bills)
        return each._replace(
            code=WITHOUT_BILL,
            message=message,
            utility=match.utility,
            name=name,
            awaits=frozenset(id_key(gap.customer) for gap in own),
        )
    if match.payment.kind != "statement" or match.is_private:
        return each
    theirs = (
        some
        for utility, some in gaps.by_utility.items()
        if (match.utility in ("", utility) or not utility) and matching.payees.may_be(match, utility)
    )
    if not (own := by_then(gap for some in theirs for gap in some)):
        return each
    match.targets = [account for gap in own for account in gap.last]
    return each._replace(
        code=WITHOUT_BILL if each.code == UNMATCHED else each.code,
        message=msg("together.may-be-for", what=what, bills=_named(own)),
        awaits=frozenset(id_key(gap.customer) for gap in own),
    )


def _named(gaps: Sequence[_Gap]) -> tuple[Message, ...]:
    more = [msg("payments.and-more", count=len(gaps) - _MOST_NAMED)] if len(gaps) > _MOST_NAMED else []
    return (*(gap.named for gap in gaps[:_MOST_NAMED]), *more)
