"""`[[discounts]]`: a percentage, so many yen, or so much a cubic metre. Each is rounded and capped alone."""

import re
from collections.abc import Iterator
from typing import Literal, Self

from reconcile.core.exact import TO_YEN, Amount, Rounding
from reconcile.core.messages import Message, msg
from reconcile.core.text import narrow, without_unit
from reconcile.rating.lines import Line, LineRule, Mistake, Running
from reconcile.rating.steps import HUNDRED, ZERO, Expr, Named, StepNode, least, only_if_above
from reconcile.tariff.fields import Flag, MayRound, Name, Percent, Price, varied
from reconcile.tariff.rules import Fault

_AMOUNTS = ("percent", "yen", "per_m3")
_HEADER = re.compile(r"((.+?)(?:割引|割|値引き?))(率|単価|額)?")


class Discount(LineRule):
    key, stage = "discounts", 20
    is_discount, topic, word = True, "discount", "discount"

    name: Name
    percent: Percent | None = None
    yen: Price | None = None
    per_m3: Price | None = None
    cap: Price | None = None
    rounding: MayRound = TO_YEN
    on: Literal["charge", "remainder"] = "charge"
    at_zero_usage: Flag = False
    unconfirmed: Flag = False

    def serves(self, plan: str | None, season: str | None) -> bool:
        return not self.unconfirmed and super().serves(plan, season)

    def faults(self) -> Iterator[Fault]:
        if sum(getattr(self, key) is not None for key in _AMOUNTS) != 1:
            yield (), msg("fault.one-amount")

    def idle_keys(self) -> Iterator[str]:
        if self.percent is None and self.on != "charge":
            yield "on"
        if self.yen is not None and self.cap is not None and self.cap >= self.yen:
            yield "cap"
        if self.per_m3 is not None and self.at_zero_usage:
            yield "at_zero_usage"

    def apply(self, bill: Running) -> None:
        edition, usage = bill.edition, bill.inputs.usage
        amount: Expr
        if self.percent is not None:
            base = bill.charge if self.on == "charge" else bill.remainder
            amount = base * self.figure("named_percent", self.percent, edition) / HUNDRED
        elif self.per_m3 is not None:
            amount = usage * self.figure("named_price", self.per_m3, edition)
        else:
            amount = self.figure("named_yen", self.yen or 0, edition)
        if not isinstance(self.yen, int) or (self.rounding and self.rounding.places < 0):
            amount = StepNode(
                "named_share", amount, edition, self.cite(edition), self.rounding, detail=Named(self.name)
            )
        if self.cap is not None:
            amount = least(amount, self.figure("named_cap", self.cap, edition))
        if self.percent is None or bill.lines:
            amount = least(amount, bill.remainder)  # Discounts never make a bill negative.
        if not self.at_zero_usage and self.per_m3 is None:
            amount = only_if_above(usage, ZERO, amount)
        step = self.step(amount, edition)
        bill.take_off(step, Line(self.name, "discount", step))

    def mistakes(self) -> Iterator[Mistake]:
        yield from share_mistakes(self, self.cap, self.rounding if self.yen is None else None)
        if self.percent is not None:
            other = "charge" if self.on == "remainder" else "remainder"
            yield Mistake("discount-base", varied(self, on=other), Message(f"cause.discount-on-{other}"))
        if not self.at_zero_usage:
            yield Mistake("discount-undue", varied(self, at_zero_usage=True), Message("cause.discount-undue"))

    def repriced(self, figure: Amount) -> Self:
        return varied(self, **{next(key for key in _AMOUNTS if getattr(self, key) is not None): figure})

    @classmethod
    def from_header(cls, header: str) -> Self | None:
        """口座振替割引 is so many yen for the option 口座振替. With 率 or % it is a percentage."""
        match = _HEADER.fullmatch(without_unit(header))
        if match is None or re.search("政府|支援|補助|激変|負担軽減", header):
            return None
        is_percent, per_m3 = (
            match[3] == "率" or "%" in narrow(header),
            match[3] == "単価" or "/" in narrow(header),
        )
        amount = "percent" if is_percent else "per_m3" if per_m3 else "yen"
        return cls.model_validate({"name": match[1], "option": match[2], amount: 0})


def share_mistakes(rule: LineRule, cap: Amount | None, rounding: Rounding | None) -> Iterator[Mistake]:
    """Those of any discount that has a `cap` and a `rounding`."""
    if cap is not None:
        yield Mistake("discount-cap", varied(rule, cap=None), Message("cause.discount-cap").adding(cap=cap))
    for mode in ("half-up", "up", "down") if rounding else ():
        if rounding and mode != rounding.mode:
            message = Message("cause.line-rounding").adding(used=msg(f"label.{mode}"))
            yield Mistake("rounding", varied(rule, rounding=Rounding(mode, 0)), message)
