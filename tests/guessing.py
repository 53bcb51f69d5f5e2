"""An invented utility with two plans and two districts, and its bills worked out by hand."""

from math import floor
from pathlib import Path

import reconcile
from tests.support import tariff_text, write_csv

# The basic charge and June's unit price. Each month's is 3 yen above the one before.
RATES = {"空調契約1種": (3000, 150), "空調契約2種": (1000, 200), "一般料金(北地区)": (900, 210)}
RATES["一般料金(南地区)"] = (900, 204)
USAGES = (15, 35, 60, 120, 250, 45, 75, 300)
_MONTHS = range(4, 9)


class Checked(list):
    """The rows of a check."""

    def __init__(self, export, **options):
        super().__init__(done := reconcile.check(export, **options))
        self.is_ready = done.summary.clean


def total(contract, usage, month=6):
    basic, unit = RATES[contract]
    return floor(basic + (unit + 3 * (month - 6)) * usage)


def write_rates():
    """Return the files of 架空ガス's three tariffs and their notices, for April to August 2026."""
    plans = ", ".join(f'{{ plan = "{n}", basic = 1, unit = 1 }}' for n in "12")
    names = '[plans]\n1 = ["空調契約1種"]\n2 = ["空調契約2種"]'
    texts = {"aircon": tariff_text(plans, names, id='"aircon"', name='"空調契約"')}
    for id_, district in (("north", "北"), ("south", "南")):
        name = f'"一般料金({district}地区)"'
        texts[id_] = tariff_text(top='aliases = ["一般料金"]', id=f'"{id_}"', name=name)
    for id_, text in texts.items():
        Path(f"{id_}.toml").write_text(text, encoding="utf-8")
    rows = [
        {"事業者": "架空ガス", "契約": name, "検針月": f"2026-{month:02}"}
        | {"基本料金": basic, "調整単位料金": unit + 3 * (month - 6)}
        for name, (basic, unit) in RATES.items()
        for month in _MONTHS
    ]
    return [*(f"{id_}.toml" for id_ in texts), write_csv("notice.csv", rows)]


def bill(number, usage, yen, contract, month_header=None, month=6, utility="架空ガス"):
    """With a `month_header` it has that column in place of its dates."""
    row = {
        "お客さま番号": f"C{number}",
        "事業者": utility,
        "契約種別": contract,
        "使用量": usage,
        "ガス料金": yen,
    }
    dates = {"使用期間開始日": f"2026-{month - 1:02}-11", "使用期間終了日": f"2026-{month:02}-10"}
    row |= {month_header: f"2026-{month:02}"} if month_header else dates
    return {key: value for key, value in row.items() if value is not None}


def bills(priced_as, named, priced_in=6, **more):
    """One for each of the `USAGES`. `priced_as` is a contract, or a list with one for each bill."""
    contracts = [priced_as] * len(USAGES) if isinstance(priced_as, str) else priced_as
    return [
        bill(number, usage, total(contract, usage, priced_in), named, **more)
        for number, (usage, contract) in enumerate(zip(USAGES, contracts, strict=True))
    ]
