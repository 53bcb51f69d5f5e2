"""A portal's page printed from a browser: this month beside last month and last year, then its breakdown."""

from dataclasses import replace
from datetime import date, timedelta
from random import Random

from devtools.invoices.billing import Tariff, bills, charge, rates
from devtools.invoices.printing import full_date, month_day, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空山手ガス",
    "あきないプラン",
    date(2026, 7, 1),
    rates("858.00", "209.33", (15, "186.12"), (90, "173.69")),
    discount="口座振替割引",
    discount_yen=55,
)
BLUE, TINT = "#20509e", "#eef1f6"


def span(end: date, days: int) -> str:
    return f"{month_day(end - timedelta(days - 1))}～{month_day(end)}"


def draw(sheet: Sheet, random: Random) -> None:
    for bill in bills(TARIFF, random, 5, "###-####-###", 170):
        gas = bill.gas
        last_year = charge(TARIFF, bill.last_year_usage)
        months = gas, bill.last_month, replace(last_year, unit=last_year.unit - 6)
        sheet.page()
        sheet.holds(bill)
        sheet.text(8, 6, "2026/08/03 9:42", 7)
        sheet.text(105, 6, f"検針結果照会 | {TARIFF.utility} マイページ", 7, "c")
        sheet.text(15, 19, f"{TARIFF.utility} マイページ", 14, color=BLUE, bold=True)
        sheet.text(195, 19, "株式会社架空美容 様　｜　ログアウト", 8, "r")
        sheet.box(15, 26, 180, 9, BLUE, False)
        for at, tab in enumerate(
            ("ホーム", "検針結果照会", "お支払い状況", "各種お手続き", "よくあるご質問")
        ):
            sheet.text(33 + 36 * at, 30.5, tab, 9, "c", color="#ffffff")
        sheet.text(15, 45, "Web検針票（2026年7月検針分）", 14)
        sheet.text(195, 45, "＜ 前の月　｜　次の月 ＞", 8, "r", color=BLUE)
        sheet.text(15, 55, f"お客さま番号：{bill.customer}（{bill.site}）　　料金メニュー：{TARIFF.name}")
        year_ago = bill.end.replace(year=2025) + timedelta(1)
        compared = [
            ("", "当月\n2026年7月", "前月\n2026年6月", "前年同月\n2025年7月"),
            ("検針日", *map(full_date, (bill.end, bill.previous_reading, year_ago))),
            ("ご使用期間", span(bill.end, bill.days), span(bill.previous_reading, 31), span(year_ago, 30)),
            ("ご使用日数", f"{bill.days}日", "31日", "30日"),
            ("ご使用量", *(f"{month.usage} m³" for month in months)),
            ("ガス料金（税込）", *(yen(month.total) for month in months)),
            ("お支払い状況", "振替予定", "お支払い済み", "お支払い済み"),
        ]
        sheet.grid(15, 62, (42, 46, 46, 46), compared, "Lrrr", head=1, height=10, tint=TINT)
        sheet.text(15, 143, "当月の料金内訳", 11, color=BLUE, bold=True)
        lines = [
            (f"基本料金（{gas.table}表）", yen(gas.basic)),
            (f"従量料金（単位料金 {gas.unit}円）", yen(gas.volumetric)),
            *[(TARIFF.discount, yen(-gas.discount))] * bool(gas.discount),
            ("ガス料金（税込）", yen(gas.total)),
            ("（消費税等相当額）", f"（{yen(gas.tax)}）"),
        ]
        sheet.grid(15, 148, (66, 34), lines, "Lr", height=9, lines="under")
        sheet.text(125, 143, "メーター情報", 11, color=BLUE, bold=True)
        meter = [
            ("今回メーター指示数", f"{bill.index:05}"),
            ("前回メーター指示数", f"{bill.previous_index:05}"),
            ("メーター番号", bill.meter),
            ("次回検針予定日", month_day(bill.after(31))),
        ]
        sheet.grid(125, 148, (42, 28), meter, "Lr", height=9, lines="under")
        notes = "※単位料金には原料費調整額を含みます。\n※この画面は適格請求書ではありません。"
        sheet.text(15, 206, notes, 8)
        sheet.text(8, 291, "https://mypage.yamate-gas.example/meter/202607", 7)
        sheet.text(202, 291, "1/1", 7, "r")
