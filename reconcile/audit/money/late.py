"""A late charge that was missed, or taken wrongly, may be put right in a later bill's."""

from reconcile.audit.bill.payments import NO_PAYMENT_DATA
from reconcile.audit.money.books import Books
from reconcile.audit.money.parts import on_late_charges
from reconcile.audit.refunds import Item, unchecked_late
from reconcile.audit.results import CARRIED, Result, place_of
from reconcile.core.findings import Finding, Missing, Subject, lacking
from reconcile.core.messages import msg


class LateCharges:
    """Of one supply."""

    def __init__(self, books: Books) -> None:
        self._books = books
        # The bills whose late charge could not be checked. Each can be given back once.
        self._charged: list[Result] = []

    def follow(self, bill: Result, follows_others: bool) -> None:
        """The bill's own items are open already."""
        books = self._books
        late = [item for item in books.open if item.kind == "late"]
        if late and late[-1].result is bill:
            *earlier, own = late
            if other := next((item for item in earlier if item.amount == -own.amount), None):
                books.close([other, own], bill, "carried")
                books.put_right(other, place_of(bill))
                books.put_right(own, place_of(other.result))
                self._forget(other.result)
            elif finding := self._given_back(own, follows_others):
                books.open.remove(own)
                books.say(bill, finding)
        if unchecked_late(bill):
            self._charged.append(bill)

    def _forget(self, bill: Result) -> None:
        self._charged = [other for other in self._charged if other is not bill]

    def _given_back(self, item: Item, follows_others: bool) -> Finding | None:
        """Giving back a charge that could not be checked is no undercharge, and this is said instead."""
        bill = item.result
        charged = next((other for other in self._charged if unchecked_late(other) == -item.amount), None)
        if (bill.bill.carried_late_charge or 0) >= 0 or bill.own_late.difference:
            return None
        if charged:
            self._forget(charged)
            missing = Missing(NO_PAYMENT_DATA.name, msg("money.late-given-back", bill=place_of(charged)))
        elif follows_others:
            return None
        else:
            missing = Missing("no-history", msg("money.late-no-history"))
        return lacking(missing)._replace(
            line=CARRIED, about=Subject.PAYMENT, overrules=on_late_charges(bill.findings)
        )
