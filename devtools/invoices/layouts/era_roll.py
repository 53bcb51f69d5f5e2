"""A meter reader's paper roll: 和暦, letter-spaced labels, a meter exchange, and last month's receipt."""

from datetime import date
from decimal import Decimal
from random import Random

from devtools.invoices.billing import Tariff, bills, rates
from devtools.invoices.printing import era_date, month_day, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空あさひガス",
    "一般料金",
    date(2026, 11, 1),
    rates("814.00", "212.46", (20, "188.15"), (100, "176.93")),
)


def draw(sheet: Sheet, random: Random) -> None:
    for at, bill in enumerate(bills(TARIFF, random, 5, "###-####-###")):
        gas, old = bill.gas, bill.gas.usage // 3
        sheet.page(80, 235)
        sheet.holds(bill)
        sheet.text(40, 9, "ガスご使用量のお知らせ", 13, "c", bold=True)
        sheet.text(40, 15, "令和 8年11月分（適格請求書）", 9, "c")
        sheet.text(5, 24, f"{bill.address}\n架空商事 {bill.site} 様", 9)
        indexes = [("今回指針", bill.index), ("前回指針", bill.previous_index)]
        if at % 3 == 1:
            indexes = [
                ("今回指針", gas.usage - old),
                ("取付時指針", 0),
                ("取外時指針", bill.previous_index + old),
                indexes[1],
                ("旧メーター使用量", f"{old}m3"),
            ]
        reading = [
            ("お客さま番号", bill.customer),
            ("ご契約種別", TARIFF.name),
            ("検針日", era_date(bill.end)),
            ("ご使用期間", f"{month_day(bill.start)}～{month_day(bill.end)}"),
            ("ご使用日数", f"{bill.days}日"),
            *indexes,
            ("ご使用量", f"{gas.usage}m3"),
        ]
        y = sheet.grid(4, 31, (32, 40), reading, "Sr", height=5, size=8.5, lines="")
        sheet.grid(4, y + 2, (32, 40), [("請求予定金額", yen(gas.total))], "Lr", height=9, size=12)
        parts = [
            ("基本料金", yen(gas.basic)),
            ("従量料金", yen(gas.volumetric)),
            ("内消費税等(10%)", yen(gas.tax)),
            ("口座振替予定日", month_day(bill.after(12))),
            ("次回検針予定日", month_day(bill.after(30))),
            ("前月ご使用量", f"{bill.last_month.usage}m3"),
            ("前年同月ご使用量", f"{bill.last_year_usage}m3(31日)"),
        ]
        y = sheet.grid(4, y + 13, (32, 40), parts, "Sr", height=5, size=8.5, lines="")
        prices = [
            ("単位料金(円/m3)", "当月", "翌月"),
            (f"料金表{gas.table}", gas.unit, gas.unit + Decimal("1.78")),
        ]
        y = sheet.grid(4, y + 2, (30, 21, 21), prices, "Crr", height=5.5, size=8, head=1)
        sheet.rule(2, y + 5, 76, dashed=True)
        sheet.text(40, y + 11, "口座振替済領収証（前月分）", 10, "c")
        receipt = [
            ("年月分", "令和 8年10月分"),
            ("ご使用量", f"{bill.last_month.usage}m3"),
            ("領収金額", yen(bill.last_month.total)),
            ("内消費税等", yen(bill.last_month.tax)),
            ("振替日", era_date(bill.after(-18))),
        ]
        y = sheet.grid(4, y + 15, (32, 40), receipt, "Sr", height=5, size=8.5, lines="")
        sheet.text(40, y + 4, "上記金額をご指定の口座より領収いたしました。", 7, "c")
        sheet.text(
            40,
            y + 14,
            f"{TARIFF.utility}株式会社\n登録番号 T0000000000011\nTEL 0120-000-011　検針員 027",
            8,
            "c",
        )
