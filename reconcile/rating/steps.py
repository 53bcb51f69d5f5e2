"""A calculation as a tree. The number, the explanation and the Excel formula are views of it."""

from collections.abc import Hashable, Iterable
from functools import reduce
from operator import add
from typing import Literal, NamedTuple

from reconcile.core.exact import Amount, Number, Rounding, as_amount, simplest
from reconcile.tariff.prices import Window
from reconcile.tariff.terms import Citation, Edition, Topic

# One that is "carried" is a figure too, but from outside the tariff, so an explanation gives it a line.
Role = Literal["input", "figure", "carried", "choice", "result"]


class Expr:
    """An exact value, top/bottom, that remembers how it was reached.

    The ratio is left unreduced: chains between roundings are short, and it is several times faster.
    """

    __slots__ = ("args", "bottom", "op", "top")

    def __init__(self, op: str, args: "tuple[Expr, ...]", top: int, bottom: int) -> None:
        self.op = op
        self.args = args
        self.top = top
        self.bottom = bottom

    @property
    def value(self) -> Number:
        return self.top if self.bottom == 1 else simplest(self.top, self.bottom)

    @property
    def amount(self) -> Amount:
        return self.top if self.bottom == 1 else as_amount(simplest(self.top, self.bottom))

    def __add__(self, other: "Expr") -> "Expr":
        top = self.top * other.bottom + other.top * self.bottom
        return Expr("+", (self, other), top, self.bottom * other.bottom)

    def __sub__(self, other: "Expr") -> "Expr":
        top = self.top * other.bottom - other.top * self.bottom
        return Expr("-", (self, other), top, self.bottom * other.bottom)

    def __mul__(self, other: "Expr") -> "Expr":
        return Expr("*", (self, other), self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: "Expr") -> "Expr":
        """Divisors are days, volumes and rates, so always positive."""
        return Expr("/", (self, other), self.top * other.bottom, self.bottom * other.top)

    def __le__(self, other: "Expr") -> bool:
        return self.top * other.bottom <= other.top * self.bottom


def const(value: Number) -> Expr:
    top, bottom = value.as_integer_ratio()
    return Expr("const", (), top, bottom)


ZERO, ONE, HUNDRED = const(0), const(1), const(100)


def least(a: Expr, b: Expr) -> Expr:
    pick = a if a <= b else b
    return Expr("min", (a, b), pick.top, pick.bottom)


def greatest(a: Expr, b: Expr) -> Expr:
    pick = b if a <= b else a
    return Expr("max", (a, b), pick.top, pick.bottom)


def only_if_above(test: Expr, threshold: Expr, then: Expr) -> Expr:
    """`then` if test > threshold, else 0."""
    pick = ZERO if test <= threshold else then
    return Expr("if-above", (test, threshold, then), pick.top, pick.bottom)


def total_of(terms: Iterable[Expr]) -> Expr:
    return reduce(add, terms)


class StepNode(Expr):
    """A named value: an input of the bill, a figure of the tariff, a choice of table, or a result."""

    __slots__ = ("detail", "name", "owner", "role", "rounding", "rule", "side")

    def __init__(
        self,
        name: str,
        expr: Expr,
        owner: Edition | Window | None,
        rule: Topic | Citation | None,
        rounding: Rounding | None = None,
        side: str = "",
        detail: Hashable = None,
        role: Role = "result",
    ) -> None:
        self.op = "step"
        self.args = (expr,)
        self.top, self.bottom = rounding.ratio(expr.top, expr.bottom) if rounding else (expr.top, expr.bottom)
        self.name = name
        self.owner = owner
        self.rule = rule
        self.rounding = rounding
        self.side = side
        self.detail = detail
        self.role = role
        if owner is not None and owner.alterations:
            for alter in owner.alterations:
                alter(self)

    @property
    def expr(self) -> Expr:
        return self.args[0]

    @property
    def citation(self) -> Citation | None:
        if isinstance(self.rule, str):
            return self.owner.cite(self.rule) if isinstance(self.owner, Edition) else None
        return self.rule


class Named(NamedTuple):
    """The detail of a step that takes its name from the tariff."""

    name: str


def given(name: str, value: Number, side: str = "", detail: Hashable = None) -> StepNode:
    return StepNode(name, const(value), None, None, None, side, detail, "input")


def figure(
    name: str, value: Number, owner: Edition | Window, rule: Topic | Citation | None, detail: Hashable = None
) -> StepNode:
    return StepNode(name, const(value), owner, rule, None, "", detail, "figure")


def in_order(roots: Iterable[Expr]) -> list[StepNode]:
    """Every step under the roots, each after those that it uses."""
    found: dict[StepNode, None] = {}

    def visit(node: Expr) -> None:
        if node not in found:
            for arg in node.args:
                visit(arg)
            if isinstance(node, StepNode):
                found[node] = None

    for root in roots:
        visit(root)
    return list(found)
