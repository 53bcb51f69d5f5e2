"""Invented bills, and the steps that the tests in Chromium share."""

from decimal import Decimal

import pytest

from devtools.page import press, settle

openpyxl = pytest.importorskip("openpyxl")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)
# An invented utility's tables: the limit, the basic charge and the unit price.
TABLES = [(20, 858, Decimal("228.50")), (80, 1232, Decimal("209.80")), (None, 2112, Decimal("198.80"))]
PASTED = """料金表\t1か月のご使用量\t基本料金\t単位料金
A表\t0m3から20m3まで\t858.00円\t228.50円
B表\t20m3をこえ80m3まで\t1,232.00円\t209.80円
C表\t80m3をこえる場合\t2,112.00円\t198.80円"""
MARKUP = '<img src=x onerror="alert(1)">&amp;'


def charge(usage):
    basic, unit = next((b, u) for limit, b, u in TABLES if limit is None or usage <= limit)
    return int(basic + unit * usage)


def bills(usages=(5, 14, 33, 47, 62, 120), wrong=None, start="2026-09-11", end="2026-10-10"):
    """`wrong` has the yen by which a customer's bill is too high."""
    return [
        {
            "お客さま番号": f"{number:04}",
            "お客さま名": MARKUP if number == 3 else f"架空{number}号店",
            "事業者": "試験ガス",
            "契約種別": "一般料金",
            "使用期間開始日": start,
            "使用期間終了日": end,
            "使用量": usage,
            "ガス料金": charge(usage) + (wrong or {}).get(number, 0),
        }
        for number, usage in enumerate(usages, 1)
    ]


def renamed(rows):
    names = {"使用期間開始日": "FROM_DT", "使用期間終了日": "TO_DT", "使用量": "SURYO", "ガス料金": "KIN"}
    return [{names.get(key, key): value for key, value in row.items()} for row in rows]


def open_cell(page):
    press(page, "足りないもの", "link")
    press(page, "月の単価", "link")


def try_paste(page, text):
    open_cell(page)
    page.get_by_label("貼り付けた表").first.fill(text)
    press(page, "この単価表で試算する")


def paste(page):
    try_paste(page, PASTED)
    press(page, "保存して照合する")
    press(page, "足りないもの", "link")


def key(page, name):
    with page.expect_navigation():
        page.keyboard.press(name)
    settle(page)


def fetched(page, name, to):
    with page.expect_download(timeout=120_000) as download:
        page.get_by_role("link", name=name, exact=True).click()
    download.value.save_as(to / name)
    settle(page)
    return to / name


def states(page):
    return page.locator("tbody .state").all_inner_texts()
