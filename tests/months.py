"""Bills month by month on an invented tariff, priced here in whole sen without the product."""

from datetime import date

from tests.support import tariff_text

TABLES = ((20, 858, 22_850), (80, 1232, 20_980), (None, 2112, 19_880))
TARIFF = tariff_text(
    '{ table = "A", up_to = 20, basic = 858, unit = 228.50 },'
    '{ table = "B", up_to = 80, basic = 1232, unit = 209.80 },'
    '{ table = "C", basic = 2112, unit = 198.80 }',
    "[payment]\ndays = 20\nlate_percent = 3",
    id='"trial"',
    utility='"試験ガス"',
    name='"一般料金"',
    effective="2024-04-01",
)


def price(usage):
    basic, sen = next((basic, sen) for limit, basic, sen in TABLES if limit is None or usage <= limit)
    return basic + sen * usage // 100


def day(month, number=10):
    """Month 1 is January 2026, and 13 is January 2027."""
    return date(2026 + (month - 1) // 12, (month - 1) % 12 + 1, number)


def row(month, usage=30, customer="1", over=0, **columns):
    return {
        "お客さま番号": customer,
        "契約種別": "一般料金",
        "前回検針日": day(month - 1),
        "今回検針日": day(month),
        "使用量": usage,
        "ガス料金": price(usage) + over,
    } | columns


def slip(month, yen, customer="1", **columns):
    return row(month, 0, customer, ガス料金=yen, 伝票区分="訂正") | columns
