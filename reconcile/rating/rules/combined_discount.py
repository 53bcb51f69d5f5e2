"""`[discount]`: one discount of a percentage and a fixed part, which may be taken before the adjustment."""

from collections.abc import Iterator
from typing import Self

from reconcile.core.exact import TO_YEN, Amount
from reconcile.core.messages import Message, msg
from reconcile.core.usage import DIRECT_DEBIT_OPTION
from reconcile.rating.lines import Line, LineRule, Mistake, Running
from reconcile.rating.rules.discounts import share_mistakes
from reconcile.rating.steps import HUNDRED, ZERO, Expr, StepNode, least, only_if_above
from reconcile.tariff.fields import Flag, MayRound, Percent, Price, varied
from reconcile.tariff.rules import Fault

_DIRECT_DEBIT_LINE = f"{DIRECT_DEBIT_OPTION}割引"


class CombinedDiscount(LineRule):
    key, written_as, stage = "discount", "section", 10
    is_discount, topic, word = True, "discount", "discount"

    percent: Percent = 0
    cap: Price | None = None
    rounding: MayRound = TO_YEN
    before_adjustment: Flag = False
    fixed: Price = 0
    fixed_needs_direct_debit: Flag = False
    at_zero_usage: Flag = False

    @property
    def _needs_direct_debit(self) -> bool:
        return bool(self.fixed and self.fixed_needs_direct_debit)

    @property
    def options(self) -> dict[str, str]:
        return super().options | (
            {DIRECT_DEBIT_OPTION: _DIRECT_DEBIT_LINE} if self._needs_direct_debit else {}
        )

    @property
    def wants_base_prices(self) -> bool:
        return self.before_adjustment

    def faults(self) -> Iterator[Fault]:
        if not {"percent", "fixed"} & self.model_fields_set:
            yield ("percent",), msg("fault.missing")

    def idle_keys(self) -> Iterator[str]:
        if not self.percent:
            yield from ("cap", "rounding")
        if self.fixed_needs_direct_debit and not self.fixed:
            yield "fixed_needs_direct_debit"

    def apply(self, bill: Running) -> None:
        edition, citation = bill.edition, self.cite(bill.edition)
        share: Expr = ZERO
        if self.percent:
            exact = bill.charge * self.figure("discount_percent", self.percent, edition) / HUNDRED
            share = StepNode("rate_discount", exact, edition, citation, self.rounding)
            if self.cap is not None:
                share = least(share, self.figure("discount_cap", self.cap, edition))
        amount = share
        if self.fixed and (DIRECT_DEBIT_OPTION in bill.inputs.options or not self._needs_direct_debit):
            fixed = self.figure("fixed_discount", self.fixed, edition)
            amount = least(share + fixed if self.percent else fixed, bill.charge)
        if not self.at_zero_usage:
            amount = only_if_above(bill.inputs.usage, ZERO, amount)
        step = StepNode("discount", amount, edition, citation)
        if not self.fixed:
            bill.take_off(step, Line(self.name, "discount", step))
            return
        share, name = least(share, step), _DIRECT_DEBIT_LINE if self._needs_direct_debit else ""
        bill.take_off(step, Line(self.name, "discount", share), Line(name, "discount", step - share))

    def mistakes(self) -> Iterator[Mistake]:
        if self.percent:
            yield from share_mistakes(self, self.cap, self.rounding)
        if self.percent and self.fixed:
            for part, without in (("rate_discount", "percent"), ("fixed_discount", "fixed")):
                message = Message("cause.discount-missing").adding(name=msg(f"step.{part}"))
                yield Mistake("discount-missing", varied(self, **{without: 0}), message)

    def repriced(self, figure: Amount) -> Self:
        return varied(self, percent=figure)
