"""A small utility's invoice in Mincho, written as a letter with numbered items, and a meter exchange."""

from datetime import date, timedelta
from random import Random

from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.pdfmetrics import registerFont

from devtools.invoices.billing import Tariff, bills, digits, rates
from devtools.invoices.printing import era_date, figure, month_day, wide, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空城下瓦斯", "一般契約", date(2026, 6, 1), rates("902.00", "243.76", (18, "221.54"), (150, "208.89"))
)


def draw(sheet: Sheet, random: Random) -> None:
    registerFont(UnicodeCIDFont("HeiseiMin-W3"))
    sheet.font = "HeiseiMin-W3"
    for at, bill in enumerate(bills(TARIFF, random, 5, "###-#####", 330)):
        gas, old = bill.gas, bill.gas.usage * 2 // 5
        sheet.page()
        sheet.holds(bill)
        sheet.text(188, 22, f"営業第{digits('1##', random)}号\n{era_date(bill.after(3))}", 10, "r")
        sheet.text(22, 40, f"株式会社架空給食　{bill.site}　御中\n（需要家番号　{bill.customer}）", 11)
        sheet.text(128, 56, f"{TARIFF.utility}株式会社\n登録番号　T0000000000046\n電話　000-000-0046", 10)
        sheet.text(105, 77, "ガス料金請求書（令和８年６月分）", 16, "c")
        sheet.text(22, 91, "平素は都市ガスをご利用いただき、厚く御礼申し上げます。", 10)
        sheet.text(22, 97, "さて、当月分のガス料金を下記のとおりご請求申し上げます。", 10)
        sheet.text(105, 108, "記", 11, "c")
        items = (
            (119, "請求金額", f"金{wide(figure(gas.total))}円也", 14),
            (127, "", f"（10％対象　うち消費税及び地方消費税の額　{yen(gas.tax)}）", 10),
            (137, "使用場所", bill.address, 10),
            (147, "使用期間", f"{era_date(bill.start)}から{era_date(bill.end)}まで（{bill.days}日間）", 10),
            (157, "使用量", f"{gas.usage}立方メートル（前年同月　{bill.last_year_usage}立方メートル）", 10),
            (195, "料金内訳", f"{TARIFF.name}　料金表{gas.table}", 10),
            (240, "支払期限", era_date(bill.after(30)), 10),
            (250, "振込先", "架空信用金庫　本店　普通　0000046", 10),
        )
        count = 0
        for y, label, text, size in items:
            if label:
                count += 1
                sheet.text(22, y, wide(f"{count}."), 10)
                sheet.text(31, y, label, 10, spread=21)
            sheet.text(60, y, text, size)
        meters = [(bill.meter, figure(bill.previous_index), figure(bill.index), gas.usage)]
        if at == 1:
            meters = [
                (f"{bill.meter}（旧）", figure(bill.previous_index), figure(bill.previous_index + old), old),
                (digits("######（新）", random), 0, gas.usage - old, gas.usage - old),
            ]
            day = month_day(bill.start + timedelta(12))
            sheet.text(60, 187, f"※{day}に検定満期のためメーターを取り替えました。", 8.5)
        header = "メーター番号", "前回指針", "今回指針", "差引使用量"
        sheet.grid(60, 162, (38, 30, 30, 30), [header, *meters], "crrr", head=1)
        lines = [
            ("(1) 基本料金", "", yen(gas.basic)),
            ("(2) 従量料金", f"＠{gas.unit}円×{gas.usage}", yen(gas.volumetric)),
            ("計 (1)＋(2)", "円未満切捨", yen(gas.total)),
        ]
        sheet.grid(60, 201, (38, 52, 38), lines, "Llr", height=8, size=10)
        sheet.text(60, 230, f"※翌月分の単位料金は{gas.unit - 2}円となります。", 8.5)
        sheet.text(188, 265, "以　上", 10, "r")
