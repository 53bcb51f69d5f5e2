"""A retailer's downloaded statement: each line shows its working, with the adjustment and subsidy apart."""

from datetime import date
from decimal import Decimal
from random import Random

from devtools.invoices.billing import Tariff, bills, digits, rates
from devtools.invoices.printing import figure, full_date, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空みらいエナジー",
    "みらいガス ビジネス",
    date(2026, 9, 1),
    rates("736.23", "168.91", (20, "154.50"), (80, "152.36")),
    subsidy=14,
)
ADJUSTMENT = Decimal("27.53")


def draw(sheet: Sheet, random: Random) -> None:
    for at, bill in enumerate(bills(TARIFF, random, 5, "G#########", 210)):
        gas, fee = bill.gas, 220 * (at % 2)
        total, base = gas.total + fee, gas.unit - ADJUSTMENT
        sheet.page()
        sheet.holds(bill, total)
        sheet.box(0, 10, 210, 16, "#0b7268", False)
        sheet.text(16, 18, "ご利用明細書 兼 適格請求書", 15, color="#ffffff")
        sheet.text(194, 18, "2026年9月ご利用分", 11, "r", color="#ffffff")
        sheet.text(16, 38, f"合同会社架空ベーカリー　{bill.site}　様", 12)
        issuer = f"{TARIFF.utility}株式会社\n登録番号：T0000000000044\n発行日：{full_date(bill.after(5))}"
        sheet.text(194, 40, f"{issuer}\n請求番号：{digits('202609-######', random)}", 8.5, "r")
        sheet.box(16, 53, 178, 22, "#e7f4f2", False)
        sheet.text(22, 64, "今回のご請求額（税込）", 11)
        sheet.text(118, 64, f"¥{total:,}", 22, "r", bold=True)
        sheet.text(130, 64, f"お支払方法：口座振替\n振替予定日：{full_date(bill.after(24))}")
        sheet.text(16, 85, "■ ご契約情報", 10, bold=True)
        contract = [
            ("ご契約番号", bill.customer),
            ("プラン名", TARIFF.name),
            ("供給地点特定番号", bill.supply_point),
            ("ご利用場所", bill.address),
            ("ガス導管事業者", "架空ガスネットワーク"),
        ]
        sheet.grid(16, 90, (34, 50), contract, "Ll", lines="under")
        sheet.text(108, 85, "■ 検針情報", 10, bold=True)
        reading = [
            ("ご利用期間", f"{bill.start:%Y/%m/%d} - {bill.end:%Y/%m/%d}"),
            ("ご利用日数", f"{bill.days}日間"),
            ("指針（前回 → 今回）", f"{bill.previous_index:,} → {bill.index:,}"),
            ("ガスご利用量", f"{gas.usage}m³"),
            ("前年同月", f"{bill.last_year_usage}m³"),
        ]
        sheet.grid(108, 90, (36, 50), reading, "Lr", lines="under")
        sheet.text(16, 136, "■ 料金内訳", 10, bold=True)
        priced = [("従量料金", base), ("原料費調整額", ADJUSTMENT)]
        priced += [("政府支援による値引き", Decimal(-gas.subsidy))] * bool(gas.subsidy)
        lines = [
            ("基本料金", f"料金表{gas.table}", yen(gas.basic)),
            *[(name, f"{figure(unit)}円 × {gas.usage}m³", yen(unit * gas.usage)) for name, unit in priced],
            ("ガス料金 小計", "円未満切捨て", yen(gas.total)),
            *[("明細書郵送手数料", "", yen(fee))] * bool(fee),
            ("合計（10%対象）", "", yen(total)),
            ("うち消費税", "", yen(total // 11)),
        ]
        y = sheet.grid(16, 141, (66, 70, 42), lines, "Llr", height=8.5, size=9.5, lines="under")
        sheet.text(16, y + 12, "■ お知らせ", 10, bold=True)
        news = (
            "・10月ご利用分の原料費調整単価は 28.96円/m³ です。\n"
            f"・前月のご請求額 {yen(bill.last_month.total)} は、ご入金を確認いたしました。\n"
            "・お支払期日を過ぎた場合は、年10%の延滞利息を申し受けます。"
        )
        sheet.text(16, y + 23, news, 8.5)
