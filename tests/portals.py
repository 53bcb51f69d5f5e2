"""Forty supplies on five invented utilities, with files that name none. Priced by plain arithmetic."""

import random
from decimal import Decimal

from tests.support import write_csv

UTILITIES = ("あおば架空ガス", "かえで架空ガス", "さつき架空ガス", "たちばな架空ガス", "なぎさ架空ガス")
# Each contract's limits, basic charges and unit prices in October 2026, for the first utility.
_TABLES = {
    "一般料金": ((20, 825, "231.40"), (80, 1210, "212.15"), (None, 2530, "195.65")),
    "業務用契約": ((None, 5500, "168.72"),),
    "空調契約": ((None, 3300, "141.08"),),
}
_CONTRACTS = [*["一般料金"] * 3, *["業務用契約"] * 3, *["空調契約"] * 2]
# What each utility's unit prices moved by in November.
CHANGES = dict(zip(UTILITIES, map(Decimal, ("2.31", "1.78", "-0.89", "3.05", "0.44")), strict=True))


def tables(utility, contract, month=10):
    at, change = UTILITIES.index(utility), CHANGES[utility] if month == 11 else 0
    return [
        (limit, basic + 110 * at, Decimal(unit) + Decimal("7.13") * at + change)
        for limit, basic, unit in _TABLES[contract]
    ]


def bills(utility, month):
    at, rows = UTILITIES.index(utility), []
    for number, contract in enumerate(_CONTRACTS):
        usual = random.Random(10 * at + number).randrange(40, 900)
        usage = usual + (month - 10) * (usual // 9)
        own = tables(utility, contract, month)
        basic, unit = next((b, u) for limit, b, u in own if limit is None or usage <= limit)
        rows.append(
            {
                "お客さま番号": f"{at + 1}7{number}-550{number}",
                "ご使用場所名称": f"架空{8 * at + number + 1}号店",
                "ご契約種別": contract,
                "使用期間": f"2026/{month - 1}/{number + 6}～2026/{month}/{number + 5}",
                "ご使用量": usage,
                "ガス料金": int(basic + unit * usage),
            }
        )
    return rows


def write_month(folder, month):
    folder.mkdir()
    for at, utility in enumerate(UTILITIES, 1):
        write_csv(folder / f"meisai_2026{month}_{at}.csv", bills(utility, month))
    return folder


def notice(utility):
    """October's, as its page prints it."""
    for contract in _TABLES:
        yield [f"{utility} {contract} 2026年10月検針分"]
        yield ["料金表", "1か月のご使用量", "基本料金", "単位料金"]
        below = 0
        for name, (limit, basic, unit) in zip("ABC", tables(utility, contract), strict=False):
            band = f"{below}m3をこえ{limit}m3まで" if limit else f"{below}m3をこえる場合"
            yield [
                name,
                band if below else f"0m3から{limit}m3まで" if limit else "",
                f"{basic:,}円",
                f"{unit}円",
            ]
            below = limit
        yield []
