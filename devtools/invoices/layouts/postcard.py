"""A preprinted postcard: values apart from the form, a subsidy, and no year on a period over New Year."""

from datetime import date
from decimal import Decimal
from random import Random

from devtools.invoices.billing import Tariff, bills, rates
from devtools.invoices.printing import figure, month_day
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空しおかぜ瓦斯",
    "一般契約",
    date(2026, 1, 1),
    rates("902.00", "231.77", (18, "201.52"), (67, "190.08")),
    subsidy=10,
)


def draw(sheet: Sheet, random: Random) -> None:
    sheet.apart, sheet.ink = True, "#17578f"
    style = {"size": 8, "tint": "#dfedf8"}
    for at, bill in enumerate(bills(TARIFF, random, 5, "##-###-####-#")):
        gas = bill.gas
        sheet.page(290, 148, turn=("", "righted", "sideways")[at % 3])
        sheet.holds(bill)
        sheet.text(50, 10, "郵便はがき", 10, "c", spread=36)
        sheet.box(8, 14, 22, 20)
        sheet.text(19, 24, "料金後納\n郵便", 9, "c")
        sheet.value(24, 55, f"〒000-0012\n{bill.address}\n\n架空フーズ株式会社\n{bill.site}　御中", 11)
        sheet.text(
            12, 125, f"{TARIFF.utility}株式会社\n架空市港町1-1　電話 0120-000-012\n登録番号 T0000000000012", 9
        )
        for fold in (96, 193):
            sheet.rule(fold, 3, 0, 142, dashed=True)
        sheet.text(101, 11, "ガスご使用量のお知らせ", 11, bold=True)
        sheet.text(169, 11, "年")
        sheet.text(181, 11, "月分")
        sheet.value(168, 11, "2026", 10, "r")
        sheet.value(179, 11, "1", 10, "r")
        sheet.grid(
            101,
            17,
            (48, 40),
            [("お客さま番号", "ご契約種別"), (bill.customer, TARIFF.name)],
            "cc",
            head=1,
            **style,
        )
        period = [
            ("今回検針日", "ご使用期間", "日数"),
            (month_day(bill.end), f"{month_day(bill.start)}～{month_day(bill.end)}", bill.days),
        ]
        sheet.grid(101, 34, (24, 50, 14), period, "ccc", head=1, **style)
        meter = [
            ("今回\n指示数", "前回\n指示数", "メーター\n番号", "今回ご使用量\n（㎥）"),
            (bill.index, bill.previous_index, bill.meter, gas.usage),
        ]
        sheet.grid(101, 51, (20, 20, 22, 26), meter, "rrcr", head=1, height=10, **style)
        sheet.text(101, 78, "ご参考", 8)
        past = [
            ("前月\nご使用量", "前年同月\nご使用量", "次回検針\n予定日"),
            (f"{bill.last_month.usage}㎥", f"{bill.last_year_usage}㎥", month_day(bill.after(30))),
        ]
        sheet.grid(101, 81, (29, 29, 30), past, "rrc", head=1, height=9, **style)
        sheet.text(
            101,
            115,
            "ガス臭いときは、火を使わずに窓を開け、\nすぐに当社へご連絡ください。\n本票で集金することはありません。",
            8,
        )
        sheet.text(198, 11, "ガス料金のお知らせ", 11, bold=True)
        sheet.grid(
            198, 17, (40, 38), [("ご請求予定額", figure(gas.total))], "Sr", height=11, size=12, tint="#dfedf8"
        )
        parts = [
            ("基本料金", figure(gas.basic)),
            ("従量料金", figure(gas.volumetric)),
            ("政府支援値引額", f"-{gas.subsidy * gas.usage:,}"),
            ("うち消費税等相当額", figure(gas.tax)),
        ]
        sheet.grid(198, 31, (40, 38), parts, "Sr", **style)
        for y in (23, 34.5, 41.5, 48.5, 55.5):
            sheet.text(277.5, y, "円", 8)
        sheet.grid(
            198,
            62,
            (40, 38),
            [("適用料金表", gas.table), ("お支払期限日", month_day(bill.after(30)))],
            "Sc",
            **style,
        )
        prices = [
            (
                rate.table,
                figure(rate.basic),
                gas.unit if rate.table == gas.table else rate.unit,
                rate.unit - Decimal("2.67"),
            )
            for rate in TARIFF.rates
        ]
        sheet.grid(
            198,
            82,
            (14, 22, 25, 25),
            [("料金表", "基本料金", "当月単位料金", "翌月単位料金"), *prices],
            "Crrr",
            head=1,
            **style,
        )
        sheet.text(
            198,
            119,
            "料金は消費税等（10%）を含みます。単位料金は値引き前です。\n国の支援により1㎥あたり10円を値引きしています。",
            7,
        )
