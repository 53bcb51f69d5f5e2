"""Small workbooks and text files for the tests of reading. All customers and stores are invented."""

import csv
from datetime import date
from pathlib import Path

import xlsxwriter

from tests.support import tariff_text

HEADER = ["お客さま番号", "お客さま名", "契約種別", "使用期間開始日", "使用期間終了日", "使用量", "ガス料金"]
START, END = date(2026, 10, 11), date(2026, 11, 10)
_TABLES = ((20, 858, 22850), (80, 1232, 20980), (None, 2112, 19880))


def due(usage):
    """By the invented tariff below, in whole sen."""
    basic, unit = next((basic, unit) for limit, basic, unit in _TABLES if limit is None or usage <= limit)
    return basic + unit * usage // 100


def write_tariff():
    rates = (
        '{ table = "A", up_to = 20, basic = 858, unit = 228.50 },'
        '{ table = "B", up_to = 80, basic = 1232, unit = 209.80 },'
        '{ table = "C", basic = 2112, unit = 198.80 }'
    )
    text = tariff_text(rates, id='"trial"', utility='"試験ガス"', name='"一般料金"', effective="2024-04-01")
    Path("trial.toml").write_text(text, encoding="utf-8")
    return Path("trial.toml")


def row(customer="1001", name="山田", usage=131, over=0):
    return [customer, name, "一般料金", START, END, usage, due(usage) + over]


def book(sheets, name="bills.xlsx", merges=()):
    """`sheets` is rows, or rows by the sheet's name. Merges are on the first sheet."""
    with xlsxwriter.Workbook(name, {"default_date_format": "yyyy/mm/dd"}) as workbook:
        for title, rows in (sheets if isinstance(sheets, dict) else {"明細": sheets}).items():
            sheet = workbook.add_worksheet(title)
            for cells in merges if len(workbook.worksheets()) == 1 else ():
                sheet.merge_range(cells, "")
            for number, cells in enumerate(rows):
                sheet.write_row(number, 0, cells)
    return Path(name)


def text(rows, name="bills.csv", encoding="utf-8"):
    with Path(name).open("w", encoding=encoding, newline="") as out:
        csv.writer(out).writerows(rows)
    return Path(name)


def mapping(*lines):
    return text([["区分", "請求データでの表記", "項目"], *([*line, "読まない"] for line in lines)], "map.csv")
