"""A mistake added as a newcomer would add it: a function, a line in the catalogue, and two messages."""

from datetime import date
from random import Random

import pytest

import reconcile
from devtools.unpriced import TOHO, rates_in, row_of, total, true_prices
from reconcile.audit.causes.catalogue import MISTAKES
from reconcile.audit.causes.mistake import KnownMistake, RateChange, Trial, in_rates
from reconcile.core.messages import entries, msg
from reconcile.tariff.fields import varied
from tests.support import bill, period, write_csv

CODE, JUNE = "basic-tripled", (2026, 6)


def basic_tripled(month):
    def tripled(side):
        return side._replace(tables=tuple(varied(rate, basic=3 * rate.basic) for rate in side.tables))

    yield RateChange(side=tripled, message=msg("cause.basic-tripled"))


@pytest.fixture
def add_mistake(monkeypatch):
    monkeypatch.setitem(
        entries("cause"), CODE, ["基本料金の 3 倍と一致します。", "It has three basic charges."]
    )
    monkeypatch.setitem(entries("code"), CODE, ["基本料金が 3 倍", "Basic charge tripled"])
    before = list(MISTAKES)
    yield lambda mistake=None: MISTAKES.append(mistake or in_rates(CODE, basic_tripled))
    MISTAKES[:] = before


def estimated_month(wrong):
    """Check eight bills of a month whose prices are estimated, the first `wrong` of them with the mistake."""
    rates, adjustment = rates_in(TOHO, JUNE, true_prices(Random(1)))
    tripled = [(limit, 3 * basic, unit) for limit, basic, unit in rates]
    rows = [
        row_of(
            at, TOHO, date(*JUNE, 15), 30, usage, total(tripled if at < wrong else rates, adjustment, usage)
        )
        for at, usage in enumerate((12, 35, 64, 110, 150, 230, 310, 480))
    ]
    return list(reconcile.check(write_csv("bills.csv", rows)))


def test_it_is_tried_on_a_proved_bill(one, add_mistake):
    row = bill(total=10_320)  # 3 x 1,184.97 + 136.24 x 52 = 10,639, less 319.
    assert one(row).codes == ("unexplained",)
    add_mistake()
    found = one(row)
    assert (found.status, found.codes) == ("overcharged", (CODE,)) and "three basic charges" in found.message


def test_it_goes_before_a_mistake_of_last_resort(one, tariff, add_mistake):
    def any_total(wrong):
        yield Trial(case=wrong.amounts.case, message=msg("cause.basic-tripled"))

    folder = tariff("{ basic = 1000, flow_basic = 800, unit = 200 }")
    row = bill(tariff="test", usage=10, contract_max=2, total=7000, **period("2021-05-11", "2021-06-09"))
    assert one(row, tariffs=folder).codes == ("contract-max",)
    add_mistake(KnownMistake(CODE, of_total=any_total))
    assert one(row, tariffs=folder).codes == (CODE,)


def test_it_is_tried_on_one_estimated_bill(add_mistake):
    assert CODE not in estimated_month(wrong=1)[0].codes
    add_mistake()
    wrong, *right = estimated_month(wrong=1)
    assert wrong.codes[:2] == ("price-outlier", CODE) and "three basic charges" in wrong.message
    assert {row.codes[0] for row in right} == {"plausible"}


def test_it_is_tried_on_an_estimated_month_whose_bills_all_share_it(add_mistake):
    assert {row.status for row in estimated_month(wrong=8)} == {"unverifiable"}
    add_mistake()
    for row in estimated_month(wrong=8):
        assert (row.status, *row.codes[:2]) == ("review", "price-outlier", CODE)
        assert "most of the month's bills to the yen: Basic charge tripled." in row.message
