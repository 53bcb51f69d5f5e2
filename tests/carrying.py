"""An invented utility's notice and bills, priced here by plain arithmetic."""

from decimal import Decimal

import reconcile
from tests.support import write_csv

UTILITY = "みなと架空ガス"
# Each contract's tables in October 2025: the limit, the basic charge and the unit price.
TABLES = {
    "一般料金": (("20", "825", "231.40"), ("80", "1210", "212.15"), ("", "2530", "195.65")),
    "業務用契約": (("", "5500", "148.72"),),
    "空調契約": (("", "3300", "121.08"),),
}


def total(contract, usage, shift="0", more_basic=0):
    _, basic, unit = next(row for row in TABLES[contract] if not row[0] or usage <= int(row[0]))
    return int(Decimal(basic) + more_basic + (Decimal(unit) + Decimal(shift)) * usage)


def bill(contract, usage, shift="0", month="2025-11", off=0, **more):
    year, number = map(int, month.split("-"))
    start = f"{year - (number == 1)}-{(number - 2) % 12 + 1:02}-11"
    return {
        "customer_id": f"{contract}{usage}",
        "utility": UTILITY,
        "tariff": contract,
        "period_start": start,
        "period_end": f"{month}-10",
        "usage": usage,
        "total": total(contract, usage, shift) + off,
    } | more


def notice(month="2025-10", shift="0", contracts=tuple(TABLES), **more):
    return [
        {"utility": UTILITY, "tariff": contract, "reading_month": month, "up_to": limit, "basic": basic}
        | {"unit_price": Decimal(unit) + Decimal(shift)}
        | more
        for contract in contracts
        for limit, basic, unit in TABLES[contract]
    ]


def figure(month="2025-11", **cells):
    return {"utility": UTILITY, "reading_month": month} | cells


def files(notices=None, figures=()):
    given = (
        {"tariffs": write_csv("notice.csv", notice() if notices is None else notices)}
        if notices != []
        else {}
    )
    return given | ({"prices": write_csv("figures.csv", figures)} if figures else {})


def checked(bills, notices=None, figures=(), **options):
    return reconcile.check(write_csv("bills.csv", bills), **files(notices, figures) | options)
