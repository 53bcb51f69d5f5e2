"""An A4 qualified invoice with items as rows, a lease, a discount, a payment stub and a page of terms."""

from datetime import date
from random import Random

from devtools.invoices.billing import Tariff, bills, digits, rates
from devtools.invoices.printing import figure, full_date, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空ひばりガス",
    "業務用契約",
    date(2026, 10, 1),
    rates("1320.00", "184.31", (50, "162.75"), (250, "151.20")),
    discount="長期契約割引",
    discount_percent=3,
)
TERMS = (
    "1. ガス料金は、基本料金と従量料金（単位料金×ご使用量）の合計です。1円未満は切り捨てます。",
    "2. お支払期限日は、検針日の翌日から30日目です。",
    "3. 期限を過ぎた場合は、1日あたり0.0274%の延滞利息を申し受けます。",
    "4. 単位料金は、原料費調整制度により毎月見直します。",
    "5. 計算例：ご使用量 30㎥ の場合　基本料金 1,320.00円 ＋ 従量料金 5,529.30円 ＝ 割引前 6,849円",
    "6. 払込書の再発行には、手数料220円を申し受けます。",
)


def draw(sheet: Sheet, random: Random) -> None:
    for at, bill in enumerate(bills(TARIFF, random, 5, "####-##-####", 420)):
        gas, lease = bill.gas, (385, 0, 770)[at % 3]
        total, due = gas.total + lease, full_date(bill.after(30))
        sheet.page()
        sheet.holds(bill, total)
        sheet.text(105, 20, "御請求書", 18, "c", spread=60)
        sheet.text(
            192, 31, f"請求書番号　{digits('2610-#####', random)}\n発行日　{full_date(bill.after(2))}", 9, "r"
        )
        sheet.text(18, 44, f"架空物産株式会社　{bill.site}　御中", 12)
        sheet.rule(18, 48, 92)
        sheet.text(
            132,
            52,
            f"{TARIFF.utility}株式会社\n〒000-0013 架空市本町2-3\nTEL 000-000-0013\n登録番号：T0000000000013",
            9,
        )
        sheet.text(18, 57, "2026年10月分のガス料金等を下記のとおりご請求申し上げます。", 8.5)
        sheet.grid(
            18,
            63,
            (45, 47),
            [("ご請求金額（税込）", f"¥{total:,}-")],
            "Cr",
            height=12,
            size=12,
            tint="#e8e8e8",
        )
        left = [
            ("お客様番号", bill.customer),
            ("ご使用場所", bill.address),
            ("契約種別", TARIFF.name),
            ("お支払期限", due),
        ]
        right = [
            ("ご使用期間", f"{bill.start:%Y/%m/%d}～{bill.end:%Y/%m/%d}"),
            ("今回指針", figure(bill.index)),
            ("前回指針", figure(bill.previous_index)),
            ("前年同月実績", f"{bill.last_year_usage}㎥"),
        ]
        sheet.grid(18, 81, (27, 55), left, "Ll", lines="under")
        sheet.grid(108, 81, (29, 55), right, "Ll", lines="under")
        items = [
            ("ガス基本料金", 1, "月", figure(gas.basic), figure(gas.basic)),
            (f"ガス従量料金（{gas.table}表）", gas.usage, "㎥", gas.unit, figure(gas.volumetric)),
        ]
        if gas.discount:
            items.append((TARIFF.discount, "", "", "", f"▲{gas.discount:,}"))
        items.append(("　ガス料金　計", "", "", "", figure(gas.total)))
        if lease:
            items.append(("ガス警報器リース料", lease // 385, "台", 385, lease))
        items += [("",) * 5] * (7 - len(items))
        y = sheet.grid(
            18,
            117,
            (74, 20, 16, 30, 34),
            [("品　目", "数量", "単位", "単　価", "金　額"), *items],
            "lrcrr",
            head=1,
            tint="#e8e8e8",
        )
        sheet.grid(
            128,
            y,
            (30, 34),
            [("合　計", figure(total)), ("10%対象", figure(total)), ("内消費税", figure(total // 11))],
            "Cr",
            tint="#e8e8e8",
        )
        sheet.text(18, y + 12, "お振込先　架空銀行 本店 当座 0001300\n振込手数料はご負担ください。", 8.5)
        sheet.rule(8, 222, 194, dashed=True)
        for x, title in ((18, "払込取扱票"), (112, "払込金受領証（お客様控）")):
            sheet.text(x, 230, title, 10)
            sheet.grid(
                x,
                234,
                (26, 54),
                [("お客様番号", bill.customer), ("金額", yen(total)), ("取扱期限", due)],
                "Sr",
            )
        sheet.bars(18, 260, 62, 10, digits("(91)900013-####################", random))
        if at < 2:
            sheet.page(continued=True)
            sheet.text(105, 22, "ガス料金のお支払いについて", 13, "c")
            sheet.text(18, 56, "\n\n".join(TERMS), 9)
