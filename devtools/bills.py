"""Invented prices, customers and bills, all from seeds."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path
from random import Random

import xlsxwriter

from devtools.reference import MISTAKES, Bill, Figures, Prices, price, shifted

NAMES = {
    ("yamanashi", ""): "家庭用高効率給湯器契約",
    ("hamada", ""): "家庭用ガス暖房契約",
    **{("minaminihon", plan): f"小型空調契約{plan}種" for plan in "123"},
    ("toyooka", "1"): "業務用季節別契約第一種",
    ("toyooka", "2"): "業務用季節別契約第二種",
    ("muroran", ""): "シニア・エコ割契約",
}
# Each tariff in a year that its edition's tax rate allows, with its share of customers and its median usage.
MIX = {
    "yamanashi": (2017, 70, 30),
    "hamada": (2018, 15, 55),
    "muroran": (2023, 7, 260),
    "minaminihon": (2023, 7, 90),
    "toyooka": (2010, 1, 2200),
}
SEASON = (1.7, 1.65, 1.4, 1.1, 0.85, 0.65, 0.5, 0.45, 0.5, 0.7, 1.05, 1.45)
_ENDS = {
    "yamanashi": [(date(2016, 10, 10), 45), (date(2016, 6, 1), 1100)],
    "hamada": [(date(2017, 3, 25), 45), (date(2016, 12, 1), 900)],
    "minaminihon": [(date(2023, 3, 1), 500)],
    "toyooka": [(date(2009, 8, 1), 45), (date(2009, 8, 1), 1500)],
    "muroran": [(date(2022, 7, 1), 700)],
}


@cache
def invented_prices() -> Prices:
    """They swing widely, so that rises, falls and caps all occur."""
    random = Random(1)
    windows = [shifted(2008, 10, step) for step in range(200)]
    return {
        window: {fuel: 10 * random.randint(3000, 14500) for fuel in ("lng", "lpg", "propane")}
        for window in windows
    }


def write_prices(path: Path, prices: Prices, source: str = "Invented") -> Path:
    rows = [
        {
            "from": "{}-{:02}".format(*first),
            "to": "{}-{:02}".format(*shifted(*first, 2)),
            "lng": None,
            "lpg": None,
            "propane": None,
        }
        | dict(fuels)
        | {"source": source, "illustrative": "TRUE"}
        for first, fuels in prices.items()
    ]
    return write_table(path, rows)


def _contract(random: Random, tariff: str, end: date, usage: int) -> Bill:
    plan = random.choice([plan for name, plan in NAMES if name == tariff])
    maximum = random.randint(6, 60) if tariff == "toyooka" else None
    annual = random.choice([600, 800, 900, 950, 1500, 3000]) if tariff == "minaminihon" else None
    return Bill(tariff, end - timedelta(29), end, usage, plan, maximum=maximum, annual=annual)


def any_bill(random: Random) -> Bill:
    """Any route through the five tariffs, with the changeovers and odd periods overweighted."""
    tariff = random.choice([*MIX, "yamanashi"])
    first, span = random.choice(_ENDS[tariff])
    end = first + timedelta(random.randrange(span))
    usage = round(random.lognormvariate(0, 1.3) * MIX[tariff][2] * 1.5) * (random.random() > 0.02)
    days = random.randint(28, 33) if random.random() < 0.5 else random.randint(2, 45)
    return replace(
        _contract(random, tariff, end, usage),
        start=end - timedelta(days - 1),
        kind=random.choice(["定例"] * 5 + ["開栓", "閉栓", "開閉栓", "契約開始"]),
        meters=random.choice([1, 1, 1, 2, 3]),
        utility_caused=random.random() < 0.1,
    )


def with_mistake(random: Random, mistake: str) -> tuple[Bill, Figures]:
    """A bill on which the mistake changes the total."""
    while True:
        bill = any_bill(random)
        if mistake == "subsidy-undue" and (bill.end < date(2023, 10, 1) or bill.start < date(2023, 9, 2)):
            continue  # While the government paid 30 yen, this is another interpretation.
        figures = price(bill, invented_prices(), mistake, random.choice((-1, 1)))
        if figures.total != price(bill, invented_prices()).total:
            return bill, figures


def _decimal(value: Fraction) -> Decimal:
    return Decimal(value.numerator) / value.denominator


def row_of(number: int, bill: Bill, figures: Figures, index: int = 1000) -> dict[str, object]:
    return {
        "お客さま番号": f"{number:010}",
        "お客さま名": f"架空需要家{number}",
        "契約種別": NAMES[bill.tariff, bill.plan],
        "検針区分": bill.kind,
        "使用期間開始日": bill.start,
        "使用期間終了日": bill.end,
        "前回指針": index,
        "今回指針": index + bill.usage,
        "使用量": bill.usage,
        "メーター数": bill.meters,
        "契約最大使用量": bill.maximum,
        "契約年間使用量": bill.annual,
        "当社都合": "有" if bill.utility_caused else None,
        "基本料金": _decimal(figures.basic),
        "単位料金": _decimal(figures.unit),
        "割引額": figures.discount or None,
        "ガス料金": figures.total,
        "消費税等相当額": figures.tax,
    }


def customers_bills(
    seed: int, customers: int, month: int, mix: Mapping[str, tuple[int, int, int]] = MIX
) -> Iterator[tuple[Bill, int]]:
    """Each customer's regular bill in one month, with its first index. The months of one seed follow on."""
    random = Random(seed)
    for _ in range(customers):
        tariff = random.choices(list(mix), [share for _, share, _ in mix.values()])[0]
        year, _, median = mix[tariff]
        day, size = random.randint(2, 27), random.lognormvariate(0, 0.55) * median
        swing, index = random.uniform(0.3, 1.6), random.randint(0, 60_000)
        usages = [round(size * SEASON[at] ** swing * random.uniform(0.8, 1.2)) for at in range(12)]
        meters = 2 if random.random() < 0.01 else 1
        bill = _contract(random, tariff, date(year, month, day), usages[month - 1])
        start = date(*shifted(year, month, -1), day) + timedelta(1)
        if tariff == "minaminihon" and month == 1:
            start = date(year, 1, 1)  # Its edition's first day.
        yield replace(bill, start=start, meters=meters), index + sum(usages[: month - 1])


def irregular(random: Random, bill: Bill) -> Bill:
    kind = random.choice(["開栓", "開栓", "閉栓", "閉栓", "定例"])
    days = random.choice([22, 23, 24, 36, 37, 38]) if kind == "定例" else random.randint(3, 33)
    return replace(bill, kind=kind, start=bill.end - timedelta(days - 1), usage=bill.usage * days // 30)


def month_rows(
    seed: int, customers: int, month: int = 2, wrong: float = 0.01, odd: float = 0.1
) -> Iterator[tuple[dict[str, object], int]]:
    """Rows of an export, each with its right total."""
    random, priced = Random(f"{seed}/{month}"), cache(lambda *key: price(key[0], invented_prices(), *key[1:]))
    for number, (bill, index) in enumerate(customers_bills(seed, customers, month), 1):
        bill = irregular(random, bill) if random.random() < odd else bill
        figures = right = priced(bill)
        if random.random() < wrong:
            while figures.total == right.total:
                figures = priced(bill, random.choice(MISTAKES), random.choice((-1, 1)))
        yield row_of(number, bill, figures, index), right.total


def write_table(path: Path, rows: Iterable[Mapping[str, object]], titles: Sequence[str] = ()) -> Path:
    """As CSV or xlsx, by its suffix. The first row's keys are the header."""
    rows = iter(rows)
    first = next(rows)
    header = list(first)
    lines = ([row.get(key) for key in header] for part in ([first], rows) for row in part)
    if path.suffix == ".csv":
        with path.open("w", encoding="utf-8-sig", newline="") as out:
            writer = csv.writer(out, lineterminator="\n")
            writer.writerows([*([title] for title in titles), header])
            writer.writerows(lines)
        return path
    with xlsxwriter.Workbook(
        path, {"default_date_format": "yyyy/mm/dd", "strings_to_formulas": False}
    ) as book:
        book.set_properties({"created": datetime(2026, 1, 1)})
        sheet = book.add_worksheet("請求明細")
        sheet.set_column(0, len(header), 14)
        sheet.write_column(0, 0, titles)
        sheet.write_row(len(titles), 0, header, book.add_format({"bold": True, "bottom": 1}))
        for number, line in enumerate(lines, len(titles) + 1):
            sheet.write_row(number, 0, line)
    return path
