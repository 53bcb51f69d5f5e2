"""A cause is certain only where nothing else would do. The tariffs and prices are invented."""

from decimal import ROUND_DOWN, ROUND_UP
from decimal import Decimal as D
from math import floor
from random import Random

import pytest

from reconcile.jobs.check import CheckRequest, examine
from reconcile.jobs.requests import Caller
from tests.support import period, write_csv

RATES = """
    { table = "A", up_to = 25, basic = 990, unit = 214.55 },
    { table = "B", basic = 2640, unit = 148.55 },
"""
FUEL = "[fuel]\nweights = { lng = 0.9512, lpg = 0.0533 }\nbase_price = 91250\ncoefficient = 0.079"
PERIODS = {6: period("2021-05-11", "2021-06-09"), 7: period("2021-06-10", "2021-07-09")}
PRICES = {6: (106660, 119880), 7: (116780, 114400)}
USAGES = [*range(2, 26, 2), *range(27, 330, 13)]


def row(usage, month=7, tariff="large", more=0, base=91250, lng="0.9512", a="214.55", way=ROUND_DOWN, up=0):
    average = floor((PRICES[month][0] * D(lng) + PRICES[month][1] * D("0.0533")) / 10 + D("0.5")) * 10
    basic, unit = (990, D(a)) if usage <= 25 else (2640, D("148.55"))
    unit = (unit + D("0.079") * ((average - base) // 100) * D("1.1")).quantize(D("0.01"), way)
    total = floor(basic + unit * usage + up * D("0.999")) + more
    return {"tariff": tariff, "usage": usage, "total": total} | PERIODS[month]


@pytest.fixture
def audit(tariff):
    windows = [
        {"開始月": f"2021-{month - 5:02}", "終了月": f"2021-{month - 3:02}", "LNG": lng, "LPG": lpg}
        for month, (lng, lpg) in PRICES.items()
    ]
    for name in ("large", "small"):
        folder = tariff(RATES, FUEL, id=f'"{name}"', name=f'"{name}"')

    def run(rows, **more):
        numbered = [{"customer_id": f"c{at}"} | cells for at, cells in enumerate(rows)]
        options = {"tariffs": folder, "prices": write_csv("prices.csv", windows)} | more
        request = CheckRequest.of([write_csv("bills.csv", numbered)], options)
        return examine(request, Caller("en", "")).audited.audit

    return run


def test_one_change_displaces_those_that_each_give_a_part(audit):
    usages = [*range(1, 26), *range(26, 110, 3), 250, 260, 380]
    done = audit([row(usage, way=ROUND_UP) for usage in usages])
    [cause] = done.causes
    assert cause.code == "wrong-rounding" and "nit price" in cause.subject.text("en")
    assert len(cause.bills) == sum(row(usage, way=ROUND_UP) != row(usage) for usage in usages)


def test_of_changes_that_give_one_adjustment_only_the_adjustment_is_certain(audit):
    rows = [row(usage, tariff=tariff, base=92150) for tariff in ("large", "small") for usage in USAGES]
    [cause] = audit([*rows, *(row(usage, month=6) for usage in USAGES)]).causes
    assert cause.code == "wrong-figure" and len(cause.bills) == len(rows) and not cause.is_certain
    # 0.0869 yen for each of 250 hundreds, where there are 259.
    assert "21.72 yen in 2021-07, where 22.50 is right" in cause.doubt.text("en")


def test_a_change_of_one_contract_is_preferred_on_another(audit):
    large = [row(usage, month, lng="0.9621") for month in PRICES for usage in USAGES]
    small = [row(usage, month, "small", lng="0.9621") for month in PRICES for usage in (9, 40, 77)]
    [cause] = audit([*large, *small]).causes
    assert cause.right == D("0.9512") and len(cause.bills) == len(large) + len(small)


def test_a_figure_is_not_patched_with_another_cause(audit):
    rows = [
        row(usage, month, a="241.55", up=month == 7 and office == 0) | {"営業所": office}
        for month in PRICES
        for office in range(3)
        for usage in [*range(1 + office, 26, 2), *range(27 + office, 90, 4)]
    ]
    done = audit(rows)
    figure, rounding = done.causes
    assert (figure.used, figure.is_certain, rounding.code) == (D("241.55"), True, "rounding")
    assert all(rows[at]["営業所"] == 0 for at in rounding.bills.positions)


def test_two_bills_of_a_small_contract_share_the_fault_of_a_large_one(audit):
    large = [row(usage, more=more) for usage in USAGES for more in (0, 0, 110)]
    small = [row(usage, tariff="small", more=110 * (usage in (4, 40))) for usage in USAGES]
    [cause] = audit([*large, *small]).causes
    assert (cause.used, len(cause.bills)) == (110, len(USAGES) + 2)


def test_two_bills_share_the_fault_of_an_earlier_month(audit):
    before = [row(usage, 6, more=more) for usage in USAGES for more in (0, 0, 110)]
    history = write_csv("june.csv", [{"customer_id": f"h{at}"} | cells for at, cells in enumerate(before)])
    [cause] = audit([row(usage, more=110 * (usage in (4, 40))) for usage in USAGES], history=history).causes
    assert (cause.used, len(cause.bills)) == (110, 2)


@pytest.mark.parametrize("has_column", [True, False])
def test_a_figure_that_spares_bills_is_certain_only_if_a_column_tells_which(audit, has_column):
    rows = [
        row(usage, a=unit) | ({"営業所": office} if has_column else {})
        for usage in range(3, 26)
        for office, unit in (("東", "241.55"), ("西", "214.55"))
    ]
    done = audit(rows)
    assert [cause.is_certain for cause in done.causes] == [has_column]
    assert any(finding.is_certain for finding in done.results[0].findings) == has_column


@pytest.mark.parametrize(("usage", "is_certain"), [(7, False), (300, True)])
def test_one_total_proves_a_mistake_only_if_few_slips_would_fit_one(audit, usage, is_certain):
    [result] = audit([row(usage, month=6) | PERIODS[7]]).results
    [cause] = (finding for finding in result.findings if finding.code == "fuel-month")
    assert cause.is_certain == is_certain


@pytest.mark.parametrize("has_column", [True, False])
def test_a_rounding_that_comes_and_goes_leaves_itself_and_the_figure_beneath_in_doubt(audit, has_column):
    rows = [
        row(usage, a="241.55", up=office == "東") | ({"営業所": office} if has_column else {})
        for usage in range(3, 90)
        for office in ("東", "西")
    ]
    causes = {cause.code: cause.is_certain for cause in audit(rows).causes}
    assert causes == {"wrong-figure": has_column, "rounding": has_column}


@pytest.mark.parametrize("is_calculated", [True, False])
def test_a_figure_is_not_certain_beside_more_bills_from_an_unknown_calculation(audit, is_calculated):
    # The differences do not follow the usage. They differ from slips only in that like bills share them.
    unknown = [
        row(usage, more=Random(f"{usage}/{0 if is_calculated else copy}").randrange(-900, 900))
        for usage in range(30, 50)
        for copy in range(3)
    ]
    done = audit([*(row(usage, a="241.55") for usage in range(3, 26)), *unknown])
    [cause] = done.causes
    assert (cause.used - cause.right, cause.is_certain) == (27, not is_calculated)
