"""A handheld printer's slip in full-width figures, with this reading and the last in columns."""

from datetime import date
from decimal import Decimal
from random import Random

from devtools.invoices.billing import Tariff, bills, rates
from devtools.invoices.printing import month_day, wide, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空いずみガス",
    "一般料金",
    date(2026, 1, 1),
    rates("869.00", "219.73", (20, "195.06"), (70, "186.62")),
    discount="口座振替割引",
    discount_yen=55,
)


def draw(sheet: Sheet, random: Random) -> None:
    for bill in bills(TARIFF, random, 5, "#-####-#####"):
        gas = bill.gas
        sheet.page(80, 200)
        sheet.holds(bill)
        sheet.text(40, 8, f"{TARIFF.utility}からのお知らせ", 11, "c")
        sheet.text(40, 15, wide("＊＊ 2026年1月分 検針票 ＊＊"), 9, "c")
        sheet.text(
            4, 27, f"お客さま番号：{wide(bill.customer)}\n架空書房 {bill.site} 様\n契約：{TARIFF.name}", 8.5
        )
        sheet.rule(4, 35, 72, dashed=True)
        meter = [
            ("", "今　回", "前　回"),
            ("検針月日", wide(month_day(bill.end)), wide(month_day(bill.previous_reading))),
            ("指　針", wide(str(bill.index)), wide(str(bill.previous_index))),
            ("使用量", wide(f"{gas.usage}㎥"), wide(f"{bill.last_month.usage}㎥")),
        ]
        sheet.grid(3, 37, (20, 27, 27), meter, "Lrr", height=5.5, size=8.5, lines="")
        sheet.text(4.5, 62, wide(f"使用日数　{bill.days}日　　前年同月　{bill.last_year_usage}㎥"), 8)
        sheet.rule(4, 66, 72, dashed=True)
        parts = [
            ("基本料金", gas.basic),
            ("従量料金", gas.volumetric),
            *[(TARIFF.discount, -gas.discount)] * bool(gas.discount),
        ]
        for at, (label, amount) in enumerate(parts):
            sheet.text(4.5, 71 + 5.5 * at, label.ljust(10, "・"), 8.5)
            sheet.text(75.5, 71 + 5.5 * at, wide(yen(amount)), 8.5, "r")
        sheet.text(4.5, 91, "予定請求金額", 11, bold=True)
        sheet.text(75.5, 91, wide(yen(gas.total)), 12, "r", bold=True)
        sheet.text(75.5, 97, f"（内ガス料金分消費税　{wide(yen(gas.tax))}）", 8, "r")
        sheet.rule(4, 102, 72, dashed=True)
        sheet.text(4.5, 107, f"単位料金表（円／㎥）　今月の適用：{gas.table}", 8)
        prices = [
            (
                f"{rate.table}  " + (f"～{rate.up_to}㎥" if rate.up_to else "71㎥～"),
                gas.unit if rate.table == gas.table else rate.unit,
                rate.unit - Decimal("1.34"),
            )
            for rate in TARIFF.rates
        ]
        sheet.grid(
            3, 110, (28, 23, 23), [("区分", "1月分", "2月分"), *prices], "Lrr", height=5, size=8, lines=""
        )
        sheet.rule(4, 133, 72, dashed=True)
        sheet.text(
            4.5,
            141,
            wide(f"振替予定日　{month_day(bill.after(14))}\n次回検針日　{month_day(bill.after(30))}"),
            8.5,
        )
        sheet.text(
            4.5,
            158,
            wide(f"【前月分振替結果】\n12月分　{yen(bill.last_month.total)}\n上記金額を領収いたしました。"),
            8.5,
        )
        sheet.text(40, 180, f"{TARIFF.utility}株式会社\n登録番号T0000000000031\n電話 000-000-0031", 8, "c")
