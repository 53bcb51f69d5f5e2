"""A city gas bureau's notice to pay, in three parts that each repeat the amount, with the late price."""

from datetime import date
from random import Random

from devtools.invoices.billing import Tariff, bills, digits, rates
from devtools.invoices.printing import figure, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空市ガス局", "一般契約", date(2026, 10, 1), rates("649.00", "198.55", (24, "184.80"), (240, "176.33"))
)
TINT = "#f6e8dc"


def dotted(day: date) -> str:
    return f"R{day.year - 2018}.{day.month:2}.{day.day:2}"


def draw(sheet: Sheet, random: Random) -> None:
    for bill in bills(TARIFF, random, 5, "##-#####-##", 300):
        gas, name = bill.gas, f"有限会社架空製菓　{bill.site}　様"
        sheet.page(280, 120)
        sheet.holds(bill)
        for x, width, title, kept in (
            (7, 80, "ガス料金　領収済通知書", "ガス局・本部控"),
            (96, 50, "ガス料金　納付書(原符)", "金融機関・店舗控"),
        ):
            sheet.text(x, 10, title, 10, bold=True)
            sheet.text(x, 19, name, 8)
            stub = [
                ("お客さま番号", bill.customer),
                ("調定年月", "令和8年10月"),
                ("納入金額", yen(gas.total)),
                ("早収期限", dotted(bill.after(20))),
            ]
            sheet.grid(x, 25, (23, width - 23), stub, "Sr", height=8, size=8.5, tint=TINT)
            sheet.box(x + width - 26, 83, 26, 26)
            sheet.text(x + width - 13, 86, "領収日付印", 7, "c")
            sheet.text(x, 113, f"({kept})", 6.5)
            sheet.rule(x + width + 4.5, 4, 0, 112, dashed=True)
        sheet.bars(9, 63, 64, 11, digits("(91)900000-######################", random))
        sheet.text(7, 94, "加入者名　架空市ガス事業管理者\n口座番号　00000-0-000042", 7)
        sheet.text(155, 10, "ガス料金　納入通知書兼領収証書", 12, bold=True)
        sheet.text(274, 10, "令和8年10月分", 10, "r")
        sheet.text(155, 21, f"{bill.address}\n{name}")
        sheet.text(274, 21, f"お客さま番号 {bill.customer}\n発行日 {dotted(bill.after(2))}", 8, "r")
        period = f"{dotted(bill.start)}～{dotted(bill.end)}"
        tables = [
            (
                (47, 14, 19, 19, 20),
                ("使用期間", "日数", "前回指針", "今回指針", "使用量(m³)"),
                (period, bill.days, figure(bill.previous_index), figure(bill.index), gas.usage),
            ),
            (
                (20, 33, 33, 33),
                ("料金区分", "基本料金(円)", "調整単位料金(円)", "従量料金(円)"),
                (gas.table, figure(gas.basic), figure(gas.unit), figure(gas.volumetric)),
            ),
        ]
        for at, (widths, *rows) in enumerate(tables):
            sheet.grid(155, 28 + at * 15, widths, rows, "c" * len(widths), head=1, height=6.5, size=8)
        late = gas.total * 103 // 100
        amounts = [
            ("", "金額(税込)", "うち消費税(10%)", "期限"),
            ("早収料金", yen(gas.total), yen(gas.tax), dotted(bill.after(20))),
            ("遅収料金", yen(late), yen(late // 11), dotted(bill.after(50))),
        ]
        sheet.grid(155, 58, (25, 32, 32, 30), amounts, "Srrc", head=1, tint=TINT)
        notes = (
            "上記の早収料金を納入してください。早収期限を過ぎた場合は、\n"
            "遅収料金との差額(3%)を翌月以降の料金に加算します。\n\n"
            "架空市ガス事業管理者　登録番号 T0000000000042\n料金課　電話 000-000-0042"
        )
        sheet.text(155, 94, notes, 7.5)
        sheet.box(248, 83, 26, 26)
        sheet.text(261, 86, "領収日付印", 7, "c")
        sheet.text(155, 113, "(お客さま控)", 6.5)
