"""`free_without_usage`: a period in which no gas was used costs nothing, not even the basic charge."""

from reconcile.rating.lines import LineRule, Running
from reconcile.rating.steps import ZERO, StepNode, only_if_above


class FreeWithoutUsage(LineRule):
    key, written_as, stage = "free_without_usage", "flag", 90
    word = "waiver"

    @property
    def waives_empty_period(self) -> bool:
        return True

    def apply(self, bill: Running) -> None:
        unless_unused = only_if_above(bill.inputs.usage, ZERO, bill.net)
        bill.net = StepNode("unless_unused", unless_unused, bill.edition, self.cite(bill.edition))
