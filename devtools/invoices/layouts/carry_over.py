"""A trade invoice in Mincho: last month's bill, its payment and the balance, then item rows and terms."""

from datetime import date
from random import Random

from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.pdfmetrics import registerFont

from devtools.invoices.billing import Tariff, bills, digits, rates
from devtools.invoices.printing import figure, month_day, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空大川ガス",
    "業務用一般契約",
    date(2026, 11, 1),
    rates("1100.00", "205.70", (30, "181.28"), (200, "169.84")),
    discount="口座振替割引",
    discount_yen=55,
)
TERMS = (
    "第1　料金は、検針日の翌日から起算して30日以内にお支払いください。",
    "第2　料金表（税込）は次のとおりです。ご使用量に応じていずれかを適用します。",
    "第3　お支払いと本書が行き違いの場合は、ご容赦ください。",
)


def draw(sheet: Sheet, random: Random) -> None:
    # It is named and not embedded, as many billing systems do. A scan needs any Japanese system font.
    registerFont(UnicodeCIDFont("HeiseiMin-W3"))
    sheet.font = "HeiseiMin-W3"
    for at, bill in enumerate(bills(TARIFF, random, 5, "#######", 380)):
        gas, before, day = bill.gas, bill.last_month.total, f"{bill.end:%m/%d}"
        paid, repair = (0 if at == 2 else before), (4400 if at % 3 == 0 else 0)
        sales = gas.total + repair
        total = before - paid + sales
        sheet.page()
        sheet.holds(bill, total)
        sheet.text(105, 20, "請　求　書", 18, "c")
        sheet.text(194, 30, f"2026年11月30日 締切分　No.{digits('00####', random)}", 9, "r")
        sheet.text(16, 46, f"{bill.address}\n株式会社架空食堂　{bill.site}　御中", 11)
        sheet.text(16, 59, f"お客様コード　{bill.customer}\nご契約種別　{TARIFF.name}")
        sheet.text(
            130,
            52,
            f"{TARIFF.utility}株式会社\n架空市西町5-5\n電話 000-000-0023\n登録番号 T0000000000023",
            9.5,
        )
        sheet.text(16, 72, "毎度ありがとうございます。下記の通りご請求申し上げます。")
        account = [
            ("前回御請求額", "御入金額", "繰越金額", "今回御買上額", "内消費税額", "今回御請求額"),
            tuple(map(figure, (before, paid, before - paid, sales, sales // 11, total))),
        ]
        sheet.grid(16, 77, (29, 29, 29, 29, 29, 33), account, "rrrrrr", head=1, height=9, tint="#e9e9e9")
        rows = [
            (day, "都市ガス13A　基本料金", "1", figure(gas.basic), figure(gas.basic)),
            (day, "都市ガス13A　従量料金", f"{gas.usage} m3", gas.unit, figure(gas.volumetric)),
            ("", f"　使用期間 {month_day(bill.start)}～{month_day(bill.end)}", "", "", ""),
            ("", f"　今回指針 {bill.index}　前回指針 {bill.previous_index}", "", "", ""),
            *[(day, TARIFF.discount, "", "", f"-{gas.discount}")] * bool(gas.discount),
            ("", "【ガス料金計】", "", "", figure(gas.total)),
            *[("11/26", "ガス器具修理代", "1", "4,400", "4,400")] * bool(repair),
        ]
        rows += [("",) * 5] * (14 - len(rows))
        y = sheet.grid(
            16,
            102,
            (18, 80, 24, 26, 30),
            [("日付", "品　名", "数量", "単価", "金額"), *rows],
            "clrrr",
            head=1,
            height=8,
            tint="#e9e9e9",
        )
        sheet.text(194, y + 6, f"10%対象 {yen(sales)}（内消費税 {yen(sales // 11)}）", 9, "r")
        sheet.text(16, y + 16, "振替予定日　2026年12月14日")
        if at == 0:
            sheet.page(continued=True)
            sheet.text(105, 22, "お取引条件", 13, "c")
            sheet.text(20, 45, "\n\n".join(TERMS), 9.5)
            tables = [
                (
                    rate.table,
                    f"{rate.up_to}m3まで" if rate.up_to else "200m3超",
                    yen(rate.basic),
                    yen(rate.unit),
                )
                for rate in TARIFF.rates
            ]
            sheet.grid(
                25,
                64,
                (25, 45, 45, 45),
                [("料金表", "ご使用量", "基本料金", "単位料金"), *tables],
                "ccrr",
                head=1,
            )
