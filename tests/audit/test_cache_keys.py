"""Each part of the key under which a judgement is remembered reaches what is said. All bills are invented."""

import pytest

from tests.auditing import UNKNOWN, audit_of, english
from tests.months import row
from tests.support import bill, outcomes

UNPRICED = {"契約種別": "架空契約"}
FUEL = "[fuel]\nweights = { lng = 1 }\nbase_price = 50000\ncoefficient = 0.08"


def test_a_figure_with_decimals_is_not_taken_for_the_same_figure_without(check):
    """The basic charge is 1,184.97."""
    rows = [bill(customer_id=n, basic=basic) for n, basic in enumerate(("1184", "1184.00", "1184"))]
    assert outcomes(check(*rows)) == [("ok",), ("review", "field:basic"), ("ok",)]


def test_bills_with_the_same_code_keep_their_own_figures():
    results = audit_of([row(6, 基本料金=1111), row(6, 30, "2", 基本料金=2222)]).results
    assert "1,111" in english(results[0].messages) and "2,222" in english(results[1].messages)


@pytest.mark.parametrize("name", [UNKNOWN, UNPRICED])
def test_a_bill_that_cannot_be_priced_says_just_which_of_its_figures_hold(tariff, name):
    columns = [
        {},
        {"前回指針": 0, "今回指針": 30},
        {"前回指針": 0, "今回指針": 30, "使用量": ""},
        {"前回指針": 0},
        {"今回指針": 30},
        {"日数": 30},
    ]
    dated = [row(120, 30, f"c{n}") | name | own for n, own in enumerate(columns)]
    undated = [{"請求月": "2035-12", "使用量": 30, "ガス料金": 7526, "日数": 30} | name]
    results = audit_of(dated, undated, tariffs=[tariff(more=FUEL)]).results
    held = [
        [
            field.key
            for m in r.messages
            if m.key == "finding.adds-up"
            for field in dict(m.arguments)["checked"]
        ]
        for r in results
    ]
    assert held == [[], ["field.usage"], [], [], [], ["field.days"], []]


def test_a_bill_that_cannot_be_priced_adds_up_with_its_own_discount_column():
    lines = {"基本料金": 1232, "単位料金": "209.80"} | UNKNOWN
    rows = [row(6, 30, f"c{yen}", -100, セット割引=yen, **lines) for yen in (100, 50)]
    assert ["field:total" in result.codes for result in audit_of(rows).results] == [False, True]


def test_a_bill_that_cannot_be_priced_has_the_tax_of_its_period(tariff):
    """8% of 1,000 is 80."""
    old = tariff(more=FUEL.replace("lng", "butane"), effective="2015-01-01", percent=8)
    rows = [row(-110, 30, f"c{tax}", ガス料金=1080, 消費税=tax, **UNPRICED) for tax in (80, 98)]
    results = audit_of(rows, tariffs=[old]).results
    assert [("field:tax" in result.codes, result.expected) for result in results] == [
        (False, None),
        (True, None),
    ]


def test_a_tariffs_own_line_is_read_though_its_header_is_no_discounts(tariff):
    folder = tariff(more='[[charges]]\nname = "保安料"\nprice = 100')
    rows = [row(6, 30, f"c{yen}", ガス料金=7100, 保安料=yen, **UNPRICED) for yen in (100, 70)]
    assert [result.status for result in audit_of(rows, tariffs=[folder]).results] == ["ok", "review"]


def test_a_large_customer_does_not_share_a_small_ones_subsidy(tariff):
    """February 2025's was 10 yen, for those under ten million m3 a year."""
    folder = tariff(more="[subsidy]\nnational = true")
    rows = [
        row(-10, 30, f"c{m3}", ガス料金=6700, contract_annual=m3, **UNPRICED) for m3 in (1000, 20_000_000)
    ]
    assert [result.expected for result in audit_of(rows, tariffs=[folder]).results] == [6700, 7000]


def test_curtailed_hours_are_a_share_of_their_own_month(tariff):
    """All of the contract's flow was stopped for 72 of June's 720 hours. Of 31 days it would give 6,903."""
    curtailed = {"curtailed_hours": 72, "curtailed_rate": 10, "contract_max": 10} | UNPRICED
    [found] = audit_of(
        [row(6, ガス料金=6903, **curtailed)], tariffs=[tariff(top="curtailment = true")]
    ).results
    assert found.expected == 900 + 6000


def test_a_bill_keeps_the_option_that_its_own_column_shows(tariff):
    folder = tariff(more='[[discounts]]\nname = "床暖割引"\noption = "床暖"\nyen = 100')
    [found] = audit_of([row(6, ガス料金=6900, 床暖割引=100, **UNPRICED)], tariffs=[folder]).results
    assert (found.status, found.bill.particulars.options.has) == ("ok", {"床暖"})


def test_bills_that_are_alike_but_for_their_payment_are_judged_each_on_its_own(check):
    """It is due on 13 February, and bears 2.034998 yen of interest a day."""
    paid = [("2017-02-23", 20), ("2017-02-23", 0), ("2017-02-13", 20)]
    rows = [bill(customer_id=n, paid_date=day, late_charge=yen) for n, (day, yen) in enumerate(paid)]
    assert [outcome[0] for outcome in outcomes(check(*rows))] == ["ok", "undercharged", "overcharged"]


def test_bills_that_are_priced_alike_keep_what_turns_on_their_own_dates(check):
    """Each has the same usage and total. The first period has 31 days, and the others 32."""
    starts = ("2016-12-15", "2016-12-14", "2016-12-14")
    rows = [
        bill(customer_id=n, period_start=start, period_end="2017-01-14", days=days)
        for n, (start, days) in enumerate(zip(starts, (31, 31, 32), strict=True))
    ]
    result = check(*rows)
    assert outcomes(result) == [("ok",), ("review", "field:days"), ("ok",)]
    assert [str(row.period_start) for row in result] == list(starts)
