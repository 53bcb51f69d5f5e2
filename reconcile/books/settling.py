"""Matches money to the claims that are open: a refund that arrives, or a further bill that is paid."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from reconcile.books.claims import SHORT_PAID, Claim, Means, Settling
from reconcile.books.matches import Match
from reconcile.books.payees import Payees, names_gas
from reconcile.books.sums import selections
from reconcile.core.exact import Amount, magnitude
from reconcile.core.ids import id_key
from reconcile.core.text import company_key

_MOST_TOGETHER = 200


class OpenClaims:
    """A claim's amount is positive for a refund, and a payment's `yen` is then negative."""

    def __init__(self) -> None:
        self.settled: dict[str, Settling] = {}
        self._by_customer: defaultdict[str, list[Claim]] = defaultdict(list)
        self._by_amount: defaultdict[Amount, list[Claim]] = defaultdict(list)
        self._by_utility: defaultdict[str, list[Claim]] = defaultdict(list)

    def add(self, claims: Iterable[Claim]) -> None:
        """A claim that a tick settled may still have its money come."""
        for claim in claims:
            # A short payment's account shows when it is paid.
            if claim.amount and claim.cause != SHORT_PAID and (claim.is_open or claim.means == "tick"):
                self._by_customer[id_key(claim.customer)].append(claim)
                self._by_amount[claim.amount].append(claim)
                self._by_utility[company_key(claim.utility)].append(claim)

    def _left(self, claim: Claim) -> Amount:
        return claim.amount - (self.settled[claim.key].yen if claim.key in self.settled else 0)

    def _those(self, claims: Iterable[Claim], yen: Amount, day: date = date.max) -> list[Claim]:
        """Return those that run the way of this amount, and had arisen by that day."""
        return [c for c in claims if self._left(c) * yen > 0 and (c.end or date.min).replace(day=1) <= day]

    def of_customer(self, customer: str | None) -> Sequence[Claim]:
        return self._by_customer.get(id_key(customer), ()) if customer else ()

    def of_utility(self, utility: str) -> Sequence[Claim]:
        return self._by_utility.get(company_key(utility), ())

    def all(self) -> list[Claim]:
        return [claim for own in self._by_utility.values() for claim in own]

    def coming_to(self, claims: Iterable[Claim], yen: Amount) -> list[Claim]:
        """Return the first of these that is for so much, or else the first few that are."""
        own = self._those(claims, yen)
        if exact := [claim for claim in own if self._left(claim) == yen]:
            return [next((claim for claim in exact if claim.is_open), exact[0])]
        own = [claim for claim in own if claim.is_open][-_MOST_TOGETHER:]
        places = next(selections(list(map(self._left, own)), yen), ()) if len(own) > 1 else ()
        return [own[at] for at in sorted(places)]

    def settle(
        self, claims: Sequence[Claim], day: date | None, means: Means, yen: Amount | None = None
    ) -> None:
        """Settle them, or so many yen of the one."""
        for claim in claims:
            self.settled[claim.key] = Settling(
                day, means, claim.amount - self._left(claim) + (yen or self._left(claim))
            )

    def settle_named(self, match: Match, whole_only: bool, named: Sequence[Claim] = ()) -> bool:
        """Settle the claims of the payment's customer, or the `named` ones. Tell whether it did."""
        own, day = named or self.of_customer(match.payment.customer_id), match.payment.date
        if not own:
            return False
        if found := self.coming_to(own, -match.yen):
            self.settle(found, day, "payment")
        elif not whole_only:
            larger = (
                c for c in self._those(own, -match.yen) if magnitude(self._left(c)) > magnitude(match.yen)
            )
            self.settle(found := [claim for claim in larger if claim.is_open][:1], day, "payment", -match.yen)
        if found:
            match.goes_to(found)
        return bool(found)

    def settle_by_amount(self, match: Match, payees: Payees) -> None:
        """Settle what a statement's line comes to: one claim, or several of one utility's."""
        yen, is_of_gas = -match.yen, names_gas(match.payment.memo)
        ways = [
            [c] for c in self._those(self._by_amount.get(yen, ()), yen, match.day) if self._left(c) == yen
        ]
        ways = [way for way in ways if way[0].is_open] or ways[:1]
        for claims in () if ways else self._by_utility.values():
            own = [claim for claim in self._those(claims, yen, match.day) if claim.is_open]
            # What a letter asked for, with or without what has been found since.
            for asked in ([c for c in own if c.sent], [c for c in own if c.decision], own):
                if sum(map(self._left, asked)) == yen and asked not in ways:
                    ways.append(asked)
            if is_of_gas and not ways and len(own) <= _MOST_TOGETHER:
                ways += [
                    [own[at] for at in sorted(each)] for each in selections(list(map(self._left, own)), yen)
                ]
        ways = [way for way in ways if not payees.is_anothers(match, way[0].utility)]
        ways = [way for way in ways if way[0].utility == payees.utility_of(match)] or ways
        is_only = len({frozenset((c.utility, c.customer) for c in way) for way in ways}) == 1
        if is_only and payees.is_plain(match, ways[0][0].utility):
            self.settle(ways[0], match.payment.date, "payment")
            match.goes_to(ways[0])
        elif ways:
            match.status, match.doubt = "unmatched", "ambiguous"
            match.targets = list(dict.fromkeys(claim for way in ways for claim in way))
