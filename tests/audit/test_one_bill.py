"""The finer rules of judging a bill by itself. The invented tariff is 1,000 yen and 200 yen a cubic metre."""

import pytest

from tests.months import day, row
from tests.support import DATA, bill, outcomes, period, write_csv

JUNE = bill(tariff="test", usage=10, total=3000, period_kind="定例", **period("2021-05-11", "2021-06-09"))
PLAIN, DEAR = "{ basic = 1000, unit = 200 }", "{ basic = 3000, unit = 200 }"
SET = '[[discounts]]\nname = "床暖割引"\nyen = 100\n'
OPTION = SET + 'option = "床暖"\n'
PUBLISHED = "[fuel]\npublished = true\n"


@pytest.fixture
def judged(check, tariff):
    """Each row is what a customer's bill has in place of June's."""

    def judge(*changes, more="", rates=PLAIN, top="", prices=None, **keys):
        rows = (JUNE | {"customer_id": number} | change for number, change in enumerate(changes))
        return check(*rows, tariffs=tariff(rates, more, top, **keys), prices=prices)

    return judge


def adjustments(**by_month):
    rows = [
        {"tariff": "test", "reading_month": f"2021-{month}", "adjustment": yen}
        for month, yen in zip(("05", "06", "07"), by_month.values(), strict=True)
    ]
    return write_csv("prices.csv", rows)


@pytest.mark.parametrize(
    ("cells", "holds"),
    [
        ({"basic": 1000, "unit_price": 200, "total": 3300}, True),
        ({"basic": 1000, "unit_price": 210, "adjustment": 10, "volumetric": 2000, "total": 3100}, True),
        # 1,232.90 + 2,000.50, and a round basic charge that hides nothing.
        ({"basic": 1232, "unit_price": "200.05", "total": 3233}, True),
        ({"basic": 1230, "unit_price": "200.05", "total": 3231}, False),
        ({"basic": 1000, "unit_price": 200, "days": 29}, False),
    ],
    ids=["before tax", "adjustment in the price alone", "basic cut", "basic round", "days"],
)
def test_the_own_arithmetic_of_a_bill_with_no_tariff(one, cells, holds):
    found = one(JUNE | {"tariff": "x"} | cells)
    assert (found.status, "arithmetic holds" in found.message) == (
        "unverifiable" if holds else "review",
        holds,
    )


def test_blocks_have_no_one_unit_price_to_multiply(judged):
    rates = "{ up_to = 5, basic = 1000, unit = 500 }, { basic = 1000, unit = 300 }"
    cells = {"basic": 1000, "unit_price": 300, "volumetric": 4000, "total": 5000}
    found = judged(cells, more=PUBLISHED, rates=rates, top="blocks = true")
    assert outcomes(found) == [("unverifiable", "no-prices")]


def test_a_negative_figure_may_be_cut_away_from_zero(judged):
    # 9 m3 at -3.05 is -27.45, and 2,800 less that is 2,772.
    prices = adjustments(may=0, june="-3.05", july=0)
    rows = ({"usage": 9, "total": 2772, "adjustment_amount": yen} for yen in (-27, -28, -29))
    assert [found.status for found in judged(*rows, more=PUBLISHED, prices=prices)] == ["ok", "ok", "review"]


@pytest.mark.parametrize(
    ("more", "cells", "outcome"),
    [
        ("", {"unit_price": 300}, ("review", "field:unit_price")),
        (SET, {"total": 2900, "discount": 95, "床暖割引率": 5}, ("review", "field:discount")),
        ("included = false\n" + SET, {"total": 3190, "discount": 110}, ("ok",)),
        ("", {"unit_price": 190, "adjustment": 10}, ("ok",)),
        ("", {"unit_price": 190, "adjustment": 9}, ("review", "field:unit_price")),
        ("", {"curtailed_hours": 5, "curtailed_rate": 2}, ("review", "field:curtailed_hours")),
        (OPTION, {"usage": 0, "total": 1000}, ("ok",)),
        (OPTION, {"total": 2900, "basic": 1100}, ("review", "no-contract-data", "plausible", "field:basic")),
    ],
    ids=[
        "an average under the tariff's own header",
        "a rate is no amount",
        "a discount with its tax",
        "an adjustment that makes up the price",
        "one that does not",
        "curtailment that the tariff lacks",
        "options that change nothing",
        "a wrong line under unknown options",
    ],
)
def test_the_lines_of_a_right_total(judged, more, cells, outcome):
    [found] = judged(cells, more=more)
    assert (found.status, set(found.codes)) == (outcome[0], set(outcome[1:]))


@pytest.mark.parametrize("more", [SET, OPTION])
def test_a_discount_that_is_no_number_is_never_ok(judged, more):
    found = judged({"total": 2900, "床暖割引": 100}, {"total": 2900, "床暖割引": "1OO"}, more=more)
    assert [each.status for each in found] == ["ok", "review"]


@pytest.mark.parametrize(
    ("cells", "outcome"),
    [
        ({"subsidy_amount": 300, "unit_price": 200, "discount": 100}, ("ok",)),
        ({"adjustment": 0, "unit_price": 170, "discount": 400}, ("ok",)),
        ({"subsidy_amount": 300, "discount": 400}, ("review", "field:discount")),
        ({"unit_price": 200}, ("review", "field:unit_price")),
        ({"unit_price": 200, "volumetric": 2000}, ("review", "field:unit_price", "field:volumetric")),
    ],
)
def test_a_subsidy_is_shown_once(judged, cells, outcome):
    # February 2023 has 30 yen a cubic metre.
    february = period("2023-01-11", "2023-02-09", total=2600)
    assert outcomes(judged(february | cells, more=SET + "[subsidy]\nnational = true")) == [outcome]


def test_a_wrong_tax_has_its_sentence_unless_the_total_is_wrong_too(judged):
    alone, both = judged({"tax": 299}, {"tax": 299, "total": 3777})
    assert "field:tax" in alone.codes and "299" in alone.message
    assert "field:tax" in both.codes and "299" not in both.message


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"basic": "1000"}, {"basic": "1000.00"}),
        ({"床暖割引": 100}, {"床暖割引": 80}),
        ({"days": 30}, {"days": 29}),
    ],
)
def test_a_bill_is_not_judged_as_one_that_is_nearly_alike(judged, first, second):
    rows = ({"total": 2900} | cells for cells in (first, second))
    found = judged(*rows, more=SET, rates="{ basic = 1000.50, unit = 200 }")
    assert [each.status for each in found] == ["ok", "review"]


def test_a_cause_is_not_lent_to_a_period_of_other_days(judged):
    found = judged({"total": 2900, "period_start": "2021-05-14"}, {"total": 2900})
    assert ["proration-undue" in each.codes for each in found] == [True, False]


@pytest.mark.parametrize(
    ("changeover", "cells", "code"),
    [
        # Ten days each side. 8 m3 is 24 in thirty days, so table B: 666.66 + 1,600 + 1,680.
        ('[changeover]\nrule = "by-days"', {"usage": 16, "total": 3946}, "assume:split-table=thirty"),
        # 533.33 + 4 x 210 + 4 x 220.
        ("", {"usage": 8, "total": 2253}, "assume:silent-changeover=by-days"),
    ],
)
def test_a_total_that_another_reading_of_a_changeover_gives(judged, tariff, changeover, cells, code):
    rates = (
        '{{ table = "A", up_to = 20, basic = 800, unit = {} }}, {{ table = "B", basic = 1000, unit = {} }}'
    )
    tariff(rates.format(210, 200))
    across = period("2021-05-22", "2021-06-10") | cells
    found = judged(across, more=changeover, rates=rates.format(220, 210), effective="2021-06-01")
    assert outcomes(found) == [("review", code)]


def test_an_opening_counts_the_day_in_the_previous_readings_column(trial):
    # 27 days: 1,108.80 + 209.80 x 30.
    assert outcomes(trial(row(11, 前回検針日=day(10, 15), ガス料金=7402))) == [
        ("review", "field:period_kind")
    ]


@pytest.mark.parametrize(
    ("said", "cells", "other"),
    [
        ("rounding of the total", {"total": 3001}, {"total": 3002}),
        ("estimates priced on their stated usage", {"total": 3777, "period_kind": "推定"}, {"total": 3777}),
        (
            "Whether the government subsidised",
            period("2040-05-11", "2040-06-09", total=2223),
            period("2040-05-11", "2040-06-09", total=3777),
        ),
        (
            "Whether the government subsidised",
            period("2040-05-11", "2040-06-09", total=2223),
            period("2040-05-11", "2040-06-09", total=2997),
        ),
        ("Each of these mistakes", {"usage": 5, "total": 2200}, {"total": 3200}),
    ],
)
def test_a_remark_is_made_only_where_it_bears(judged, said, cells, other):
    found = judged(cells, other, top='assumed = ["total"]')
    assert [said in each.message for each in found] == [True, False]


def test_a_blank_annual_volume_is_said_to_count_as_small(check):
    aircon = bill(tariff="小型空調契約2種", usage=100, total=23_512, **period("2023-01-11", "2023-02-10"))
    found = check(aircon, aircon | {"customer_id": 2, "contract_annual": 100}, prices=None)
    assert ["blank annual volume" in each.message for each in found] == [True, False]


@pytest.mark.parametrize(
    ("month", "cells", "outcome"),
    [
        ("2021-08", {"total": 3300}, ("review", "field:days")),
        ("2021-08", {"total": 3300, "days": 30}, ("undercharged", "unexplained")),
        # As 33 days would give, which are never prorated.
        ("2021-08", {"total": 5300}, ("overcharged", "unexplained")),
        ("2021-06", {"total": 5300}, ("review", "field:period")),
    ],
)
def test_the_dates_that_a_bill_lacks_excuse_only_what_they_could(one, tariff, month, cells, outcome):
    tariff(PLAIN)
    folder = tariff(DEAR, '[changeover]\nrule = "by-days"', effective="2021-05-20")
    found = one({"tariff": "test", "検針月": month, "usage": 10} | cells, tariffs=folder)
    assert outcomes([found]) == [outcome]


TWELVE_DAYS = period("2021-05-29", "2021-06-09")
TWO_CHARGES = "".join(
    f'[[charges]]\nname = "{name}基本料金"\nprice = {price}\nper = "契約{name}使用量"\n'
    for name, price in (("昼間", 10), ("夜間", 1))
)


@pytest.mark.parametrize(
    ("tariff_has", "cells", "code"),
    [
        ({}, {"total": 3200}, "usage"),
        ({}, {"total": 2800}, "usage"),
        (
            {},
            {"usage": "", "previous_index": 0, "current_index": 17, "deducted_usage": 7, "total": 4400},
            "usage",
        ),
        ({}, {"total": 4000}, "meters"),
        ({}, {"total": 3272}, "tax-added"),
        ({}, {"usage": 11, "total": 2300}, "transposed"),
        ({"rates": DEAR}, TWELVE_DAYS | {"total": 3100}, "proration-days"),
        ({"rates": DEAR}, TWELVE_DAYS | {"total": 3300}, "proration-days"),
        ({"rates": "{ basic = 1000, unit = 200.01 }"}, {"total": 3001}, "rounding"),
        ({"rates": "{ basic = 1005, unit = 200 }", "more": "included = false"}, {"total": 3306}, "rounding"),
        ({"more": SET + SET.replace("床暖", "エコ").replace("100", "70")}, {}, "discount-missing"),
        (
            {"more": TWO_CHARGES},
            {"契約昼間使用量": 100, "契約夜間使用量": 30, "total": 3400},
            "charge-quantity",
        ),
        (
            {"more": "[subsidy]\nincluded = true"},
            period("2023-01-11", "2023-02-09", total=3300),
            "subsidy-missing",
        ),
        ({}, period("2022-12-11", "2023-01-09", total=2700), "subsidy-undue"),
        # October's 15 yen in place of September's 30 is too little.
        (
            {"more": "[subsidy]\nnational = true"},
            period("2023-08-11", "2023-09-09", total=2850),
            "unexplained",
        ),
        (
            {"rates": "{ basic = 1000, flow_basic = 800, unit = 200 }"},
            {"contract_max": 2, "total": 5777},
            "unexplained",
        ),
    ],
)
def test_the_cause_that_is_named(judged, tariff_has, cells, code):
    [found] = judged(cells, **tariff_has)
    assert code in found.codes


def test_the_prices_of_either_neighbouring_month_are_causes(judged):
    prices = adjustments(may=3, june=10, july=17)
    found = judged({"total": 3030}, {"total": 3170}, more=PUBLISHED, prices=prices)
    assert [each.codes for each in found] == [("fuel-month",)] * 2


def test_the_base_prices_lack_the_subsidy_as_well_as_the_adjustment(judged):
    prices = write_csv("p.csv", [{"tariff": "test", "reading_month": "2023-02", "adjustment": 7}])
    [found] = judged(
        period("2023-01-11", "2023-02-09"), more=PUBLISHED + "[subsidy]\nnational = true", prices=prices
    )
    assert (found.difference, found.codes) == (230, ("fuel-missing",))


def test_a_charge_may_be_left_out_on_both_sides_of_a_split(one):
    # 8,410 less 700 and 360 is 7,350; less 367, and 110 more.
    split = JUNE | {"usage": 31, "契約昼間使用量": 100, "total": 7093}
    assert "charge-missing" in one(split, tariffs=DATA / "rules" / "lines-across-a-split").codes


def said(result):
    return "\n".join(result.summary.notices)


@pytest.mark.parametrize(("right", "doubted"), [(2, True), (3, False)])
def test_our_rates_are_doubted_only_by_a_majority(judged, right, doubted):
    assert ("may be the wrong ones" in said(judged(*[{"total": 3777}] * 3, *[{}] * right))) == doubted


@pytest.mark.parametrize(
    ("keys", "is_old"),
    [
        ({}, True),
        ({"effective": "2020-07-01"}, False),
        ({"attested_from": '"2021-01"', "attested_to": '"2021-12"'}, False),
    ],
)
def test_the_latest_edition_is_to_be_confirmed_after_a_year_unless_it_is_attested(judged, keys, is_old):
    assert ("over a year before its bills" in said(judged({}, **keys))) == is_old


def test_no_update_is_suggested_for_prices_from_before_the_shipped_ones(judged):
    fuel = "[fuel]\nweights = { lng = 1 }\nbase_price = 60000\ncoefficient = 0.08"
    found = judged(period("2001-05-11", "2001-06-09"), more=fuel, effective="2000-01-01", percent=5)
    assert outcomes(found) == [("unverifiable", "no-prices")]
    assert "built-in import prices end" not in said(found)


def test_direct_debit_is_no_unknown_option(judged):
    assert "had no effect" not in said(judged({"direct_debit": "有"}))


def test_invented_prices_are_said_to_be(judged):
    rows = [{"tariff": "test", "reading_month": "2021-06", "adjustment": 0, "illustrative": "yes"}]
    assert "Invented (illustrative)" in said(judged({}, more=PUBLISHED, prices=write_csv("p.csv", rows)))


def test_no_unknown_subsidy_is_suggested_where_the_tariff_says_that_it_takes_none(judged):
    (found,) = judged(period("2040-05-11", "2040-06-09", total=2223), more="[subsidy]\nnational = false")
    assert found.status == "undercharged" and "subsidised" not in found.message
