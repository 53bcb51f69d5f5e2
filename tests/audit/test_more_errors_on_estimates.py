"""More errors never give a better verdict. The bills are invented, and priced by devtools.unpriced."""

from datetime import date
from fractions import Fraction as F
from itertools import cycle
from math import floor
from random import Random
from typing import NamedTuple

import pytest

import reconcile
from devtools.unpriced import (
    OSAKA,
    SUBSIDY,
    TOHO,
    TOKYO,
    full_name,
    raised,
    rates_in,
    row_of,
    shifted,
    total,
    true_prices,
)
from tests.support import write_csv

# Attested or not, with a confirmed subsidy, an unconfirmed one or none, and on wide and narrow allowances.
MONTHS = [(2025, 2), (2025, 6), (2025, 9), (2026, 2), (2026, 3), (2026, 6), (2026, 9)]
LAYOUTS = ["plain", "history", "unit prices", "months only"]


class Bill(NamedTuple):
    utility: object
    month: tuple[int, int]
    site: int
    usage: int
    rates: list
    adjustment: F

    def at(self, more=0):
        return total(self.rates, self.adjustment + more, self.usage)


def by_percent_of_unit_price(percent):
    return lambda bill: total(raised(bill.rates, bill.adjustment, percent), 0, bill.usage)


MISTAKES = {
    **{f"unit price {p:+}%": by_percent_of_unit_price(p) for p in (1, -1, 2, -2, 3, -3, 4, 5, -5, 20, -40)},
    **{f"{yen:+} yen a m3": lambda bill, yen=yen: bill.at(yen) for yen in (3, -3, 8)},
    **{f"{yen:+} yen": lambda bill, yen=yen: bill.at() + yen for yen in (165, -110, -55, 2000)},
    **{f"total {p:+}%": lambda bill, p=p: floor(bill.at() * F(100 + p, 100)) for p in (3, -5, 30)},
    "tax added": lambda bill: bill.at() + bill.at() // 10,
    "subsidy left out": lambda bill: bill.at(SUBSIDY.get(bill.month, 10)),
    "subsidy doubled": lambda bill: bill.at(-SUBSIDY.get(bill.month, 10)),
    "no adjustment": lambda bill: bill.at(-bill.adjustment),
}


def is_beyond_allowance(bill, billed):
    """±1,200 yen a tonne and a step of the formula are 1.2 yen a m3 either way; from June 2026, under 0.5."""
    width = F(1) if bill.month >= (2026, 6) else F("2.4")
    return abs(billed - bill.at()) > width * bill.usage + 1


def row(bill, billed, layout):
    end, before = date(*bill.month, 15), date(*shifted(bill.month, -1), 15)
    cells = row_of(bill.site, bill.utility, end, (end - before).days, bill.usage, billed)
    cells["契約種別"] = full_name(bill.utility)
    if layout == "unit prices":
        unit = next(unit for limit, _, unit in bill.rates if limit is None or bill.usage <= limit)
        cells["単位料金"] = f"{float(unit + bill.adjustment + F(billed - bill.at(), bill.usage)):.2f}"
    if layout == "months only":
        cells = {key: cell for key, cell in cells.items() if "使用期間" not in key}
        cells["検針月"] = "{}-{:02}".format(*bill.month)
    return cells


def cleared(bills, spoilt, layout):
    """The bills that are proved right or plausible. With history, only the last month's are reported."""
    last = max(bill.month for bill in bills)
    own = [at for at, bill in enumerate(bills) if layout != "history" or bill.month == last]
    rows = [row(bill, spoilt.get(at, bill.at()), layout) for at, bill in enumerate(bills)]
    earlier = rows[: own[0]]
    history = [write_csv("earlier.csv", earlier)] if earlier else []
    result = reconcile.check(write_csv("bills.csv", rows[own[0] :]), history=history)
    assert not (spoilt.keys() & own and result.summary.clean)
    return {at for at, r in zip(own, result, strict=True) if r.status == "ok" or "plausible" in r.codes}


@pytest.mark.parametrize(("mistake", "layout"), list(zip(2 * [*MISTAKES], cycle(LAYOUTS))))
@pytest.mark.sweep
def test_spoiling_more_bills_clears_none(mistake, layout, seed=0):
    random = Random(f"{mistake}{layout}{seed}")
    prices, utility = true_prices(random), random.choice([TOKYO, OSAKA, TOHO])
    # Only the narrow allowances leave out an error of 1%.
    month = random.choice(MONTHS[-2:] if mistake.endswith("1%") else MONTHS)
    months = [shifted(month, by) for by in random.choice([(0,), (-1, 0), (-1, 0, 1), (-2, -1, 0)])]
    sites = [3 + random.lognormvariate(4, 1) for _ in range(random.choice([1, 2, 3, 5, 8, 24]))]
    bills = [
        Bill(utility, m, site, floor(size * random.uniform(0.9, 1.1)), *rates_in(utility, m, prices))
        for m in months
        for site, size in enumerate(sites, 1)
    ]
    # That month's bills first, and then the others. One in ten has a mistake of another kind.
    order = sorted(range(len(bills)), key=lambda at: (bills[at].month != month, random.random()))
    kinds = [random.choice([*MISTAKES]) if random.random() < 0.1 else mistake for _ in order]
    wrong = [(at, MISTAKES[kind](bills[at])) for at, kind in zip(order, kinds, strict=True)]
    wrong = [(at, billed) for at, billed in wrong if is_beyond_allowance(bills[at], billed)]
    before, count = cleared(bills, {}, layout), len(sites)
    assert len(before) == (count if layout == "history" else len(bills))
    for step in sorted({1, 2, count // 2, count // 2 + 1, count - 2, count - 1, count, len(bills)} - {-1, 0}):
        spoilt = dict(wrong[:step])
        now = cleared(bills, spoilt, layout)
        assert now <= before - spoilt.keys(), step
        before = now
