"""A preprinted slip joined to a payment slip, with dates and the amount typed into ready-made boxes."""

from datetime import date
from decimal import Decimal
from random import Random

from devtools.invoices.billing import Bill, Tariff, bills, digits, rates
from devtools.invoices.printing import full_date, month_day, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空なぎさガス",
    "一般ガス料金",
    date(2026, 10, 1),
    rates("781.00", "208.89", (20, "182.33"), (81, "174.50")),
    subsidy=8,
)
TINT = "#fbe6dc"


def draw(sheet: Sheet, random: Random) -> None:
    sheet.apart, sheet.ink = True, "#a8401c"
    for at, bill in enumerate(bills(TARIFF, random, 5, "###-###-###-##")):
        gas, fee = bill.gas, 220
        sheet.page(297, 114, turn="sideways" if at % 3 == 1 else "")
        sheet.holds(bill, gas.total + fee)
        sheet.text(7, 9, "ご使用量のお知らせ（検針票）", 11, bold=True)
        sheet.value(131, 9, "2026年10月分", 10, "r")
        sheet.value(7, 17, f"{bill.address}　架空生花 {bill.site} 様", 8.5)
        sheet.grid(
            7,
            22,
            (24, 38, 24, 38),
            [("ご使用番号", bill.customer, "ご契約種別", TARIFF.name)],
            "LcLc",
            size=8,
            tint=TINT,
        )
        sheet.grid(7, 29, (24, 100), [("ご使用期間", "")], "Lc", size=8, tint=TINT)
        blanks = zip(
            (42, 52, 71, 81, 104),
            ("月", "日　～", "月", "日", "日間"),
            (bill.start.month, bill.start.day, bill.end.month, bill.end.day, bill.days),
            strict=True,
        )
        for x, unit, number in blanks:
            sheet.text(x, 32.5, unit, 8)
            sheet.value(x - 1.2, 32.2, str(number), 9, "r")
        meter = [
            ("今回指示値", bill.index),
            ("前回指示値", bill.previous_index),
            ("今回のご使用量", f"{gas.usage} ㎥"),
            ("前年同月の\nご使用量", f"{bill.last_year_usage} ㎥"),
            ("従量料金単価", gas.unit),
            ("翌月の\n従量料金単価", gas.unit + Decimal("2.23")),
        ]
        sheet.grid(7, 39, (30, 28), meter, "Lr", height=8, size=8, tint=TINT)
        parts = [
            ("基本料金", yen(gas.basic)),
            ("従量料金", yen(gas.volumetric)),
            ("国の支援による\n値引き額", f"▲{yen(gas.subsidy * gas.usage)}" if gas.subsidy else "0円"),
            ("ガス料金", yen(gas.total)),
            ("内消費税等相当額", yen(gas.tax)),
            ("払込書発行手数料", yen(fee)),
            ("ご請求金額", yen(gas.total + fee)),
        ]
        sheet.grid(68, 39, (33, 30), parts, "Lr", height=8, size=8, tint=TINT)
        sheet.text(7, 92, "次回検針予定日", 8)
        sheet.value(34, 92, month_day(bill.after(30)), 8)
        sheet.text(
            7, 104, f"{TARIFF.utility}株式会社　登録番号 T0000000000032　税率10%　電話 0120-000-032", 8
        )
        for x, width, title in ((137, 70, "払込取扱票"), (211, 42, "払込受領証"), (257, 36, "領収証")):
            _stub(sheet, x, width, title, bill, gas.total + fee)
        sheet.bars(140, 88, 60, 10, digits("(91)900032-####################", random))


def _stub(sheet: Sheet, x: float, width: float, title: str, bill: Bill, total: int) -> None:
    sheet.rule(x - 2, 3, 0, 108, dashed=True)
    sheet.text(x + width / 2, 9, title, 10, "c")
    rows = [
        ("加入者名",),
        (TARIFF.utility,),
        ("ご使用番号",),
        (bill.customer,),
        ("お支払期限",),
        (full_date(bill.after(30)),),
        ("金額（円）",),
    ]
    for at, row in enumerate(rows):
        sheet.grid(x, 14 + 6.5 * at, (width,), [row], "Lc"[at % 2], height=6.5, size=8, tint=TINT)
    sheet.grid(x, 59.5, (width / 7,) * 7, [tuple(f"{total:>7}")], "c" * 7, height=9, size=11)
    if width < 50:
        sheet.box(x + 4, 76, width - 8, 27)
        sheet.text(x + width / 2, 80, "収納印", 7, "c")
