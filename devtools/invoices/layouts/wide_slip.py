"""A wide preprinted slip in three panels: the reading, the charge with two months' prices, and a receipt."""

from datetime import date, timedelta
from decimal import Decimal
from random import Random

from devtools.invoices.billing import Tariff, bills, rates
from devtools.invoices.printing import figure, month_day, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空湾岸ガス", "一般料金", date(2026, 11, 1), rates("781.00", "176.42", (20, "160.13"), (80, "156.72"))
)
TINT = "#e2eef9"


def draw(sheet: Sheet, random: Random) -> None:
    sheet.ink, sheet.apart = "#1b4f8f", True
    for bill in bills(TARIFF, random, 5, "####-###-####", 150):
        gas, last = bill.gas, bill.last_month
        sheet.page(230, 115)
        sheet.holds(bill)
        sheet.text(7, 9, "ガスご使用量のお知らせ", 13, bold=True)
        sheet.text(160, 9, f"{TARIFF.utility}株式会社　登録番号 T0000000000041", 7, "r")
        sheet.value(7, 19, f"{bill.address}\n架空珈琲　{bill.site}　様")
        numbers = [("お客さま番号", bill.customer), ("供給地点特定番号", bill.supply_point)]
        sheet.grid(86, 14, (30, 44), numbers, "Ll", height=5.5, size=8, tint=TINT)
        sheet.value(7, 30, "2026年11月分", 11)
        sheet.text(86, 30, "ご契約種別", 8)
        sheet.value(117, 30, TARIFF.name, 8)
        reading = [
            ("検針月日(日数)", f"{month_day(bill.end)}({bill.days}日)"),
            ("ご使用期間", f"{month_day(bill.start)}～{month_day(bill.end)}"),
            ("ご使用量", f"{gas.usage} m³"),
            ("今回指示数", bill.index),
            ("前回指示数", bill.previous_index),
            ("メーター番号", bill.meter),
            ("次回検針予定日", month_day(bill.after(30))),
            ("前年同月ご使用量", f"{bill.last_year_usage} m³(31日)"),
            ("前月ご使用量", f"{last.usage} m³(30日)"),
        ]
        sheet.grid(7, 35, (31, 43), reading, "Lr", size=8.5, tint=TINT)
        sheet.grid(86, 35, (34, 40), [("請求予定金額", yen(gas.total))], "Lr", height=9, size=12, tint=TINT)
        lines = [
            ("(内消費税等 10%)", yen(gas.tax)),
            ("ガス基本料金", yen(gas.basic)),
            ("ガス従量料金", yen(gas.volumetric)),
            ("口座振替予定日", month_day(bill.after(11))),
        ]
        sheet.grid(86, 44, (34, 40), lines, "Lr", height=5.5, size=8, tint=TINT)
        sheet.text(86, 71, "単位料金(円/m³・税込)　今月の適用料金表", 7)
        sheet.value(143, 71, gas.table, 8)
        prices = [("料金表", "ご使用量", "11月検針", "12月検針")]
        for rate, band in zip(TARIFF.rates, ("0～20m³", "21～80m³", "81m³～"), strict=True):
            unit = gas.unit if rate.table == gas.table else rate.unit
            prices.append((rate.table, band, figure(unit), figure(unit + Decimal("1.34"))))
        sheet.grid(86, 74, (14, 22, 19, 19), prices, "CCrr", head=1, height=6, size=7.5, tint=TINT)
        sheet.text(7, 105, "本票で料金をいただくことはありません。　お問い合わせ 0000-000-041", 7)
        sheet.rule(165, 4, 0, 106, dashed=True)
        sheet.text(197, 11, "ガス料金等口座振替済領収証", 10, "c", bold=True)
        sheet.value(170, 21, f"架空珈琲　{bill.site}　様", 8)
        before = bill.previous_reading
        receipt = [
            ("年月分", "2026年10月分"),
            ("ご使用期間", f"{month_day(before - timedelta(29))}～{month_day(before)}"),
            ("ご使用量", f"{last.usage} m³"),
            ("領収金額", yen(last.total)),
            ("内消費税等", yen(last.tax)),
            ("振替日", month_day(bill.after(-19))),
        ]
        sheet.grid(170, 28, (20, 35), receipt, "Lr", size=8, tint=TINT)
        sheet.text(170, 78, f"上記金額をご指定の口座から領収しました。\n{TARIFF.utility}株式会社", 7)
        sheet.box(200, 87, 24, 14)
        sheet.text(212, 94, "印紙税申告納\n付につき架空\n税務署承認済", 6.5, "c")
