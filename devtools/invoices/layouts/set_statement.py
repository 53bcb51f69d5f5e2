"""A statement with electricity above gas under the same labels, a set discount, and a summary of both."""

from datetime import date, timedelta
from decimal import Decimal
from random import Random

from devtools.invoices.billing import Tariff, bills, rates
from devtools.invoices.printing import month_day, yen
from devtools.invoices.sheet import WHITE, Sheet

TARIFF = Tariff(
    "架空みなとエナジー",
    "まとめてガスプラン",
    date(2026, 9, 1),
    rates("748.00", "183.55", (20, "158.42"), (80, "153.96")),
    discount="セット割引",
    discount_percent=2,
)


def draw(sheet: Sheet, random: Random) -> None:
    for bill in bills(TARIFF, random, 5, "3##-####-####"):
        gas, kwh = bill.gas, random.randint(220, 780)
        energy, fuel, levy = Decimal("31.20") * kwh, Decimal("-2.15") * kwh, int(Decimal("3.98") * kwh)
        power = int(1247 + energy + fuel) + levy
        total = gas.total + power + 275
        sheet.page()
        sheet.holds(bill, total)
        sheet.text(15, 17, "ご利用料金のお知らせ　2026年9月分", 15, bold=True)
        sheet.text(195, 19, f"{TARIFF.utility}株式会社\n登録番号 T0000000000025", 8.5, "r")
        sheet.text(15, 37, f"架空美容室 {bill.site} 様\n{bill.address}\nお客さま番号　{bill.customer}", 10)
        summary = [
            ("電気料金", yen(power)),
            ("ガス料金", yen(gas.total)),
            ("機器保証サービス", "275円"),
            ("ご請求金額（総計）", yen(total)),
        ]
        sheet.grid(112, 29, (46, 37), summary, "Lr", tint="#f2f2f2")
        sheet.text(195, 62, f"口座振替予定日 {month_day(bill.after(21))}", 8.5, "r")
        first, last, index = bill.start - timedelta(3), bill.end - timedelta(3), random.randint(9000, 40000)
        facts = [
            ("ご契約メニュー", "まとめてでんきB 40A"),
            ("ご使用期間", f"{month_day(first)}～{month_day(last)}"),
            ("ご使用量", f"{kwh}kWh"),
            ("今回指示数", index + kwh),
            ("前回指示数", index),
            ("前年同月ご使用量", f"{kwh - 31}kWh"),
        ]
        parts = [
            ("基本料金", "1,247.00円"),
            ("電力量料金", yen(energy)),
            ("燃料費調整額", yen(fuel)),
            ("再エネ発電賦課金", yen(levy)),
            ("電気料金合計", yen(power)),
            ("（うち消費税等）", yen(power // 11)),
        ]
        _section(sheet, 70, "電気", "#c77700", facts, parts)
        facts = [
            ("ご契約メニュー", TARIFF.name),
            ("ご使用期間", f"{month_day(bill.start)}～{month_day(bill.end)}"),
            ("ご使用量", f"{gas.usage}m³"),
            ("今回指示数", bill.index),
            ("前回指示数", bill.previous_index),
            ("前年同月ご使用量", f"{bill.last_year_usage}m³"),
        ]
        parts = [
            ("基本料金", yen(gas.basic)),
            ("単位料金", f"{gas.unit}円/m³"),
            ("従量料金", yen(gas.volumetric)),
            (TARIFF.discount, f"△{yen(gas.discount)}" if gas.discount else "0円"),
            ("ガス料金合計", yen(gas.total)),
            ("（うち消費税等）", yen(gas.tax)),
        ]
        _section(sheet, 140, "ガス", "#1668a8", facts, parts)
        sheet.text(
            15,
            207,
            f"ガス供給地点特定番号 {bill.supply_point}　　次回検針予定日 {month_day(bill.after(30))}",
            8.5,
        )
        sheet.box(15, 216, 180, 26)
        sheet.text(
            19,
            229,
            f"お知らせ\n"
            f"10月分のガス単位料金は、9月分に比べ1m³あたり0.89円上がります。\n"
            f"前月分 {yen(bill.last_month.total + power - 640)} は口座振替により領収いたしました。",
        )


def _section(sheet: Sheet, y: float, title: str, color: str, facts: list, parts: list) -> None:
    sheet.box(15, y, 180, 8, color, False)
    sheet.text(19, y + 4, title, 11, color=WHITE, bold=True)
    sheet.grid(15, y + 10, (38, 49), facts, "Lr", height=8, lines="under")
    sheet.grid(108, y + 10, (45, 42), parts, "Lr", height=8, lines="under")
