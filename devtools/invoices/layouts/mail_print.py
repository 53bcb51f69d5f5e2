"""A portal's message printed from a browser: plain lines of labels and values, with no table at all."""

from datetime import date
from random import Random

from devtools.invoices.billing import Tariff, bills, digits, rates
from devtools.invoices.printing import month_day, yen
from devtools.invoices.sheet import Sheet

TARIFF = Tariff(
    "架空ほたるガス",
    "ほたるベーシック",
    date(2026, 9, 1),
    rates("737.00", "176.85", (20, "152.97"), (80, "149.26")),
    subsidy=10,
)


def draw(sheet: Sheet, random: Random) -> None:
    for bill in bills(TARIFF, random, 4, "#### #### ###"):
        gas = bill.gas
        sheet.page()
        sheet.holds(bill)
        sheet.text(9, 7, "2026/10/02 8:51", 7)
        sheet.text(110, 7, f"メッセージ詳細｜{TARIFF.utility} 会員ページ", 7, "c")
        sheet.text(16, 22, f"【{TARIFF.utility}】2026年9月分 ガス料金確定のお知らせ", 13, bold=True)
        sheet.text(16, 30, f"配信日時：{bill.after(1):%Y/%m/%d} 18:00", 8.5, color="#666666")
        sheet.rule(16, 35, 178, color="#bbbbbb")
        lines = [
            f"架空写真館 {bill.site} 様",
            "",
            f"いつも{TARIFF.utility}をご利用いただき、ありがとうございます。",
            "今月のガス料金が確定しましたので、お知らせいたします。",
            "",
            "■ご契約内容",
            f"　お客さま番号　：{bill.customer}",
            f"　料金メニュー　：{TARIFF.name}",
            "",
            "■今月のご使用状況",
            f"　ご利用期間　　：{bill.start:%Y年%m月%d日}～{bill.end:%Y年%m月%d日}（{bill.days}日）",
            f"　ご使用量　　　：{gas.usage}m3"
            f"（前月 {bill.last_month.usage}m3／前年同月 {bill.last_year_usage}m3）",
            f"　今回指示数　　：{bill.index}",
            f"　前回指示数　　：{bill.previous_index}",
            "",
            "■ご請求内容",
            f"　ご請求金額　　：{yen(gas.total)}（税込）",
            f"　　基本料金　　：{yen(gas.basic)}",
            f"　　従量料金　　：{yen(gas.volumetric)}（単価 {gas.unit}円）",
            f"　　政府支援値引：{yen(-gas.subsidy * gas.usage)}",
            f"　　消費税相当額：{yen(gas.tax)}（10%・内税）",
            "　お支払方法　　：クレジットカード",
            "",
            f"次回の検針は{month_day(bill.after(30))}の予定です。",
            f"前月のご請求金額は{yen(bill.last_month.total)}でした。",
            "お友だちのご紹介で、もれなく2,000円分のギフト券を差し上げます。",
            "",
            f"{TARIFF.utility}株式会社（登録番号 T0000000000036）",
        ]
        for at, line in enumerate(lines):
            sheet.text(18, 44 + 6.4 * at, line, 10)
        sheet.text(9, 290, f"https://members.hotaru-gas.example/messages/{digits('######', random)}", 7)
        sheet.text(201, 290, "1/1", 7, "r")
