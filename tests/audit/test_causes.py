from random import Random

import pytest

from devtools.bills import any_bill, invented_prices, row_of, with_mistake, write_prices
from devtools.reference import MISTAKES, price
from reconcile.audit.causes import catalogue
from tests.support import bill, outcomes, period, sheet_text, write_csv

AIRCON = bill(
    tariff="小型空調契約2種", usage=100, **period("2023-01-11", "2023-02-10")
)  # 2,200 + 205.35 x 100
SHIPPED = {"prices": None}


def test_the_reference_can_plant_every_cause_that_the_shipped_tariffs_allow():
    assert set(MISTAKES) >= {mistake.code for mistake in catalogue.MISTAKES if mistake.of_pricing}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_planted_mistake_is_named(check, tmp_path, mistake):
    random = Random(mistake)
    rows = [row_of(number, *with_mistake(random, mistake)) for number in range(12)]
    prices = write_prices(tmp_path / "p.csv", invented_prices())
    for lang in ("ja", "en"):
        wrong = [row for row in check(*rows, prices=prices, lang=lang) if row.status != "review"]
        assert len(wrong) >= 10
        assert all(mistake in row.codes and "unexplained" not in row.codes for row in wrong)
        assert all(f"{abs(row.difference):,}" in row.message for row in wrong)


@pytest.mark.parametrize(
    ("utility", "row", "options", "codes"),
    [
        # A reduction of 12.72024 cut first gives 136.25 in table B, and 124.37 in table D.
        ("美浦ガス", bill(usage=76, total=11539 - 346, unit_price="136.25"), {}, {"field:unit_price"}),
        ("美浦ガス", bill(usage=400, total=52_314 - 1569), {}, {"fuel-rounding"}),
        # The window before, at 98,160: 183.18 + 54.3576 - 30.
        (
            "関宿ガス",
            AIRCON | {"total": 22_953, "unit_price": "207.53"},
            SHIPPED,
            {"fuel-month", "field:unit_price"},
        ),
        # A closing at March's price of 93,300: 2,200 x 20/30 + (183.18 + 46.7038 - 30) x 100.
        (
            "上越市",
            AIRCON | period("2023-02-06", "2023-02-25", period_kind="閉栓", total=21_454),
            SHIPPED,
            {"fuel-month"},
        ),
        # Resumed for 19 days, and billed for a month in table A: 745.20 + 159.17 x 15, less 93.
        (
            "東京ガス",
            bill(usage=15, total=3039, **period("2016-12-25", "2017-01-12", period_kind="再開")),
            {},
            {"proration-missing"},
        ),
        ("西部ガス 2019", bill(unit_price="138.24"), {}, {"field:unit_price"}),
        ("東邦ガス", bill(paid_date="2017-02-23", late_charge=25), {}, {"field:late_charge"}),
    ],
)
def test_mistakes_that_utilities_have_admitted(one, utility, row, options, codes):
    assert codes <= set(one(row, **options).codes)


def test_parallel_meters_billed_as_separate_contracts(check):
    """広島ガス admitted this one."""
    assert list(check(bill(previous_index=0, current_index=52), bill(previous_index=700, current_index=752)))[
        1
    ].codes == ("overlap",)


def test_an_unexplained_total_is_given_no_figure_that_was_worked_back(one):
    row = one(AIRCON | {"total": 22_735 + 777}, **SHIPPED)
    assert row.codes == ("unexplained",) and "about" not in row.message


def test_the_message_names_what_was_used_what_is_right_the_clause_and_the_yen(one):
    # Table A: 745.20 + 159.17 x 52 = 9,022, less 270.
    assert one(bill(total=8752)).message.startswith(
        "The bill is 8,752 yen and the tariff gives 8,021 yen: 731 yen too much. "
        "It matches table A, but this usage belongs to table B (clause 別表第2(1))."
    )


def test_the_usage_column_priced_in_place_of_the_indexes(one):
    # 1,184.97 + 136.24 x 60 = 9,359, less 280.
    assert one(bill(previous_index=0, current_index=52, usage=60, total=9079)).codes == (
        "usage",
        "field:usage",
    )


# In table B, 70 m3 is 10,721.77; at 136.25 it is 10,722.47, and rounding up gives 10,722 too. Less 321.
TWO_CAUSES = bill(usage=70, total=10_401)


def test_the_component_columns_rule_a_cause_out(one):
    assert one(TWO_CAUSES | {"unit_price": "136.25"}).codes[0] == "fuel-rounding"
    assert one(TWO_CAUSES | {"unit_price": "136.24"}).codes == ("rounding",)


def test_else_the_other_rows_do(check):
    assert (
        next(iter(check(TWO_CAUSES, bill(customer_id="2", usage=400, total=50_745)))).codes[0]
        == "fuel-rounding"
    )
    assert next(iter(check(TWO_CAUSES, bill(customer_id="2", total=8022)))).codes[0] == "rounding"


def test_a_systematic_fault_is_one_line_and_our_own_rates_are_doubted_first(check):
    rows = [AIRCON | {"customer_id": n, "total": 22_953} for n in range(12)]
    result = check(*rows, **SHIPPED, output="r.xlsx")
    summary = sheet_text("r.xlsx", "Summary")
    assert "Another month's prices: 2022-08 to 2022-10 for 2022-09 to 2022-11" in summary
    assert "(南日本ガス 小型空調契約, 2023-02) 12.0 2616.0" in summary
    assert summary.index("may be the wrong ones") < summary.index("Not ready to close")
    assert next(iter(result)).message.startswith("Most of this tariff's bills")


def test_our_rates_are_doubted_when_most_differ_over_the_months(check):
    rows = [bill(total=1, **period(f"2017-0{n}-01", f"2017-0{n}-28")) for n in (1, 2, 3)]
    doubts = [notice for notice in check(*rows).summary.notices if "may be the wrong ones" in notice]
    assert len(doubts) == 1 and doubts[0].startswith("3 of 3 bills")
    assert not any("may be the wrong ones" in notice for notice in check(*rows[:2]).summary.notices)


def test_a_finding_on_an_assumed_rule_says_so(one):
    assert (
        "assumed, not stated in the tariff: proration"
        in one(bill(**period("2016-12-25", "2017-01-12"), period_kind="定例")).message
    )
    assert "assumed" not in one(bill(total=9000)).message


def test_a_closing_in_the_calendar_month_is_another_interpretation(one, tmp_path):
    # At base prices, 20 days: the other season is 2,016 + 148.75 x 30, and winter 3,456 + 121.20 x 30.
    prices = write_csv(
        tmp_path / "a.csv", [{"tariff": "hamada-heating", "reading_month": "2018-03", "adjustment": 0}]
    )
    row = bill(
        tariff="hamada-heating",
        usage=30,
        period_kind="閉栓",
        unit_price="121.20",
        total=7092,
        **period("2018-03-06", "2018-03-25"),
    )
    found = one(row, prices=prices)
    assert (found.status, found.codes, found.expected_total) == (
        "review",
        ("assume:closing-month=calendar",),
        6478,
    )
    assert one(row, prices=prices, assume={"closing-month": "calendar"}).status == "ok"


def test_without_a_kind_column_another_kind_is_for_review(one):
    # 27 days: as an opening, 1,066.47 + 136.24 x 52 = 8,150, less 244.
    row = bill(period_start="2016-12-17", total=7906)
    assert outcomes([one(row), one(row | {"period_kind": ""})]) == [
        ("review", "field:period_kind"),
        ("undercharged", "proration-undue"),
    ]


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        (
            {
                "basic": "1184.97",
                "unit_price": "136.24",
                "volumetric": "7084.48",
                "discount": -248,
                "tax": 594,
                "days": 31,
                "table": "料金表Ｂ",
            },
            (),
        ),
        ({"basic": 1184, "volumetric": "7084.5"}, ()),
        ({"basic": 1185, "volumetric": 7084}, ()),
        ({"basic": 1186}, ("field:basic",)),
        ({"unit_price": "136.2"}, ("field:unit_price",)),
        ({"volumetric": 7085, "discount": 247}, ("field:volumetric", "field:discount")),
        ({"tax": 595, "table": "A", "days": 30}, ("field:tax", "field:table", "field:days")),
    ],
)
def test_components(one, cells, codes):
    assert outcomes([one(bill(**cells))]) == [("review", *codes) if codes else ("ok",)]


def test_the_components_of_a_split_bill(one):
    split = bill(
        usage=120,
        total=16305,
        usage_old=50,
        usage_new=70,
        unit_price_old="122.16",
        **period("2016-10-06", "2016-11-04"),
    )
    assert {one(split | {"unit_price": price}).status for price in ("122.16", "127.70")} == {"ok"}
    assert one(split | {"usage_old": 48, "usage_new": 72}).codes == ("field:usage_old", "field:usage_new")
    assert one(split | {"usage_old": 48}, tariffs=None).codes == ("no-tariff", "field:usage_old")


@pytest.mark.parametrize("tariff", ["どこかの契約", "家庭用高効率給湯器契約"])
def test_a_bill_that_cannot_be_recomputed_is_checked_against_itself(one, tariff):
    row = bill(tariff=tariff, basic="1184.97", unit_price="136.24", discount=248, tax=594, days=31)
    found = one(row, **SHIPPED)
    assert (
        found.status == "unverifiable"
        and "arithmetic holds" in found.message
        and "rates were not checked" in found.message
    )
    for change, code in (
        ({"total": 8022}, "field:total"),
        ({"tax": 590}, "field:tax"),
        ({"days": 30}, "field:days"),
    ):
        assert outcomes([one(row | change, **SHIPPED)]) == [("review", *found.codes, code)]
    assert "arithmetic holds" not in one(bill(tariff=tariff), **SHIPPED).message


def test_without_prices_the_shared_adjustment_is_inferred(check):
    def at(unit, usage):
        charge = int(1184.97 + unit * usage + 1e-6)
        return bill(customer_id=usage, usage=usage, total=charge - charge * 3 // 100)

    rows = [*(at(136.24, usage) for usage in range(25, 76, 5)), at(137.24, 52)]
    found = outcomes(check(*rows, **SHIPPED))
    assert found == [("unverifiable", "plausible", "no-prices")] * 11 + [
        ("review", "price-outlier", "no-prices")
    ]
    assert {row.status for row in check(at(136.24, 30), at(140, 40), at(150, 50), **SHIPPED)} == {
        "unverifiable"
    }


@pytest.mark.parametrize("lacks", ["tariff", "prices", "earlier editions"])
def test_right_bills_that_cannot_be_recomputed_raise_no_alarm(check, tmp_path, lacks):
    random = Random(3)
    bills = [any_bill(random) for _ in range(1500)]
    rows = [row_of(number, one, price(one, invented_prices())) for number, one in enumerate(bills)]
    # Butane alone, so that every window lacks the tariffs' fuels.
    prices = {key: {"butane": 50000} for key in invented_prices()} if lacks == "prices" else invented_prices()
    options = {"prices": write_prices(tmp_path / "p.csv", prices)} | (
        {"tariffs": None} if lacks == "earlier editions" else {}
    )
    if lacks == "tariff":
        # With the tariff unknown, nothing tells a split bill from one that does not add up.
        rows = [
            row | {"契約種別": "x"}
            for row, one in zip(rows, bills, strict=True)
            if not price(one, invented_prices()).split
        ]
    assert [row.message for row in check(*rows, **options) if row.status not in ("ok", "unverifiable")] == []
