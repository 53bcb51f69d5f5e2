"""Invented utilities with few bills to a contract, priced here, for the tests of entering rates."""

from decimal import Decimal

from tests.support import write_csv

UTILITIES = ("青葉ガス", "若草ガス", "白樺ガス", "紅葉ガス", "黒潮ガス")
# The limit, the basic charge and October's unit price.
TABLES = ((20, 858, Decimal("228.50")), (80, 1232, Decimal("209.80")), (None, 2112, Decimal("198.80")))
# How far each utility's unit prices move in each later month.
CHANGES = dict(zip(UTILITIES, map(Decimal, ("2.31", "-1.07", "0.88", "3.40", "-0.55")), strict=True))


def tables(utility, month):
    return [(limit, basic, unit + CHANGES[utility] * (month - 10)) for limit, basic, unit in TABLES]


def charge(utility, month, usage):
    return next(int(b + u * usage) for limit, b, u in tables(utility, month) if not limit or usage <= limit)


def bills(month, utilities=UTILITIES, usages=(14, 47, 120), wrong=None):
    """`wrong` has the yen by which a site's bill is too high."""
    return [
        {
            "お客さま番号": f"{UTILITIES.index(utility) + 1}{number:05}",
            "お客さま名": (name := f"{utility[:2]}{number}号店"),
            "事業者": utility,
            "契約種別": "一般料金",
            "使用期間開始日": f"2026-{month - 1:02}-11",
            "使用期間終了日": f"2026-{month:02}-10",
            "使用量": usage,
            "ガス料金": charge(utility, month, usage) + (wrong or {}).get(name, 0),
        }
        for utility in utilities
        for number, usage in enumerate(usages, 1)
    ]


def notice(path, months=(10,), utilities=UTILITIES, more=0):
    rows = [
        {"事業者": utility, "契約": "一般料金", "検針月": f"2026-{month}"}
        | {"上限": limit, "基本料金": basic, "単位料金": unit + more}
        for utility in utilities
        for month in months
        for limit, basic, unit in tables(utility, month)
    ]
    return write_csv(path, rows)
