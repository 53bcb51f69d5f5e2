"""A bill is its lines. The tables give the first two, and each of the edition's rules may give another."""

from collections.abc import Iterator
from functools import lru_cache
from typing import ClassVar, Literal, NamedTuple, Self

from reconcile.core.exact import Amount, Number, Rounding
from reconcile.core.messages import Message, msg
from reconcile.rating.inputs import Inputs
from reconcile.rating.steps import Expr, Named, StepNode, figure
from reconcile.tariff.rules import Rule
from reconcile.tariff.terms import Citation, Edition, Topic


class Line(NamedTuple):
    """A discount is positive. A `basic` line is a part of the basic charge; a `fee` stands by itself."""

    name: str
    kind: Literal["basic", "discount", "fee"]
    amount: Expr


class Running:
    """A bill on its way from the sum of its charges to its total."""

    __slots__ = ("charge", "edition", "inputs", "lines", "net", "remainder", "table")

    def __init__(self, edition: Edition, inputs: Inputs, table: str | None, charge: StepNode) -> None:
        self.edition, self.inputs, self.table, self.charge = edition, inputs, table, charge
        # What the discounts so far have left of the charge, and what the bill so far comes to.
        self.remainder: Expr = charge
        self.net: Expr = charge
        self.lines: list[Line] = []

    def take_off(self, amount: Expr, *lines: Line) -> None:
        self.remainder, self.net = self.remainder - amount, self.net - amount
        self.lines += lines

    def add(self, line: Line) -> None:
        self.net = self.net + line.amount
        self.lines.append(line)


class Mistake(NamedTuple):
    """A rule as a billing system might have it. `message` lacks only the line's name and its clause."""

    code: str
    rule: "LineRule"
    message: Message


class LineRule(Rule):
    """What the engine asks of a kind of rule. A kind overrides only what it does."""

    # The clause that it falls under unless it names its own.
    topic: ClassVar[Topic] = "charge"
    # Causes are `<word>-missing` when it is left out, and `<word>-undue` when it is given but not due.
    word: ClassVar[str] = "charge"

    @property
    def title(self) -> Message | str:
        return self.name or msg(f"label.line-{self.key}")

    @property
    def wants_base_prices(self) -> bool:
        """Whether the charge must be summed at base prices, with the adjustment added afterwards."""
        return False

    @property
    def is_in_basic(self) -> bool:
        return False

    @property
    def waives_empty_period(self) -> bool:
        return False

    def cite(self, edition: Edition) -> Citation:
        return _citation(self, edition)

    def figure(self, step: str, value: Number, edition: Edition) -> StepNode:
        return _figure(self, step, value, edition)

    def step(
        self, amount: Expr, edition: Edition, rounding: Rounding | None = None, side: str = ""
    ) -> StepNode:
        return StepNode("named", amount, edition, self.cite(edition), rounding, side, Named(self.name))

    def basic_part(self, edition: Edition, inputs: Inputs, side: str) -> Line | None:
        """What it adds to a month's basic charge, before any proration or split."""
        return None

    def apply(self, bill: Running) -> None:
        """What it does to the sum of the charges."""

    def mistakes(self) -> Iterator[Mistake]:
        """Besides leaving it out or giving it undue, which are tried for every rule."""
        yield from ()

    def repriced(self, figure: Amount) -> Self:
        """With a notice's figure in place of its own."""
        return self

    @classmethod
    def from_header(cls, header: str) -> Self | None:
        """The rule that a notice's column stands for where the tariff has none of that name."""
        return None


@lru_cache(maxsize=8192)
def _citation(rule: LineRule, edition: Edition) -> Citation:
    return Citation(rule.clause, "stated") if rule.clause else edition.cite(rule.topic)


@lru_cache(maxsize=8192)
def _figure(rule: LineRule, step: str, value: Number, edition: Edition) -> StepNode:
    return figure(step, value, edition, rule.cite(edition), Named(rule.name) if rule.name else None)
