"""A business portal's page: a menu beside a list of terms and values, and a table of earlier months."""

from datetime import date
from decimal import Decimal
from random import Random

from devtools.invoices.billing import Tariff, bills, charge, rates
from devtools.invoices.printing import full_date, month_day
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空つばさガス",
    "ビジネスプラン",
    date(2026, 11, 1),
    rates("1210.00", "172.64", (40, "156.31"), (200, "148.77")),
)
MENU = ("トップ", "ご請求情報", "ご使用量グラフ", "ご契約情報", "お支払い方法の変更", "お問い合わせ")


def draw(sheet: Sheet, random: Random) -> None:
    for bill in bills(TARIFF, random, 4, "A##-###-####", 320):
        gas, adjustment = bill.gas, Decimal("12.47")
        sheet.page()
        sheet.holds(bill)
        sheet.text(8, 6, f"料金明細 - {TARIFF.utility} 法人Webサービス", 7)
        sheet.text(202, 6, "https://biz.tsubasa-gas.example/bills/detail", 7, "r")
        sheet.text(12, 20, f"{TARIFF.utility}　法人Webサービス", 13, color="#9c2248", bold=True)
        sheet.text(198, 20, "前回ログイン：2026/11/02 09:15", 7.5, "r")
        sheet.rule(12, 26, 186, color="#9c2248")
        sheet.box(12, 31, 38, 62, "#f5eef0", False)
        for at, entry in enumerate(MENU):
            sheet.text(15, 37 + 10 * at, entry, 8.5)
        sheet.text(56, 34, "トップ > ご請求情報 > 料金明細", 7.5, color="#666666")
        sheet.text(56, 43, "料金明細（2026年11月検針分）", 13)
        rows = [
            ("お客さま番号", bill.customer),
            ("ご使用場所", f"{bill.address}　架空ホテル{bill.site}"),
            ("ご契約プラン", TARIFF.name),
            ("検針日", f"{full_date(bill.end)}（{'月火水木金土日'[bill.end.weekday()]}）"),
            ("ご使用期間", f"{full_date(bill.start)} ～ {full_date(bill.end)}（{bill.days}日間）"),
            ("メーター指示数", f"今回 {bill.index:,} ／ 前回 {bill.previous_index:,}"),
            ("ガスご使用量", f"{gas.usage} m³"),
            ("ご請求金額", f"{gas.total:,} 円（うち消費税等 {gas.tax:,} 円）"),
            ("　基本料金", f"{gas.basic:,} 円"),
            ("　従量料金", f"{gas.volumetric:,} 円"),
            ("適用単位料金", f"{gas.unit} 円/m³（原料費調整額 +{adjustment} 円/m³ を含む）"),
            ("お支払い状況", f"未収（{month_day(bill.after(20))} 振替予定）"),
        ]
        y = sheet.grid(56, 50, (40, 102), rows, "Ll", height=9, tint="#f3f3f3", lines="under")
        sheet.text(56, y + 12, "過去のご請求", 11)
        past = [
            bill.last_month,
            *(charge(TARIFF, round(gas.usage * random.uniform(0.6, 1.1))) for _ in range(3)),
        ]
        months = [
            (f"2026年{10 - at}月", f"{old.usage} m³", f"{old.total:,} 円", "お支払い済")
            for at, old in enumerate(past)
        ]
        sheet.grid(
            56,
            y + 17,
            (36, 32, 38, 36),
            [("検針月", "ご使用量", "ご請求金額", "状況"), *months],
            "crrc",
            head=1,
            height=8,
            tint="#f3f3f3",
            lines="under",
        )
        sheet.text(105, 250, f"{TARIFF.utility}株式会社　登録番号 T0000000000026", 8, "c")
        sheet.text(8, 290, "1 / 1 ページ", 7)
        sheet.text(202, 290, "2026/12/01 14:08", 7, "r")
