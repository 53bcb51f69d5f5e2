"""A consolidated invoice: a cover, then a column for each site with the items down the side."""

from datetime import date
from random import Random

from devtools.invoices.billing import Bill, Tariff, bills, digits, rates
from devtools.invoices.printing import figure, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空丘陵ガス",
    "業務用まとめ契約",
    date(2026, 12, 1),
    rates("968.00", "191.07", (20, "167.42"), (100, "160.38")),
    discount="まとめ割引",
    discount_percent=2,
)
TINT = "#e8eee4"


def column(bill: Bill, lease: int) -> dict[str, object]:
    gas = bill.gas
    return {
        "ご使用場所": bill.site,
        "ご使用番号": bill.customer,
        "ご使用期間(自)": f"{bill.start:%Y/%m/%d}",
        "ご使用期間(至)": f"{bill.end:%Y/%m/%d}",
        "ご使用日数": bill.days,
        "当月指示数": figure(bill.index),
        "前月指示数": figure(bill.previous_index),
        "ご使用量(m³)": gas.usage,
        "適用料金表": gas.table,
        "単位料金(円/m³)": gas.unit,
        "基本料金(円)": figure(gas.basic),
        "従量料金(円)": figure(gas.volumetric),
        "まとめ割引(円)": f"▲{gas.discount:,}" if gas.discount else 0,
        "ガス料金(円)": figure(gas.total),
        "　うち消費税等相当額": figure(gas.tax),
        "警報器リース料(円)": lease,
        "ご請求額(円)": figure(gas.total + lease),
        "(参考)前年同月使用量": bill.last_year_usage,
        "次回検針予定日": f"{bill.after(31):%Y/%m/%d}",
    }


def draw(sheet: Sheet, random: Random) -> None:
    made, leases = bills(TARIFF, random, 6, "##-###-##-####", 420), (0, 385, 0, 0, 770, 385)
    gas, number = sum(bill.gas.total for bill in made), digits("K########", random)
    total = gas + sum(leases)
    sheet.page()
    sheet.text(105, 24, "ガス料金等ご請求書(一括請求)", 16, "c")
    sheet.text(192, 37, f"発行日 2026年12月28日\n一括請求番号 {number}", 9, "r")
    sheet.text(18, 54, "架空市本町2-8\n株式会社架空クリーニング\n経理部　御中", 11)
    sheet.text(130, 57, f"{TARIFF.utility}株式会社\n登録番号 T0000000000043\n法人料金窓口 000-000-0043")
    head = [("ご請求年月", "2026年12月分"), ("ご請求金額合計", yen(total)), ("お支払期限日", "2027年1月25日")]
    sheet.grid(18, 80, (45, 60), head, "Sr", height=10, size=12, tint=TINT)
    parts = [
        ("内訳", "件数", "金額(税込)"),
        ("ガス料金", "6件", yen(gas)),
        ("警報器リース料", "3件", yen(sum(leases))),
        ("10%対象 合計", "", yen(total)),
        ("うち消費税額", "", yen(total // 11)),
    ]
    sheet.grid(18, 122, (84, 35, 55), parts, "lrr", head=1, height=8, tint=TINT)
    sheet.text(18, 175, "お振込先　架空銀行 本店 当座 0000043\nご使用場所ごとの内訳は別紙をご覧ください。")
    sheet.text(105, 285, "1 / 3", 8, "c")
    for page, first in enumerate((0, 3), 2):
        sheet.page(continued=True)
        sheet.text(18, 22, "ご使用場所別内訳書　2026年12月分", 13)
        sheet.text(18, 32, f"株式会社架空クリーニング　御中　　ご契約種別：{TARIFF.name}")
        sheet.text(192, 22, f"一括請求番号 {number}", 9, "r")
        columns = [column(made[at], leases[at]) for at in range(first, first + 3)]
        for bill in made[first : first + 3]:
            sheet.holds(bill, total)
        rows = [(label, *(site[label] for site in columns)) for label in columns[0]]
        y = sheet.grid(18, 40, (48, 42, 42, 42), rows, "Lrrr", head=1, height=8.5, tint=TINT)
        subtotal = sum(made[at].gas.total + leases[at] for at in range(first, first + 3))
        sheet.text(192, y + 8, f"頁計　{yen(subtotal)}", 10, "r")
        if first:
            sheet.text(192, y + 16, f"総合計　{yen(total)}", 10, "r")
        sheet.text(18, y + 26, "※ご使用場所ごとの消費税等相当額は参考値です。", 8)
        sheet.text(105, 285, f"{page} / 3", 8, "c")
