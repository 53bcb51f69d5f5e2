"""How much may be wrong in a population, at 95% confidence, given the errors in a sample."""

from collections.abc import Callable
from decimal import Decimal
from functools import cache
from math import ceil, exp, lgamma, log, sqrt

RISK = 0.05
_HALVINGS = 32
_NEGLIGIBLE = 1e-14


@cache
def factor(errors: int) -> Decimal:
    """The Poisson mean under which so few errors have a 5% chance, rounded up as the published tables are."""

    def chance(mean: float) -> float:
        return _tail(errors, exp(errors * log(mean) - mean - lgamma(errors + 1)), lambda k: k / mean)

    return Decimal(ceil(100 * _solve(chance, errors, errors + 4 + 3 * sqrt(errors)))) / 100


def upper_rate(errors: int, size: int) -> Decimal:
    """The share of wrong items, by the binomial distribution, rounded up to a tenth of a percent."""
    if errors >= size:
        return Decimal(1)
    ways = lgamma(size + 1) - lgamma(errors + 1) - lgamma(size - errors + 1)

    def chance(rate: float) -> float:
        last = exp(ways + errors * log(rate) + (size - errors) * log(1 - rate))
        return _tail(errors, last, lambda k: k * (1 - rate) / ((size - k + 1) * rate))

    return Decimal(ceil(1000 * _solve(chance, errors / size, 1))) / 1000


def _tail(count: int, term: float, ratio: Callable[[int], float]) -> float:
    """The chance of `count` or fewer, from that of `count` and the ratio of each term to the one above."""
    total = term
    while count and term > _NEGLIGIBLE:
        term *= ratio(count)
        total, count = total + term, count - 1
    return total


def _solve(chance: Callable[[float], float], low: float, high: float) -> float:
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if chance(middle) > RISK else (low, middle)
    return low
