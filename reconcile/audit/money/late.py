"""A late charge that could not be checked may be given back, and that is no undercharge."""

from reconcile.audit.money.parts import on_late_charges
from reconcile.audit.refunds import Item, unchecked_late
from reconcile.audit.results import CARRIED, Result, place_of
from reconcile.core.findings import Finding, Missing, lacking
from reconcile.core.messages import msg


class LateRefunds:
    """One supply's unchecked late charges so far. Each can be given back once."""

    def __init__(self) -> None:
        self._charged: list[Result] = []

    def note(self, bill: Result) -> None:
        self._charged += [bill] if unchecked_late(bill) else []

    def forget(self, bill: Result) -> None:
        self._charged = [other for other in self._charged if other is not bill]

    def refunded_by(self, item: Item, follows_others: bool) -> Finding | None:
        """What takes the place of a finding that a bill's carried charge is too low."""
        bill = item.result
        charged = next((other for other in self._charged if unchecked_late(other) == -item.amount), None)
        if (bill.bill.carried_late_charge or 0) >= 0 or bill.own_late.difference:
            return None
        if charged:
            self.forget(charged)
            missing = Missing("no-payment-data", msg("money.late-given-back", bill=place_of(charged)))
        elif follows_others:
            return None
        else:
            missing = Missing("no-history", msg("money.late-no-history"))
        return lacking(missing)._replace(line=CARRIED, overrules=on_late_charges(bill))
