"""A consolidated invoice: a cover, then one line for each site, with leases, over two sideways pages."""

from datetime import date
from random import Random

from devtools.invoices.billing import Tariff, bills, digits, rates
from devtools.invoices.printing import figure, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空平野ガス", "一般契約", date(2026, 10, 1), rates("913.00", "187.21", (25, "166.74"), (120, "159.38"))
)
WIDTHS = (9, 30, 22, 18, 18, 16, 16, 17, 20, 17, 22, 18, 16, 17, 21)
HEADER = (
    "No",
    "お客様番号",
    "事業所名",
    "前回\n検針日",
    "今回\n検針日",
    "前回\n指針",
    "今回\n指針",
    "使用量\n(m³)",
    "基本料金",
    "単位\n料金",
    "従量料金",
    "ガス料金\n(税込)",
    "内\n消費税",
    "リース\n料金",
    "請求額",
)


def draw(sheet: Sheet, random: Random) -> None:
    sites = [
        (bill, random.choice((0, 0, 352, 704))) for bill in bills(TARIFF, random, 6, "####-####-##", 350)
    ]
    gas, leases = sum(bill.gas.total for bill, _ in sites), sum(lease for _, lease in sites)
    total = gas + leases
    sheet.page()
    sheet.text(22, 28, "〒000-0034\n架空市本町6-2\n株式会社架空マート　総務部　御中", 10.5)
    sheet.text(128, 22, "請求書", 18, spread=40)
    sheet.text(128, 40, f"発行日 2026/10/30\n{TARIFF.utility}株式会社\n登録番号 T0000000000034")
    sheet.text(20, 68, f"2026年10月分（契約種別：{TARIFF.name}　全6件）", 11)
    sums = [
        ("ガス料金計", "リース料金計", "今回ご請求額", "内消費税（10%）"),
        (yen(gas), yen(leases), yen(total), yen(total // 11)),
    ]
    sheet.grid(20, 75, (42, 42, 44, 42), sums, "rrrr", head=1, height=11, size=10.5, tint="#fff3cf")
    sheet.text(
        20, 108, "お支払期限　2026年11月30日\n事業所ごとの内訳は、別紙「ご請求一覧表」をご覧ください。", 10
    )
    sheet.rule(6, 205, 198, dashed=True)
    sheet.text(20, 214, "振込依頼書", 11)
    sheet.grid(
        20,
        220,
        (35, 80),
        [
            ("一括請求番号", digits("7700-####", random)),
            ("お受取人", f"{TARIFF.utility}株式会社"),
            ("金額", f"¥{total:,}"),
        ],
        "Sl",
        height=9,
    )
    for page, some in enumerate((sites[:3], sites[3:])):
        sheet.page(297, 210, continued=True, turn="sideways")
        sheet.text(10, 16, "ご請求一覧表　2026年10月分", 13)
        sheet.text(287, 16, f"株式会社架空マート　御中　　{TARIFF.utility}株式会社　　P.{page + 1}", 9, "r")
        y = sheet.grid(10, 24, WIDTHS, [HEADER], "c" * 15, head=1, height=11, size=8, tint="#fff3cf")
        rows = []
        for number, (bill, lease) in enumerate(some, 1 + 3 * page):
            one = bill.gas
            sheet.holds(bill, total)
            reading = (
                f"{bill.previous_reading:%m/%d}",
                f"{bill.end:%m/%d}",
                bill.previous_index,
                bill.index,
                one.usage,
            )
            amounts = map(
                figure, (one.basic, one.unit, one.volumetric, one.total, one.tax, lease, one.total + lease)
            )
            rows.append((number, bill.customer, bill.site, *reading, *amounts))
        for label, summed in (("小計", some), ("合計", sites))[: page + 1]:
            charged, leased = sum(bill.gas.total for bill, _ in summed), sum(lease for _, lease in summed)
            used = sum(bill.gas.usage for bill, _ in summed)
            rows.append(
                (
                    "",
                    label,
                    *[""] * 5,
                    used,
                    "",
                    "",
                    "",
                    figure(charged),
                    "",
                    figure(leased),
                    figure(charged + leased),
                )
            )
        sheet.grid(10, y, WIDTHS, rows, "cllcc" + "r" * 10, height=9, size=8)
