"""Builds `samples/` and `templates/`: python -m devtools.samples

All customers and bills are invented. Their amounts come from the reference calculation, not from the product.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from random import Random

from devtools import sample_inputs, sample_shops
from devtools.bills import NAMES, customers_bills, irregular, row_of, write_prices, write_table
from devtools.reference import RECONSTRUCTED, Bill, Prices, price
from reconcile.report.templates import TEMPLATES, write_template

ROOT = Path(__file__).parent.parent
INVENTED = "※ 架空のサンプルです。お客さま、請求、誤りはすべて架空です。"
# Published averages; tariffs/data/prices.csv has their sources.
PUBLISHED: Prices = {
    (2022, 8): {"lng": 152790, "lpg": 98160},
    (2022, 9): {"lng": 152010, "lpg": 96760},
    (2022, 10): {"lng": 141670, "lpg": 93300},
}
SUPPLIED: Prices = {
    (2009, 3): {"lng": 38200, "lpg": 43900},
    (2009, 4): {"lng": 36900, "lpg": 42600},
    (2016, 5): {"lng": 33420, "propane": 36800},
    (2016, 6): {"lng": 34100, "propane": 35900},
    (2016, 10): {"lng": 40800, "propane": 44100},
    (2016, 11): {"lng": 43500, "propane": 48200},
}
# The window of 2016-12 is left out of the price file, to show what can be done without one.
WITHHELD: Prices = {(2016, 12): {"lng": 45900, "propane": 53400}}

Row = dict[str, object]


def month_end(corrected: bool = False) -> list[Row]:
    """February 2023. The correction leaves one mistake as it was, and makes a new one of another."""
    random, mix = Random(2), {"minaminihon": (2023, 55, 70), "muroran": (2023, 45, 200)}
    planted = {
        "minaminihon": [
            "subsidy-missing",
            *["fuel-month"] * 9,
            "plan",
            "season",
            "proration-missing",
            "tax-added",
        ],
        "muroran": ["table", "meters", "late-price", "transposed", "usage", "unexplained", "rounding"],
    }
    rows = []
    for number, (bill, index) in enumerate(customers_bills(2, 320, 2, mix), 1001):
        if bill.tariff == "minaminihon":
            bill = replace(bill, annual=random.choice([720, 840, 960, 960, 2400]), meters=1)
        bill = irregular(random, bill) if random.random() < 0.08 else bill
        mistake = planted[bill.tariff].pop(0) if planted[bill.tariff] and number % 9 == 0 else ""
        bill = replace(bill, **{"meters": {"meters": 2}, "subsidy-missing": {"annual": 840}}.get(mistake, {}))
        if mistake == "proration-missing":
            bill = replace(bill, kind="開栓", start=bill.end - timedelta(11), usage=31)
        if corrected and mistake not in ("unexplained", "table"):
            mistake = "rounding" if mistake == "meters" else ""
        figures = price(bill, PUBLISHED, mistake, -1 if mistake == "fuel-month" else 1)
        row = row_of(number, bill, figures, index)
        if mistake == "unexplained":
            row |= {"ガス料金": figures.total + 1500, "消費税等相当額": (figures.total + 1500) // 11}
        rows.append(
            {key: value for key, value in row.items() if key not in ("契約最大使用量", "割引額", "当社都合")}
        )
    if not corrected:
        rows[40]["消費税等相当額"] += 1
        rows[57]["使用期間終了日"] = "2023/2/30"
        rows.insert(120, dict(rows[119]))
    for number in range(2001, 2007):
        usage = random.randint(12, 60)
        total = 1100 + 24_850 * usage // 100
        rows.append(
            {
                "お客さま番号": f"{number:010}",
                "お客さま名": f"架空需要家{number}",
                "契約種別": "一般料金",
                "検針区分": "定例",
            }
            | {
                "使用期間開始日": date(2023, 1, 17),
                "使用期間終了日": date(2023, 2, 14),
                "使用量": usage,
                "メーター数": 1,
            }
            | {"基本料金": 1100, "単位料金": 248.5, "ガス料金": total, "消費税等相当額": total // 11}
        )
    return [*rows, {"お客さま番号": "合計", "ガス料金": sum(row["ガス料金"] for row in rows)}]


def _changeover_bills(random: Random) -> Iterator[tuple[Bill, str]]:
    mistakes = {
        9: "split-by-days",
        23: "split-missing",
        31: "split-missing",
        48: "discount-missing",
        66: "fuel-rounding",
    }
    for at in range(150):
        end = date(2016, 10, 4) + timedelta(random.randrange(50))
        usage = 120 if at in mistakes else round(random.lognormvariate(0, 0.8) * 32)
        end = date(2016, 11, 1 + at % 5) if at in mistakes else end
        bill = Bill("yamanashi", end - timedelta(random.randint(28, 32)), end, usage)
        yield irregular(random, bill) if at % 11 == 5 else bill, mistakes.get(at, "")
    for at in range(70):
        end = date(2017, 4 if at < 45 else 5, random.randint(3, 26))
        bill = Bill("hamada", end - timedelta(random.randint(28, 31)), end, random.randint(25, 140))
        yield bill, {12: "edition", 30: "edition", 60: "season"}.get(at, "")
    for at in range(20):
        end = date(2009, 8 + at % 2, random.randint(3, 26))
        bill = Bill(
            "toyooka",
            end - timedelta(30),
            end,
            random.randint(900, 5000),
            random.choice("12"),
            maximum=random.randint(10, 40),
        )
        yield bill, {6: "edition"}.get(at, "")


def changeover() -> list[Row]:
    random, prices, rows = Random(3), {**SUPPLIED, **WITHHELD}, []
    for number, (bill, mistake) in enumerate(_changeover_bills(random), 3001):
        figures = price(bill, prices, mistake, old=RECONSTRUCTED)
        old, new, unit = figures.split or (None, None, None)
        row = row_of(number, bill, figures, random.randint(100, 9000))
        row |= {
            "料金表": figures.table or None,
            "旧使用量": old,
            "新使用量": new,
            "旧単位料金": unit and float(unit),
        }
        rows.append({key: value for key, value in row.items() if key not in ("契約年間使用量", "当社都合")})
    return [*rows, _under_another_reading(prices, dict.fromkeys(rows[0]))]


def _under_another_reading(prices: Prices, blank: Row) -> Row:
    """A closing on 27 March after the March reading, billed in the calendar month's season: winter."""
    bill = Bill("hamada", date(2017, 3, 9), date(2017, 3, 27), 52, kind="閉栓")
    figures = price(bill, prices, "season", old=RECONSTRUCTED)
    return {key: row_of(3999, bill, figures).get(key) for key in blank}


def contracts(rows: list[Row]) -> Iterator[Row]:
    for row in {row["お客さま番号"]: row for row in rows[:-1]}.values():
        listed = {"customer_id": row["お客さま番号"], "tariff": row["契約種別"], "start": date(2022, 6, 1)}
        yield listed | {"meters": row["メーター数"], "contract_annual": row.get("契約年間使用量")}
    switching = next(
        row for row in rows if row["契約種別"] == NAMES["minaminihon", "3"] and row["検針区分"] == "定例"
    )
    yield {
        "customer_id": switching["お客さま番号"],
        "tariff": NAMES["minaminihon", "2"],
        "signed": date(2022, 12, 20),
    }
    yield {"customer_id": "0000001900", "tariff": NAMES["muroran", ""], "start": date(2022, 6, 1)}


def build(root: Path = ROOT) -> None:
    samples, templates = root / "samples", root / "templates"
    for folder in (templates, samples / "chain", samples / "tokyo-gas"):
        folder.mkdir(parents=True, exist_ok=True)
    for kind in TEMPLATES:
        with (templates / f"{kind}.xlsx").open("wb") as out:
            write_template(out, kind, "ja")
    title = ["2023年2月検針分 ガス料金請求明細", INVENTED]
    write_table(samples / "month-end.xlsx", month_end(), title)
    write_table(samples / "month-end-corrected.xlsx", month_end(corrected=True), title)
    write_table(samples / "changeover.xlsx", changeover(), ["約款切替え前後の請求明細", INVENTED])
    write_prices(samples / "invented-prices.csv", SUPPLIED, "架空の価格 (invented)")
    sample_inputs.fill(
        samples / "contracts.xlsx",
        "contracts",
        {"contracts": [{**c, "customer_name": "架空"} for c in contracts(month_end())]},
    )
    sample_shops.build(samples / "shops-2026", INVENTED)
    sample_inputs.build(samples, INVENTED)


if __name__ == "__main__":
    build()
