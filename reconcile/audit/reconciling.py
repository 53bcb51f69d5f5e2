"""Reconciling items: a stated part of the difference between the ledger and the bills, with its reason."""

from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg


class Reconciling(NamedTuple):
    """By how much the ledger is above the bills. It explains nothing without a reason."""

    yen: Amount = 0
    bills: int = 0
    reason: str = ""

    def explains(self, difference: Amount) -> Amount:
        return difference if self.reason else 0

    def named(self, control: Message, difference: Amount, found: Amount) -> Message:
        """Return a control's name with its item, so that whatever shows the control shows the item."""
        if not difference:
            return control
        key = "reconciling.with-item" if self.reason else "reconciling.no-reason"
        return msg(key, name=control, difference=difference, found=found, reason=self.reason)
