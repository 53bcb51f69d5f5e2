"""Invented years of usage, for the checks that must tell a season from a fault."""

from collections.abc import Iterator
from random import Random

from devtools.bills import SEASON


def seasonal_usages(seed: int, customers: int) -> Iterator[list[int]]:
    """Homes that cook, heat or cool, each to its own degree, with a fifth of noise and the odd holiday."""
    random = Random(seed)
    for _ in range(customers):
        size, use = 30 * random.lognormvariate(0, 0.6), random.random()
        swing = random.uniform(0, 1.6) if use < 0.9 else random.uniform(1.6, 2.6)
        levels = [SEASON[(month + 6 * (use > 0.98)) % 12] ** swing for month in range(12)]
        # After a holiday in the very first month, the second cannot be told from a slipped digit.
        away = [0.1 if random.random() < 0.002 and month else 1 for month in range(12)]
        yield [round(size * a * b * random.uniform(0.8, 1.2)) for a, b in zip(levels, away, strict=True)]


def shop_usages(seed: int, shops: int, months: range) -> Iterator[list[int]]:
    """Shops of 200 to 1,000 m3, each with its own degree of season, and a standard deviation of a tenth."""
    random = Random(seed)
    for _ in range(shops):
        size, swing = random.uniform(200, 1000), random.uniform(0.1, 0.8)
        yield [round(size * SEASON[(month - 1) % 12] ** swing * random.gauss(1, 0.1)) for month in months]
