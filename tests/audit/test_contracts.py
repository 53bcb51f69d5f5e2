"""Which contract governs a bill, and which lack one. On the tariff of tests.months, 30 m3 is 7,526 yen."""

import pytest

from tests.months import day, row
from tests.support import outcomes, period, sheet_records, sheet_text, write_csv

GENERAL = {"customer_id": 1, "tariff": "一般料金"}
# Invented, like the other: 600 + 200 x 30 is 6,600.
CHEAP = {"customer_id": 1, "tariff": "架空契約"}
CHANGE = ("review", "contract-change")


@pytest.fixture
def listed(trial, tariff):
    def check(contracts, *rows, rates="{ basic = 600, unit = 200 }", more="", **options):
        tariffs = ["trial.toml", tariff(rates, more, utility='"試験ガス"')]
        return trial(*rows, tariffs=tariffs, contracts=write_csv("c.csv", contracts), **options)

    return check


@pytest.mark.parametrize(
    ("contracts", "bill", "outcome"),
    [
        ([GENERAL, CHEAP | {"start": day(12, 11)}], row(12), ("ok",)),
        ([GENERAL, CHEAP | {"start": day(12, 10)}], row(12), CHANGE),
        ([GENERAL, CHEAP | {"signed": day(11, 21)}], row(12), CHANGE),
        ([CHEAP | {"end": day(11, 10)}], row(12), ("review", "field:period")),
        ([CHEAP | {"end": day(11, 11)}], row(12), ("overcharged", "plan", "field:period")),
        ([CHEAP | {"supply_point": "A"}, GENERAL | {"supply_point": "B"}], row(12), ("ok",)),
        ([GENERAL | {"supply_point": "B"}, CHEAP | {"supply_point": "A"}], row(12), ("ok",)),
        (
            [CHEAP | {"supply_point": "A"}, GENERAL | {"supply_point": "B"}],
            row(12, supply_point="A"),
            ("overcharged", "plan"),
        ),
        ([GENERAL, CHEAP | {"utility": "別のガス"}], row(12), ("ok",)),
        ([GENERAL, CHEAP | {"start": day(11, 21)}], row(12, 日数=29), (*CHANGE, "field:days")),
        ([CHEAP], row(12, ガス料金=7777), ("overcharged", "unexplained", "plan")),
        ([GENERAL | {"direct_debit": "有"}], row(12, direct_debit="無"), ("review", "field:direct_debit")),
        ([GENERAL | {"options": "甲"}], row(12, options="乙"), ("review", "field:options")),
    ],
)
def test_the_contract_that_governs(listed, contracts, bill, outcome):
    assert outcomes(listed(contracts, bill)) == [outcome]


def test_a_tariff_that_is_named_without_its_plan_takes_the_contracts(check):
    bill = {"customer_id": 1, "tariff": "minaminihon-aircon", "usage": 100, "total": 9999}
    contracts = write_csv("c.csv", [{"customer_id": 1, "tariff": "小型空調契約2種"}])
    # Plan 2 in February 2023 is 2,200 + 20,535.
    [found] = check(bill | period("2023-01-11", "2023-02-10"), contracts=contracts, prices=None)
    assert (found.expected_total, found.codes) == (22_735, ("unexplained",))


def test_a_reversal_is_not_held_against_the_contract(listed):
    assert outcomes(listed([CHEAP], row(12, 伝票区分="取消"))) == [("review", "field:slip_kind")]


def test_a_change_inside_the_period_is_nothing_if_both_give_the_same(listed):
    contracts = [GENERAL, CHEAP | {"start": day(11, 21)}]
    assert outcomes(listed(contracts, row(12), rates="{ basic = 1526, unit = 200 }")) == [("ok",)]


@pytest.mark.parametrize(("total", "status"), [(7660, "review"), (7661, "overcharged")])
def test_a_closing_and_an_opening_may_come_to_more_than_either_contract(listed, total, status):
    # The new one gives 1,000 + 217 x 30 = 7,510 for the month. For 15 days each, 15 m3 is 616 + 3,147 on
    # the old one, and 500 + 3,255 on the new one, whose fee of 142 yen makes those 7,652 and 3,897.
    rates, fee = "{ basic = 1000, unit = 217 }", '[[charges]]\nname = "手数料"\nkind = "fee"\nprice = 142'
    contracts = [GENERAL, CHEAP | {"start": day(11, 26)}]
    [found] = listed(contracts, row(12, ガス料金=total), rates=rates, more=fee)
    assert found.status == status


@pytest.mark.parametrize(
    ("other", "options", "has_gap"),
    [
        ({"start": day(11, 30)}, {}, True),
        ({"start": day(12, 2)}, {}, False),
        ({"end": day(12, 1)}, {}, True),
        ({"end": day(11, 30)}, {}, False),
        ({}, {"only": ["trial"]}, False),
        ({}, {"earlier": [[row(12, customer=2)]]}, False),
    ],
)
def test_a_contract_that_runs_in_the_month_needs_a_bill(listed, other, options, has_gap):
    result = listed([GENERAL, CHEAP | {"customer_id": 2} | other], row(12), **options)
    assert outcomes(result) == [("ok",)] and result.summary.clean != has_gap


def test_a_bill_with_no_readable_dates_may_be_any_months(listed):
    contracts = [GENERAL | {"customer_id": number} for number in (1, 2, 3)]
    listed(contracts, row(11), row(12), row(12, customer=2, 今回検針日="?"), output="r.xlsx")
    assert {line["Customer"] for line in sheet_records("r.xlsx", "Contract gaps")} == {"3"}
    assert "1 contract(s) with no bill (2 monthly bills in all)" in sheet_text("r.xlsx", "Summary")
