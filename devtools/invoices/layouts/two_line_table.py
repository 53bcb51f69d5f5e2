"""A consolidated invoice whose rotated table gives each site two lines, under a header of two lines."""

from datetime import date
from random import Random

from devtools.invoices.billing import Tariff, bills, digits, rates
from devtools.invoices.printing import figure, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空北浜ガス",
    "一般料金",
    date(2026, 12, 1),
    rates("825.00", "191.36", (20, "170.52"), (100, "163.19"), (350, "155.87")),
)
WIDTHS = (46, 52, 26, 26, 28, 30, 30, 29)
HEADER = (
    (
        "お客さま番号",
        "ご使用期間",
        "今回指示数",
        "ご使用量(㎥)",
        "基本料金",
        "単位料金",
        "ガス料金",
        "前年同月",
    ),
    ("ご使用場所名", "ご契約種別", "前回指示数", "日数", "従量料金", "料金表", "内消費税等", "使用量(㎥)"),
)


def draw(sheet: Sheet, random: Random) -> None:
    sites = bills(TARIFF, random, 6, "##-####-####", 500)
    total, tax = sum(bill.gas.total for bill in sites), sum(bill.gas.tax for bill in sites)
    sheet.page()
    sheet.text(190, 18, "令和8年12月25日", 10, "r")
    sheet.text(20, 34, "学校法人架空学園　財務課　御中", 12)
    sheet.text(
        190, 50, f"{TARIFF.utility}株式会社\n料金センター　000-000-0024\n登録番号　T0000000000024", 10, "r"
    )
    sheet.text(105, 76, "ガス料金請求書（合算）", 16, "c")
    sheet.text(20, 92, "令和8年12月分のガス料金を、別紙内訳書のとおりご請求いたします。", 10)
    cover = [
        ("ご請求金額", f"金 {total:,} 円"),
        ("内消費税等", yen(tax)),
        ("請求先番号", digits("88-####", random)),
        ("ご請求件数", "6件"),
        ("お支払期限", "令和9年1月25日"),
        ("お振込先", "架空銀行 北浜支店 普通 0002400"),
    ]
    sheet.grid(35, 102, (45, 95), cover, "Sl", height=12, size=11, lines="under")
    for page, some in enumerate((sites[:4], sites[4:]), 1):
        sheet.page(297, 210, continued=True, turn="righted")
        sheet.text(148, 16, "ご請求内訳書", 14, "c", spread=56)
        sheet.text(15, 26, "学校法人架空学園　御中　　令和8年12月分")
        sheet.text(282, 26, f"{TARIFF.utility}株式会社　　（単位：円）　{page}／2頁", 9, "r")
        y = sheet.grid(15, 31, WIDTHS, HEADER, "c" * 8, head=2, height=8, tint="#dde3ee")
        for bill in some:
            gas = bill.gas
            sheet.holds(bill, total)
            rows = [
                (
                    bill.customer,
                    f"{bill.start:%y.%m.%d}～{bill.end:%y.%m.%d}",
                    figure(bill.index),
                    gas.usage,
                    figure(gas.basic),
                    gas.unit,
                    figure(gas.total),
                    bill.last_year_usage,
                ),
                (
                    bill.site.replace("店", "校"),
                    TARIFF.name,
                    figure(bill.previous_index),
                    bill.days,
                    figure(gas.volumetric),
                    gas.table,
                    figure(gas.tax),
                    "",
                ),
            ]
            y = sheet.grid(15, y + 2, WIDTHS, rows, "llrrrrrr", height=8, lines="") + 2
            sheet.rule(15, y, sum(WIDTHS))
        if page == 1:
            sheet.text(282, y + 7, "次頁へ続く", 9, "r")
        else:
            foot = (
                "合　計",
                "6件",
                "",
                figure(sum(bill.gas.usage for bill in sites)),
                "",
                "",
                figure(total),
                "",
            )
            sheet.grid(15, y, WIDTHS, [foot], "llrrrrrr", height=10, lines="under")
