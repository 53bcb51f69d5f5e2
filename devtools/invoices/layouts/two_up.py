"""Continuous stationery, two bills to a page: values typed into a green form, and a replaced meter."""

from datetime import date
from random import Random

from devtools.invoices.billing import Bill, Tariff, bills, rates
from devtools.invoices.printing import figure, month_day, wide
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空山手瓦斯", "一般契約", date(2026, 10, 1), rates("968.00", "246.90", (24, "219.35"), (120, "204.71"))
)


def draw(sheet: Sheet, random: Random) -> None:
    sheet.apart, sheet.ink = True, "#1d6b45"
    for at, bill in enumerate(bills(TARIFF, random, 6, "0##-####-##")):
        if at % 2 == 0:
            sheet.page(turn="righted" if at == 2 else "")
            sheet.rule(4, 148.5, 202, dashed=True)
        _form(sheet, 148.5 * (at % 2), bill, exchanged=at % 3 == 2, alarm=330 * (at % 2))


def _form(sheet: Sheet, y: float, bill: Bill, exchanged: bool, alarm: int) -> None:
    gas, style = bill.gas, {"size": 9, "tint": "#e3f2e8", "head": 1, "height": 9}
    old = gas.usage * 2 // 5 if exchanged else 0
    sheet.holds(bill, gas.total + alarm)
    sheet.text(105, y + 13, "検針伝票兼請求書", 15, "c", spread=70)
    sheet.value(195, y + 13, wide("令和8年10月分"), 10, "r")
    sheet.value(15, y + 29, f"{bill.address}\n架空クリーニング　{bill.site}", 10)
    sheet.text(92, y + 31, "様", 10)
    sheet.text(138, y + 30, f"{TARIFF.utility}株式会社\n電話 000-000-0022\n登録番号 T0000000000022")
    days = [f"R{day.year - 2018:02}.{day:%m.%d}" for day in (bill.previous_reading, bill.end, bill.after(30))]
    head = [
        ("お客様番号", "契約種別", "前回検針日", "今回検針日", "日数", "次回検針\n予定日"),
        (bill.customer, TARIFF.name, days[0], days[1], bill.days, days[2]),
    ]
    sheet.grid(15, y + 41, (40, 32, 31, 31, 15, 31), head, "cccccc", **style)
    indexes = (gas.usage - old + 1, 1, old) if exchanged else (bill.index, bill.previous_index, "")
    meter = [
        (
            "今回指針",
            "前回指針\n（取付指針）",
            "取替前\n使用量",
            "ご使用量\nm³",
            "前月\n使用量",
            "前年同月\n使用量",
        ),
        (*indexes, gas.usage, bill.last_month.usage, bill.last_year_usage),
    ]
    sheet.grid(15, y + 62, (30,) * 6, meter, "rrrrrr", **style)
    parts = [
        ("基本料金", "単位料金", "従量料金", "ガス料金", "（内消費税）", "警報器\nリース料"),
        (
            figure(gas.basic),
            gas.unit,
            figure(gas.volumetric),
            figure(gas.total),
            figure(gas.tax),
            alarm or "",
        ),
    ]
    sheet.grid(15, y + 83, (30,) * 6, parts, "rrrrrr", **style)
    sheet.grid(
        115,
        y + 105,
        (40, 40),
        [("今回ご請求額", f"￥{gas.total + alarm:,}")],
        "Sr",
        height=12,
        size=12,
        tint="#e3f2e8",
    )
    sheet.box(15, y + 105, 96, 26)
    sheet.text(17, y + 109, "通信欄", 8)
    notes = [
        f"{month_day(bill.after(20))}にご指定の口座から振り替えます。",
        *["検定満期のためメーターを取り替えました。"] * exchanged,
    ]
    sheet.value(17, y + 119, "\n".join(notes), 8.5)
    sheet.text(195, y + 122, "金額は消費税10%を含みます（単位：円）", 7.5, "r")
