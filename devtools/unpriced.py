"""Invented bills for which nothing is supplied, priced apart from the product.

The three large utilities' tables and formulas are the published ones, whose sources are in `tariffs/`. The
import prices that they "really" used are invented: the shipped ones, moved within their allowance.
"""

import csv
from collections.abc import Iterator
from datetime import date, timedelta
from fractions import Fraction as F
from math import floor, trunc
from pathlib import Path
from random import Random
from typing import NamedTuple

DATA = Path(__file__).parent.parent / "tariffs" / "data"
YearMonth = tuple[int, int]
Tables = list[tuple[int | None, F, F]]


def tables(text: str) -> Tables:
    """Limit, basic charge and unit price; `-` for no limit."""
    rows = (row.split() for row in text.split(";"))
    return [(None if limit == "-" else int(limit), F(basic), F(unit)) for limit, basic, unit in rows]


class Utility(NamedTuple):
    name: str
    tables: Tables
    base_price: int = 0
    lng: F = F(0)
    lpg: F = F(0)
    subsidy_lowers_price: bool = False


TOKYO = Utility(
    "東京ガス",
    tables(
        "20 759 145.31; 80 1056 130.46; 200 1232 128.26; 500 1892 124.96; 800 6292 116.16; - 12452 108.46"
    ),
    *(57250, F("0.9479"), F("0.0546")),
)
OSAKA = Utility(
    "大阪ガス",
    tables(
        "20 759 174.81; 50 1364.81 144.52; 100 1635.74 139.10; 200 2074.72 134.71; 350 3506.75 127.55;"
        "500 3834.72 126.62; 1000 6981.94 120.32; - 7307.87 120.00"
    ),
    *(64090, F("0.9476"), F("0.0569"), True),
)
TOHO = Utility(
    "東邦ガス",
    tables(
        "20 759 210.52; 50 1588.88 169.03; 100 1833.33 164.14; 250 2077.77 161.70; 500 2648.14 159.41;"
        "- 7109.25 150.49"
    ),
    *(83350, F("0.9576"), F("0.0466")),
)
INVENTED = (
    Utility("架空ガス", tables("18 814 231.45; 67 1246.30 207.43; 240 2310 191.55; - 5720 177.34")),
    Utility("見本ガス", tables("25 902.88 198.07; 250 1571.35 171.33; - 6407.50 151.99")),
    Utility(
        "例示ガス", tables("10 660 265.10; 30 880 243.10; 100 1012 238.70; 350 2981 219.01; - 8800 202.38")
    ),
)
# The government's, in yen for each cubic metre.
SUBSIDY = {
    (2024, 11): 10, (2025, 2): 10, (2025, 3): 10, (2025, 4): 5, (2025, 8): 8, (2025, 9): 10, (2025, 10): 8,
    (2026, 2): 18, (2026, 3): 18, (2026, 4): 6, (2026, 8): 14, (2026, 9): 18, (2026, 10): 14,
}  # fmt: skip
# Adjustments that the utilities published, net of the subsidy. That of December 2026 is invented.
PUBLISHED = {
    (TOHO.name, (2025, 1)): F("8.01"),
    (OSAKA.name, (2025, 4)): F("24.59"),
    (OSAKA.name, (2025, 5)): F("29.31"),
    (TOKYO.name, (2026, 11)): F("20.13"),
    (TOKYO.name, (2026, 12)): F("28.06"),
}
# From the readings of November 2026, each basic charge is 150 yen higher and each base unit price 25.50.
TOKYO_REVISED = [(limit, basic + 150, unit + F("25.50")) for limit, basic, unit in TOKYO.tables]
_STEP = F("0.081") * F("1.1")


class Invoice(NamedTuple):
    row: dict[str, object]
    right: int

    @property
    def error(self) -> int:
        return self.row["ガス料金"] - self.right


def shifted(month: YearMonth, by: int) -> YearMonth:
    year, index = divmod(month[0] * 12 + month[1] - 1 + by, 12)
    return year, index + 1


def cut_to_sen(value: F) -> F:
    return F(floor(value * 100), 100)


def total(rates: Tables, adjustment: F, usage: int | F, prorated_days: int | None = None) -> int:
    share = F(prorated_days or 30, 30)
    _, basic, unit = next(row for row in rates if row[0] is None or usage / share <= row[0])
    return floor(cut_to_sen(basic * share) + (unit + adjustment) * usage)


def net_adjustment(utility: Utility, lng: int, lpg: int, subsidy: int) -> F:
    if utility.subsidy_lowers_price:
        lng, subsidy = lng - round(subsidy / _STEP * 10 / utility.lng) * 10, 0
    average = floor((lng * utility.lng + lpg * utility.lpg) / 10 + F(1, 2)) * 10
    return cut_to_sen(trunc(F(average - utility.base_price, 100)) * _STEP) - subsidy


def true_prices(random: Random) -> dict[YearMonth, tuple[int, int]]:
    """LNG and LPG by reading month: a published price as it is, and an estimate moved."""
    found: dict[YearMonth, dict[str, int]] = {}
    for name in ("estimated-prices.csv", "prices.csv"):
        with (DATA / name).open(encoding="utf-8-sig") as lines:
            for row in csv.DictReader(lines):
                room = int(row.get("allowance") or 0) * 9 // 100
                prices = found.setdefault(shifted(tuple(map(int, row["from"].split("-"))), 5), {})
                for fuel in ("lng", "lpg"):
                    if row[fuel]:
                        prices[fuel] = int(row[fuel]) + 10 * random.randint(-room, room)
    return {month: (p["lng"], p["lpg"]) for month, p in found.items() if len(p) == 2}


def rates_in(
    utility: Utility, month: YearMonth, prices: dict[YearMonth, tuple[int, int]]
) -> tuple[Tables, F]:
    rates = TOKYO_REVISED if utility is TOKYO and month >= (2026, 11) else utility.tables
    by_formula = net_adjustment(utility, *prices[month], SUBSIDY.get(month, 0))
    return rates, PUBLISHED.get((utility.name, month), by_formula)


def row_of(number: int, utility: Utility, end: date, days: int, usage: int, amount: int) -> dict[str, object]:
    return {
        "お客さま番号": f"{number:08}",
        "ガス会社": utility.name,
        "契約種別": "一般料金",
        "使用期間開始日": end - timedelta(days - 1),
        "使用期間終了日": end,
        "使用量": usage,
        "ガス料金": amount,
    }


def chain(seed: int, sites: int, first: YearMonth, months: int, wrong: float) -> Iterator[Invoice]:
    """Shops on the three large utilities. A wrong bill is off by 3% to 30%."""
    random = Random(seed)
    prices = true_prices(random)
    for site in range(sites):
        utility, size, day = (
            (TOKYO, OSAKA, TOHO)[site % 3],
            random.lognormvariate(5, 0.9),
            random.randint(3, 26),
        )
        for month in (shifted(first, by) for by in range(months)):
            end = date(*month, day)
            usage = round(size * (1.25 if month[1] in (12, 1, 2, 3) else 1) * random.uniform(0.85, 1.15))
            billed = right = total(*rates_in(utility, month, prices), usage)
            if random.random() < wrong:
                billed += random.choice((-1, 1)) * (floor(right * 0.03 * 10 ** random.random()) + 1)
            days = (end - date(*shifted(month, -1), day)).days
            yield Invoice(row_of(site + 1, utility, end, days, usage, billed), right)


def raised_month(seed: int, sites: int, month: YearMonth, percent: int, by_table: bool) -> Iterator[Invoice]:
    """Shops over three months, in the second of which the unit prices are too high.

    The percentage is of each table's own unit price, or of the third table's for all alike.
    """
    prices, utilities = true_prices(Random(seed)), {utility.name: utility for utility in (TOKYO, OSAKA, TOHO)}
    for row, right in chain(seed, sites, shifted(month, -1), 3, 0):
        utility, billed = utilities[row["ガス会社"]], right
        if row["使用期間終了日"].month == month[1]:
            rates, adjustment = rates_in(utility, month, prices)
            wrong = raised(rates, adjustment, percent)
            alike = rates, wrong[2][2] - rates[2][2]
            billed = total(*((wrong, F(0)) if by_table else alike), row["使用量"])
        yield Invoice(row | {"契約種別": full_name(utility), "ガス料金": billed}, right)


def raised(rates: Tables, adjustment: F, percent: int) -> Tables:
    """The month's tables, with each unit price changed by the percentage."""
    return [(m3, basic, cut_to_sen((unit + adjustment) * (100 + percent) / 100)) for m3, basic, unit in rates]


def full_name(utility: Utility) -> str:
    """A name that only one of the utility's districts has."""
    return "一般料金(東京地区等)" if utility is TOKYO else "一般料金"


def households(seed: int, bills: int, months: int, wrong: float = 0.005) -> Iterator[Invoice]:
    """On the three invented tariffs. One in twenty is prorated, and a wrong one is off by 5 to 5,000 yen."""
    random = Random(seed)
    for number in range(bills):
        utility, month = INVENTED[number % 3], shifted((2025, 1), number // 3 % months)
        prorated = random.choice([*range(5, 25), *range(36, 45)]) if random.random() < 0.05 else None
        days = prorated or random.randint(28, 33)
        usage = floor(random.lognormvariate(3.4, 0.9) * days / 30)
        billed = right = total(utility.tables, invented_adjustment(utility, month), usage, prorated)
        if random.random() < wrong:
            error = floor(5 * 1000 ** random.random())
            billed += error if error >= right or random.random() < 0.5 else -error
        end = date(*month, random.randint(1, 28))
        yield Invoice(row_of(number + 1, utility, end, days, usage, billed), right)


def invented_adjustment(utility: Utility, month: YearMonth) -> F:
    return F(Random(f"{utility.name}{month}").randint(-1500, 2500), 100)


def notice_rows(months: int) -> Iterator[dict[str, object]]:
    """What the invented utilities would have published."""
    for utility in INVENTED:
        for month in (shifted((2025, 1), by) for by in range(months)):
            for limit, basic, unit in utility.tables:
                yield {
                    "ガス会社": utility.name,
                    "契約": "一般料金",
                    "検針月": "{}-{:02}".format(*month),
                    "使用量の上限": limit,
                    "基本料金": f"{float(basic):.2f}",
                    "単位料金": f"{float(unit + invented_adjustment(utility, month)):.2f}",
                }
