"""A roll of boxed figures under their labels, with a subsidy in the unit price and a period over New Year."""

from datetime import date
from decimal import Decimal
from random import Random

from devtools.invoices.billing import Tariff, bills, rates
from devtools.invoices.printing import month_day, yen
from devtools.invoices.sheet import BLACK, WHITE, Sheet

TARIFF = Tariff(
    "架空こまちガス",
    "一般料金",
    date(2026, 1, 1),
    rates("792.00", "224.18", (15, "199.87"), (90, "187.44")),
    subsidy=8,
)


def draw(sheet: Sheet, random: Random) -> None:
    style = {"height": 6, "size": 8, "head": 1}
    for bill in bills(TARIFF, random, 5, "####-###-##-##"):
        gas = bill.gas
        net = gas.unit - gas.subsidy
        sheet.page(88, 215)
        sheet.holds(bill)
        sheet.box(4, 5, 80, 9, BLACK)
        sheet.text(44, 9.5, "検針結果のお知らせ", 12, "c", color=WHITE)
        sheet.text(4, 19, "2026年 1月分", 11)
        sheet.text(84, 19, f"架空ベーカリー {bill.site} 様", 8, "r")
        sheet.grid(4, 24, (46, 34), [("お客様コード", "ご契約"), (bill.customer, TARIFF.name)], "cc", **style)
        period = f"{bill.start.month}/{bill.start.day}～{bill.end.month}/{bill.end.day}"
        sheet.grid(
            4,
            38,
            (26, 54),
            [("ガス検針日", "ご使用期間（日数）"), (month_day(bill.end), f"{period}（{bill.days}日）")],
            "cc",
            **style,
        )
        meter = [
            ("当月指示数", "前月指示数", "当月ご使用量"),
            (f"{bill.index:05}", f"{bill.previous_index:05}", f"{gas.usage}㎥"),
        ]
        sheet.grid(4, 52, (26, 26, 28), meter, "ccc", **style)
        sheet.grid(
            4, 67, (80,), [("今月のガス料金（税込）",), (yen(gas.total),)], "c", height=8, size=12, head=1
        )
        parts = [
            ("基本料金", "従量料金", "内消費税(10%)"),
            (yen(gas.basic), yen(net * gas.usage), yen(gas.tax)),
        ]
        sheet.grid(4, 85, (26, 28, 26), parts, "rrr", **style)
        prices = [
            ("当月適用単位料金", "翌月適用単位料金"),
            (f"{net}円({gas.table})", f"{net + Decimal('3.12')}円({gas.table})"),
        ]
        sheet.grid(4, 99, (40, 40), prices, "cc", **style)
        if gas.subsidy:
            sheet.text(4, 115, "※単位料金は政府の支援による値引き（8円/㎥）後です。", 7)
        past = [
            ("先月使用量", "前年同月使用量"),
            (f"{bill.last_month.usage}㎥(30日)", f"{bill.last_year_usage}㎥(33日)"),
        ]
        sheet.grid(4, 120, (40, 40), past, "cc", **style)
        sheet.grid(
            4,
            134,
            (40, 40),
            [("振替予定日", "次回検針日"), (month_day(bill.after(15)), month_day(bill.after(29)))],
            "cc",
            **style,
        )
        sheet.rule(2, 151, 84, dashed=True)
        sheet.text(44, 157, "ガス料金領収証（口座振替）", 10, "c")
        last = bill.last_month
        receipt = [
            ("領収年月分", "ご使用量", "領収金額"),
            ("2025年12月分", f"{last.usage}㎥", yen(last.total)),
        ]
        sheet.grid(4, 162, (29, 23, 28), receipt, "ccr", **style)
        sheet.text(
            4, 179, f"{month_day(bill.after(-16))}に領収いたしました。（内消費税 {yen(last.tax)}）", 7.5
        )
        sheet.text(
            44, 195, f"{TARIFF.utility}株式会社\n登録番号 T0000000000021\nお問い合わせ 0120-000-021", 8, "c"
        )
