"""A month of an invented utility's bills, in which faults can be planted. Its totals are worked out here."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from random import Random

from tests.support import tariff_text

BASIC, UNIT, DISCOUNT = 1000, Decimal("200.37"), 330


def write_tariff(folder=Path("tariffs")):
    folder.mkdir(exist_ok=True)
    more = f"[discount]\nfixed = {DISCOUNT}"
    (folder / "test.toml").write_text(
        tariff_text(f"{{ basic = {BASIC}, unit = {UNIT} }}", more), encoding="utf-8"
    )
    return folder


def total(usage, basic=BASIC, unit=UNIT, discount=DISCOUNT):
    return int(basic + unit * usage) - discount


def month(count, fault=lambda row: {}, number=3, seed=1):
    """Each district is read on its own day. `fault` gives the figures that a row is wrongly billed on."""
    random, rows = Random(seed), []
    for at in range(1, count + 1):
        district = random.randint(1, 10)
        row = {
            "連番": at,
            "お客さま番号": f"{at:05}",
            "契約種別": "架空契約",
            "営業所": random.choice(["本社", "東", "西"]),
            "検針区": f"{district:02}",
            "支払方法": random.choice(["口座振替", "払込", "カード"]),
            "前回検針日": date(2021, number - 1, 2 * district),
            "今回検針日": date(2021, number, 2 * district),
            "使用量": random.randint(8, 60),
        }
        rows.append(row | {"ガス料金": total(row["使用量"], **(fault(row) or {}))})
    return rows


def no_discount(is_hit):
    return lambda row: is_hit(row) and {"discount": 0}


IN_DISTRICT_7 = no_discount(lambda row: row["検針区"] == "07")
