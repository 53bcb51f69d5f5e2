"""A members' page printed from a browser: cards with labels above, electricity, and a chart of usage."""

from datetime import date
from random import Random

from devtools.invoices.billing import Tariff, bills, rates
from devtools.invoices.printing import yen
from devtools.invoices.sheet import WHITE, Sheet

TARIFF = Tariff(
    "架空そらいろガス",
    "スタンダードプラン",
    date(2026, 12, 1),
    rates("1056.00", "169.03", (20, "150.48"), (80, "146.11")),
    discount="Web明細割引",
    discount_yen=110,
)
GREY = "#666666"


def draw(sheet: Sheet, random: Random) -> None:
    for bill in bills(TARIFF, random, 4, "60########"):
        gas, power = bill.gas, random.randint(9000, 32000)
        points = random.randint(1000, 4000)
        sheet.page()
        sheet.holds(bill, gas.total + power)
        sheet.text(10, 7, "2026/12/28 10:42", 7)
        sheet.text(115, 7, f"ご請求・ご使用量の確認 | {TARIFF.utility} マイページ", 7, "c")
        sheet.box(10, 13, 190, 14, "#1f6fb5", False)
        sheet.text(15, 20, TARIFF.utility, 13, color=WHITE, bold=True)
        sheet.text(196, 20, "ホーム　　料金・使用量　　各種お手続き　　ログアウト", 8, "r", color=WHITE)
        sheet.text(14, 35, f"架空カフェ {bill.site} さま　（お客さま番号：{bill.customer}）")
        sheet.text(14, 46, "2026年12月分のご請求", 15, bold=True)
        sheet.text(196, 46, "< 前の月　｜　次の月 >", 9, "r", color="#1f6fb5")
        cards = (
            ("ご請求金額合計", yen(gas.total + power)),
            ("ガス料金", yen(gas.total)),
            ("電気料金", yen(power)),
        )
        for at, (label, amount) in enumerate(cards):
            sheet.box(14 + 62 * at, 54, 58, 26, "#eef4fa", False)
            sheet.text(18 + 62 * at, 60, label, 8.5, color=GREY)
            sheet.text(18 + 62 * at, 71, amount, 18, bold=True)
        sheet.text(14, 91, "ガスのご利用状況", 12, bold=True)
        facts = (
            ("ご使用期間", f"{bill.start:%Y/%m/%d} - {bill.end:%Y/%m/%d}"),
            ("ご使用日数", f"{bill.days}日間"),
            ("料金プラン", TARIFF.name),
            ("ご使用量", f"{gas.usage} m³"),
            ("今回指示数", str(bill.index)),
            ("前回指示数", str(bill.previous_index)),
        )
        for at, (label, fact) in enumerate(facts):
            x, y = 18 + 62 * (at % 3), 100 + 16 * (at // 3)
            sheet.text(x, y, label, 8, color=GREY)
            sheet.text(x, y + 6, fact, 11)
        parts = [
            ("基本料金", yen(gas.basic)),
            (f"従量料金（{gas.unit}円 × {gas.usage}m³）", yen(gas.volumetric)),
            (TARIFF.discount, yen(-gas.discount)),
            ("ガス料金（税込）", yen(gas.total)),
            ("うち消費税等相当額", yen(gas.tax)),
        ]
        sheet.grid(14, 131, (122, 60), parts, "Lr", height=9, lines="under")
        sheet.text(14, 187, "ガスご使用量の推移（m³）", 12, bold=True)
        history = [
            *(round(gas.usage * random.uniform(0.5, 1)) for _ in range(4)),
            bill.last_month.usage,
            gas.usage,
        ]
        for at, used in enumerate(history):
            height = 36 * used / max(history)
            sheet.box(28 + 27 * at, 236 - height, 14, height, "#8fbbe0", False)
            sheet.text(35 + 27 * at, 233 - height, str(used), 8, "c")
            sheet.text(35 + 27 * at, 240, f"{7 + at}月", 8, "c")
        sheet.text(
            14,
            254,
            f"前年同月のご使用量は {bill.last_year_usage} m³ でした。\n保有ポイント {points:,} pt",
            9,
        )
        sheet.text(10, 290, "https://mypage.sorairo-gas.example/billing?month=202612", 7)
        sheet.text(200, 290, "1/1", 7, "r")
