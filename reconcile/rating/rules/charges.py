"""`[[charges]]`: a price once a bill or for each unit of a contract quantity."""

import re
from collections.abc import Iterator
from typing import Literal, Self

from reconcile.core.exact import Amount
from reconcile.core.messages import Message
from reconcile.core.text import header_key, without_unit
from reconcile.rating.inputs import Inputs
from reconcile.rating.lines import Line, LineRule, Mistake, Running
from reconcile.tariff.fields import Name, Price, varied
from reconcile.tariff.terms import Edition

_ON_A_QUANTITY = re.compile(r"(昼間|夜間|最大需要期|最大需要月)基本料金(?:単価)?")
_FEE = re.compile(r"(.+?)(?:手数料|発行料)")


class Charge(LineRule):
    key, stage = "charges", 50
    topic = "basic"

    name: Name
    price: Price
    per: Name | None = None
    kind: Literal["basic", "fee"] = "basic"

    @property
    def quantity(self) -> str | None:
        return self.per

    @property
    def is_in_basic(self) -> bool:
        return self.kind == "basic"

    def _line(self, edition: Edition, inputs: Inputs, side: str = "") -> Line:
        price = self.figure("named_price", self.price, edition)
        amount = price * inputs.quantity(self.per) if self.per else price
        return Line(self.name, self.kind, self.step(amount, edition, None, side))

    def basic_part(self, edition: Edition, inputs: Inputs, side: str) -> Line | None:
        return self._line(edition, inputs, side) if self.is_in_basic else None

    def apply(self, bill: Running) -> None:
        if not self.is_in_basic:
            bill.add(self._line(bill.edition, bill.inputs))

    def mistakes(self) -> Iterator[Mistake]:
        other = "fee" if self.is_in_basic else "basic"
        yield Mistake("charge-base", varied(self, kind=other), Message(f"cause.charge-as-{other}"))

    def repriced(self, figure: Amount) -> Self:
        return varied(self, price=figure)

    @classmethod
    def from_header(cls, header: str) -> Self | None:
        if match := _ON_A_QUANTITY.fullmatch(header_key(header)):
            return cls(name=f"{match[1]}基本料金", price=0, per=f"契約{match[1]}使用量")
        if match := _FEE.fullmatch(without_unit(header)):
            return cls(name=match[0], price=0, kind="fee", option=match[1])
        return None
