"""Gas and electricity side by side, two customers to a page, with other charges in the total."""

from datetime import date, timedelta
from decimal import Decimal
from random import Random

from devtools.invoices.billing import Bill, Tariff, bills, digits, rates
from devtools.invoices.printing import month_day, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空あおばガス",
    "あおば得プラン",
    date(2026, 12, 1),
    rates("759.00", "195.48", (20, "164.12"), (50, "158.73"), (100, "154.09")),
    discount="電気セット割",
    discount_percent=3,
)


def draw(sheet: Sheet, random: Random) -> None:
    for at, bill in enumerate(bills(TARIFF, random, 6, "##-##-###-####")):
        if at % 2 == 0:
            sheet.page()
            sheet.rule(5, 148, 200, dashed=True)
        _notice(sheet, 148 * (at % 2), bill, random)


def _notice(sheet: Sheet, y: float, bill: Bill, random: Random) -> None:
    gas, kwh, other = bill.gas, random.randint(180, 620), random.choice((0, 418, 1320))
    energy, levy = Decimal("27.65") * kwh, int(Decimal("3.98") * kwh)
    power = int(Decimal("522.58") + energy) + levy
    total = gas.total + power + other
    sheet.holds(bill, total)
    sheet.text(12, y + 11, "ガス・電気ご使用量のお知らせ", 13, bold=True)
    sheet.text(198, y + 11, f"2026年12月分　　架空整骨院 {bill.site} 様", 9.5, "r")
    top = [
        ("ご使用番号", "請求予定金額（総計）", "ガス料金", "電気料金", "その他代金"),
        (bill.customer, yen(total), yen(gas.total), yen(power), yen(other)),
    ]
    sheet.grid(12, y + 17, (44, 46, 32, 32, 32), top, "crrrr", head=1, height=8, tint="#ededed")
    panel = [
        ("ご契約", TARIFF.name),
        ("ご使用期間(日数)", f"{month_day(bill.start)}～{month_day(bill.end)}({bill.days}日)"),
        ("ご使用量", f"{gas.usage}m³"),
        ("今回メーター指示数", bill.index),
        ("前回メーター指示数", bill.previous_index),
        ("基本料金", yen(gas.basic)),
        (f"従量料金 @{gas.unit}", yen(gas.volumetric)),
        (f"{TARIFF.discount}(3%)", yen(-gas.discount)),
        ("内ガス料金分消費税", yen(gas.tax)),
        ("前年同月ご使用量", f"{bill.last_year_usage}m³(32日)"),
    ]
    _panel(sheet, 12, y + 37, "ガ　ス", "#dcebf7", panel)
    first, last = bill.start - timedelta(2), bill.end - timedelta(2)
    panel = [
        ("ご契約", "ベースプランA"),
        ("ご使用期間(日数)", f"{month_day(first)}～{month_day(last)}({bill.days}日)"),
        ("ご使用量", f"{kwh}kWh"),
        ("検針日", month_day(last + timedelta(1))),
        ("供給地点特定番号", digits("06####################", random)),
        ("基本料金", "522.58円"),
        ("電力量料金", yen(energy)),
        ("再エネ賦課金", yen(levy)),
        ("内電気料金分消費税", yen(power // 11)),
        ("前年同月ご使用量", f"{kwh + 18}kWh(30日)"),
    ]
    _panel(sheet, 107, y + 37, "電　気", "#fdf0d0", panel)
    sheet.text(
        12,
        y + 121,
        f"口座振替予定日 {month_day(bill.after(13))}　　次回ガス検針予定日 {month_day(bill.after(31))}\n"
        f"一般料金と比べて、今月は {yen(gas.total // 14)} おトクです。",
        8.5,
    )
    sheet.text(198, y + 134, f"{TARIFF.utility}株式会社　登録番号 T0000000000035　消費税率10%", 8, "r")


def _panel(sheet: Sheet, x: float, y: float, title: str, tint: str, rows: list) -> None:
    sheet.grid(x, y, (91,), [(title,)], "C", size=10, tint=tint)
    sheet.grid(x, y + 7, (39, 52), rows, "Lr", height=6.8, size=8.5, lines="under")
    sheet.box(x, y, 91, 75)
