"""A consolidated invoice: a cover, then a block of rows for each site, running over two pages."""

from datetime import date
from random import Random

from devtools.invoices.billing import Bill, Tariff, bills, digits, rates
from devtools.invoices.printing import figure, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空中央都市ガス",
    "一般ガス供給約款",
    date(2026, 11, 1),
    rates("759.00", "178.92", (20, "163.41"), (80, "158.06"), (200, "152.33")),
)
WIDTHS = (58, 40, 24, 24, 32)
HEADER = ("お客さま番号／ご使用場所", "内訳", "数量", "単価(円)", "金額(円)")


def draw(sheet: Sheet, random: Random) -> None:
    sites = bills(TARIFF, random, 6, "1###-###-####", 300)
    total = sum(bill.gas.total for bill in sites)
    sheet.page()
    sheet.text(105, 28, "ガス料金一括請求書", 17, "c", bold=True)
    sheet.text(20, 52, "〒000-0014 架空市栄町4-1\n架空ドラッグ株式会社\n経理部　御中", 11)
    sheet.text(
        130,
        56,
        f"2026年11月30日\n{TARIFF.utility}株式会社\n法人営業部 000-000-0014\n登録番号 T0000000000014",
        9.5,
    )
    sheet.text(20, 84, "毎度ご利用いただきありがとうございます。明細は次葉以降をご覧ください。")
    cover = [
        ("おまとめ番号", "ご請求年月", "件数", "ご使用量合計"),
        (
            digits("9###-000-####", random),
            "2026年11月分",
            "6件",
            f"{sum(bill.gas.usage for bill in sites):,}㎥",
        ),
    ]
    sheet.grid(20, 92, (48, 44, 30, 48), cover, "cccc", head=1, height=9, tint="#e4efe2")
    amounts = [
        ("ご請求金額合計", yen(total)),
        ("うち消費税等（10%）", yen(sum(bill.gas.tax for bill in sites))),
        ("口座振替日", "2026年12月14日"),
        ("前月ご請求額（領収済）", yen(sum(bill.last_month.total for bill in sites))),
    ]
    sheet.grid(45, 122, (62, 58), amounts, "Lr", height=11, size=11, tint="#e4efe2")
    sheet.text(105, 286, "1 / 3", 8, "c")
    for page, some in enumerate((sites[:4], sites[4:]), 2):
        sheet.page(continued=True)
        sheet.text(16, 18, "ご請求明細書（2026年11月検針分）", 12)
        sheet.text(194, 18, f"{TARIFF.utility}株式会社", 9, "r")
        sheet.text(16, 26, f"架空ドラッグ株式会社　御中　　料金プラン：{TARIFF.name}")
        y = sheet.grid(16, 31, WIDTHS, [HEADER], "ccccc", head=1, tint="#e4efe2")
        for bill in some:
            sheet.holds(bill, total)
            y = _site(sheet, y, bill)
        feet = [("頁小計", figure(sum(bill.gas.total for bill in some))), ("総合計", figure(total))]
        sheet.grid(138, y + 3, (24, 32), feet[: page - 1], "Cr", tint="#e4efe2")
        sheet.text(105, 286, f"{page} / 3", 8, "c")


def _site(sheet: Sheet, y: float, bill: Bill) -> float:
    gas = bill.gas
    rows = [
        (bill.customer, "基本料金", "", "", figure(gas.basic)),
        (f"{bill.site}　{bill.address}", "従量料金", f"{gas.usage}㎥", gas.unit, figure(gas.volumetric)),
        (
            f"使用期間 {bill.start:%m/%d}～{bill.end:%m/%d}（{bill.days}日）",
            "ガス料金",
            "",
            "",
            figure(gas.total),
        ),
        (
            f"今回指針 {bill.index}　前回指針 {bill.previous_index}",
            "（内消費税等）",
            "",
            "",
            f"({gas.tax:,})",
        ),
        (f"前年同月使用量 {bill.last_year_usage}㎥", "", "", "", ""),
    ]
    sheet.grid(16, y + 3, WIDTHS, rows, "llrrr", height=8, size=8.5, lines="")
    left = 16
    for width in WIDTHS:
        sheet.box(left, y, width, 46)
        left += width
    return y + 46
