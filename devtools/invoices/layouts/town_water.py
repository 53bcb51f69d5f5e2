"""A town's slip for gas, water and sewerage in columns, two to a page, with the late price in a note."""

from datetime import date
from random import Random

from devtools.invoices.billing import Bill, Tariff, bills, digits, rates
from devtools.invoices.printing import era_date, month_day, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空市企業局", "一般料金", date(2026, 9, 1), rates("745.80", "198.64", (25, "176.20"), (150, "168.55"))
)


def draw(sheet: Sheet, random: Random) -> None:
    for at, bill in enumerate(bills(TARIFF, random, 6, "##-#####-##")):
        if at % 2 == 0:
            sheet.page(297, 210)
            sheet.rule(148.5, 4, 0, 202, dashed=True)
        _slip(sheet, 10 + 148.5 * (at % 2), bill, random)


def _slip(sheet: Sheet, x: float, bill: Bill, random: Random) -> None:
    gas, used, index = bill.gas, random.randint(12, 70), random.randint(300, 4000)
    water, sewer = 1034 + 154 * used, 880 + 132 * used
    total, late = gas.total + water + sewer, gas.total * 103 // 100
    sheet.holds(bill, total)
    style = {"size": 8.5, "tint": "#eeeeee"}
    sheet.text(x + 64, 14, "ガス・水道ご使用量等のお知らせ", 13, "c")
    sheet.text(x, 25, f"{bill.address}\n架空給食センター {bill.site} 様")
    sheet.text(x + 128, 25, "令和8年9月分", 11, "r")
    head = [
        ("ご使用番号", bill.customer, "検針日", era_date(bill.end)),
        ("ガス契約種別", TARIFF.name, "前回検針日", era_date(bill.previous_reading)),
    ]
    sheet.grid(x, 32, (26, 36, 26, 40), head, "SlSl", **style)
    sheet.grid(
        x,
        46,
        (42, 46, 20, 20),
        [("ガス供給地点特定番号", bill.supply_point, "ガス種別", "13A")],
        "LlLl",
        **style,
    )
    rows = [
        ("", "水　道", "下水道", "ガ　ス"),
        ("メーター番号", digits("W#####", random), "", bill.meter),
        ("今回指示数", index + used, "", bill.index),
        ("前回指示数", index, "", bill.previous_index),
        ("ご使用量", f"{used}㎥", f"{used}㎥", f"{gas.usage}㎥"),
        ("基本料金", "1,034円", "880円", yen(gas.basic)),
        ("従量料金", yen(154 * used), yen(132 * used), yen(gas.volumetric)),
        ("料金（税込）", yen(water), yen(sewer), yen(gas.total)),
        ("うち消費税10%", yen(water // 11), yen(sewer // 11), yen(gas.tax)),
        ("前年同期使用量", f"{used + 3}㎥", f"{used + 3}㎥", f"{bill.last_year_usage}㎥"),
    ]
    y = sheet.grid(x, 57, (35, 31, 31, 31), rows, "Srrr", head=1, **style)
    sheet.grid(
        x + 35, y + 3, (50, 43), [("請求予定額合計", yen(total))], "Sr", height=10, size=11, tint="#eeeeee"
    )
    foot = [
        ("ガス単位料金", "振替予定日", "次回検針予定"),
        (f"{gas.unit}円({gas.table})", month_day(bill.after(18)), month_day(bill.after(30))),
    ]
    sheet.grid(x, y + 17, (44, 42, 42), foot, "ccc", head=1, **style)
    sheet.text(
        x,
        y + 40,
        f"ガス料金は早収料金です。早収期間を過ぎると遅収料金 {yen(late)} となります。\n"
        "このお知らせでお支払いはできません。",
        8,
    )
    sheet.text(
        x + 128, y + 58, f"{TARIFF.utility}　お客様センター 000-000-0015\n登録番号 T0000000000015", 8.5, "r"
    )
