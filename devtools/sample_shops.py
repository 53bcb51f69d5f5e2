"""The sample that the demo opens on: a chain's bills of 2026, and their rates as the utilities' notices."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from random import Random

from devtools.bills import write_table
from devtools.unpriced import (
    INVENTED,
    OSAKA,
    TOHO,
    TOKYO,
    Tables,
    Utility,
    YearMonth,
    invented_adjustment,
    rates_in,
    row_of,
    shifted,
    total,
)
from reconcile.report.rates.workbook import write_ticked

MONTHS = ((2026, 9), (2026, 10), (2026, 11))
UTILITIES = (TOKYO, OSAKA, TOHO, INVENTED[0])
_SHOPS = 48
# Invented LNG and LPG prices, within the allowances of the shipped estimates.
_PRICES = {(2026, 9): (93000, 122600), (2026, 10): (100670, 124860), (2026, 11): (106480, 119890)}
_REMARK = "見本です。単位料金は架空の原料価格から求めたもので、事業者の公表値ではありません。"


def _rates(utility: Utility, month: YearMonth) -> tuple[Tables, Fraction]:
    if utility in INVENTED:
        return utility.tables, invented_adjustment(utility, month)
    return rates_in(utility, month, _PRICES)


def bills() -> Iterator[dict[str, object]]:
    """Three are wrong: September's price in October, 5,000 yen more, and a tenth more."""
    random, rates = Random(2026), {(u.name, month): _rates(u, month) for u in UTILITIES for month in MONTHS}
    for shop in range(1, _SHOPS + 1):
        utility, day = UTILITIES[shop % 4], random.randint(3, 26)
        size = random.randint(80, 210) if utility in INVENTED else random.randint(40, 450)
        for month in MONTHS:
            end, usage = date(*month, day), round(size * random.uniform(0.9, 1.1))
            priced_as = MONTHS[0] if (shop, month) == (8, MONTHS[1]) else month
            amount = total(*rates[utility.name, priced_as], usage)
            amount += {(14, MONTHS[2]): 5000, (23, MONTHS[1]): amount // 10}.get((shop, month), 0)
            row = row_of(
                5000 + shop, utility, end, (end - date(*shifted(month, -1), day)).days, usage, amount
            )
            yield {"店舗名": f"架空 {shop} 号店", **row}


def ticked() -> Iterator[dict[str, object]]:
    for utility in UTILITIES:
        for month in MONTHS:
            rates, adjustment = _rates(utility, month)
            for table, (limit, basic, unit) in zip("ABCDEFGH", rates, strict=False):
                yield {
                    "ticked": "○",
                    "utility": utility.name,
                    "tariff": "一般料金(東京地区等)" if utility is TOKYO else "一般料金",
                    "reading_month": "{}-{:02}".format(*month),
                    "table": table,
                    "up_to": limit,
                    "basic": Decimal(int(basic * 100)) / 100,
                    "unit_price": Decimal(int((unit + adjustment) * 100)) / 100,
                    "illustrative": "○",
                    "remark": _REMARK,
                }


def build(folder: Path, invented: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_table(folder / "bills.xlsx", list(bills()), ["2026年9～11月 店舗別ガス料金", invented])
    with (folder / "rates-ticked.xlsx").open("wb") as out:
        write_ticked(out, list(ticked()), "ja")
