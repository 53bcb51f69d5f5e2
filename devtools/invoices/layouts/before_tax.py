"""An invoice in Mincho with prices before tax, the adjustment as a row, and a page of terms."""

from datetime import date
from decimal import Decimal
from random import Random

from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.pdfmetrics import registerFont

from devtools.invoices.billing import Tariff, bills, digits, rates
from devtools.invoices.printing import era_date, figure
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空高原ガス",
    "商業用契約",
    date(2026, 11, 1),
    rates("1500.00", "176.40", (60, "158.90"), (300, "147.25")),
    tax_included=False,
)
ADJUSTMENT = Decimal("14.58")
TERMS = (
    "・ガス料金 ＝ 基本料金 ＋（基準単位料金 ± 原料費調整額）× ご使用量 ＋ 消費税等",
    "・令和8年12月検針分の原料費調整額は 15.39円／m3（税抜）です。",
    "・お支払期限を過ぎた場合は、年10%の延滞利息を翌月以降の料金に加算します。",
    "・お支払期限から20日を過ぎてもお支払いがない場合は、供給を停止することがあります。",
)


def draw(sheet: Sheet, random: Random) -> None:
    # It is named and not embedded, as many billing systems do. A scan needs any Japanese system font.
    registerFont(UnicodeCIDFont("HeiseiMin-W3"))
    sheet.font = "HeiseiMin-W3"
    for at, bill in enumerate(bills(TARIFF, random, 5, "K-######", 480)):
        gas, base = bill.gas, bill.gas.unit - ADJUSTMENT
        sheet.page()
        sheet.holds(bill)
        sheet.text(18, 20, "ガス料金請求書", 18)
        sheet.text(
            192, 20, f"請求日：{era_date(bill.after(3))}\n請求番号：{digits('G########', random)}", 9, "r"
        )
        sheet.rule(18, 27, 174)
        sheet.text(18, 40, f"架空製菓株式会社　{bill.site}　様", 12)
        sheet.text(
            192,
            42,
            f"{TARIFF.utility}株式会社\n架空市北町3-3\n適格請求書発行事業者登録番号 T0000000000033",
            9,
            "r",
        )
        sheet.text(
            18,
            62,
            f"需要家番号：{bill.customer}\n"
            f"契約種別：{TARIFF.name}\n"
            f"件名：令和8年11月分 ガス料金\n"
            f"使用期間：{era_date(bill.start)}から{era_date(bill.end)}まで",
            9.5,
        )
        sheet.grid(
            18,
            76,
            (40, 55),
            [("合計金額", f"{gas.total:,} 円（税込）")],
            "Sr",
            height=11,
            size=12,
            lines="under",
        )
        old = gas.usage // 4 if at % 3 == 1 else 0
        meters = [(bill.meter, bill.previous_index, bill.index, gas.usage, "")]
        if old:
            meters = [
                (bill.meter, bill.previous_index, bill.previous_index + old, old, "取外"),
                (digits("######", random), 0, gas.usage - old, gas.usage - old, "取付"),
                ("計", "", "", gas.usage, ""),
            ]
        y = sheet.grid(
            18,
            95,
            (40, 36, 36, 36, 26),
            [("メーター番号", "前回指針", "今回指針", "使用量(m3)", "備考"), *meters],
            "crrrc",
            head=1,
            tint="#ececec",
        )
        items = [
            ("No.", "摘　要", "数量", "単価（税抜）", "金額（税抜）"),
            (1, "基本料金", "1式", figure(gas.basic), figure(gas.basic)),
            (2, "従量料金（基準単位料金）", f"{gas.usage}m3", base, figure(base * gas.usage)),
            (3, "原料費調整額", f"{gas.usage}m3", ADJUSTMENT, figure(ADJUSTMENT * gas.usage)),
            *[("",) * 5] * 3,
        ]
        y = sheet.grid(18, y + 8, (12, 72, 26, 30, 34), items, "clrrr", head=1, height=8, tint="#ececec")
        sums = [
            ("小計（10%対象）", figure(gas.before_discount)),
            ("消費税等", figure(gas.tax)),
            ("合計", figure(gas.total)),
        ]
        y = sheet.grid(120, y, (38, 34), sums, "Cr", height=8, tint="#ececec")
        sheet.box(18, y + 8, 174, 26)
        sheet.text(
            21,
            y + 21,
            f"備考\n"
            f"お支払期限：{era_date(bill.after(30))}　振込先：架空信用金庫 本店 普通 0003300\n"
            f"（参考）前月使用量 {bill.last_month.usage}m3　前年同月使用量 {bill.last_year_usage}m3",
        )
        if at < 2:
            sheet.page(continued=True)
            sheet.text(18, 22, "料金についてのご案内", 13)
            sheet.text(18, 48, "\n\n".join(TERMS), 9.5)
