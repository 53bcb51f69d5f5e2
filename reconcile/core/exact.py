"""Exact numbers: how they are rounded and written. Money is never a float."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import gcd
from typing import NamedTuple

Amount = int | Decimal
Number = int | Decimal | Fraction

ROUNDING_MODES = ("down", "up", "half-up", "floor")
_MOST_DECIMALS = 12
_SHOWN_DECIMALS = 6


class Rounding(NamedTuple):
    """To `places` decimals (negative for tens and hundreds). Only `floor` is not symmetric about zero."""

    mode: str
    places: int

    @property
    def unit(self) -> Decimal:
        return Decimal(f"1e{-self.places}")

    def ratio(self, top: int, bottom: int) -> tuple[int, int]:
        """Round top/bottom, where bottom is positive."""
        mode, places = self
        scale = 10 ** abs(places)
        if places >= 0:
            top *= scale
        else:
            bottom *= scale
        if mode == "floor":
            units = top // bottom
        else:
            whole = abs(top)
            if mode == "down":
                units = whole // bottom
            elif mode == "up":
                units = -(-whole // bottom)
            else:
                units = (2 * whole + bottom) // (2 * bottom)
            if top < 0:
                units = -units
        return (units, scale) if places >= 0 else (units * scale, 1)

    def apply(self, value: Number) -> Amount:
        return as_amount(simplest(*self.ratio(*value.as_integer_ratio())))


TO_YEN = Rounding("down", 0)
TO_SEN = Rounding("down", 2)


def simplest(top: int, bottom: int) -> Number:
    """An int if whole, a Decimal if its digits end, else a Fraction."""
    return _not_whole(top, bottom) if top % bottom else top // bottom


def simplified(value: Number) -> Number:
    return simplest(*value.as_integer_ratio())


@lru_cache(maxsize=20_000)
def _not_whole(top: int, bottom: int) -> Decimal | Fraction:
    common = gcd(top, bottom)
    top, bottom = top // common, bottom // common
    for places in range(1, _MOST_DECIMALS + 1):
        if 10**places % bottom == 0:
            return Decimal(f"{top * 10**places // bottom}e-{places}")
    return Fraction(top, bottom)


def as_amount(value: Number) -> Amount:
    """A value that a tariff has rounded, or one to display: endless digits stop at twelve."""
    if isinstance(value, (int, Decimal)):  # Asking whether it is a Fraction takes five times as long.
        return value
    return Rounding("half-up", _MOST_DECIMALS).apply(value)


def magnitude(amount: Amount) -> Amount:
    """`abs`, typed for either kind of amount."""
    return -amount if amount < 0 else amount


def subset_sums(amounts: Iterable[Fraction]) -> set[Fraction]:
    """Return the sum of each choice among a few amounts, the 0 of choosing none included."""
    sums = {Fraction()}
    for amount in amounts:
        sums |= {total + amount for total in sums}
    return sums


def plain(value: Number, grouping: str = "") -> str:
    if isinstance(value, int):
        return format(value, grouping)
    text = format(as_amount(value), f"{grouping}f")
    return text.rstrip("0").rstrip(".") if "." in text else text


def grouped(value: Number) -> str:
    """For people: thousands separated, and an ellipsis where the digits go on."""
    if isinstance(value, (int, Decimal)):
        return plain(value, ",")
    shown = Rounding("down", _SHOWN_DECIMALS).apply(value)
    return plain(shown, ",") + ("" if shown == value else "…")


def signed(yen: Amount) -> str:
    """Write a change of a unit price as notices do: +2.31, -1.05 or ±0.00."""
    places = max(2, -int(Decimal(yen).normalize().as_tuple().exponent))
    return f"{Decimal(yen):+,.{places}f}" if yen else "±0.00"
