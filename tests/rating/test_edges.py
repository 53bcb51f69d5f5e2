"""Rules at their limits, on an invented tariff of 1,000 yen and 200 a m3. A bill is for 1 m3 in June 2021."""

from datetime import date
from decimal import Decimal

import pytest

import reconcile
from devtools.bills import write_prices
from tests.support import bill, period, write_csv

FUEL = "[fuel]\nweights = { lng = 1 }\nbase_price = 50000\ncoefficient = 0.1\n"
SIXTY_PERCENT = '[[discounts]]\nname = "a"\npercent = 60\n'
CURTAILED = {"end": "2021-07-01", "contract_max": 10, "curtailed_hours": 372, "curtailed_rate": 10}


def quote(tariffs, start="2021-06-01", end="2021-06-30", usage=1, **more):
    return reconcile.quote("test", start, end, usage, tariffs=tariffs, **more)


@pytest.mark.parametrize(
    ("terms", "changes", "total"),
    [
        ("[proration]\nutility_caused_exempt = false", {"start": "2021-05-26", "utility_caused": True}, 1400),
        ("[proration]\nclosing_up_to = 20", {"end": "2021-06-25", "kind": "closing"}, 1200),
        ("[proration]\nmonth_days = 31", {"end": "2021-06-20"}, 645 + 200),
        ('[proration]\nrounding = "up 10"', {"end": "2021-06-20"}, 670 + 200),
        # Of 40 days, an interruption takes 30 at most.
        ("", {"end": "2021-07-10", "interrupted_days": 35}, 333 + 200),
        ("", {"end": "2021-06-28", "interrupted_days": 28}, 0),
        # Half of July's 744 hours, and only where the tariff has such a clause.
        ("curtailment = true", CURTAILED, 500 + 200),
        ("", CURTAILED, 1200),
        ("until = 2021-06-30", {}, 1200),
        ("known_up_to = 30", {"usage": 15, "interrupted_days": 15}, 500 + 3000),
        ('[[discounts]]\nname = "a"\nyen = 55\nrounding = "down 10"', {}, 1150),
        ('[[discounts]]\nname = "a"\nyen = 5000', {}, 0),
        (SIXTY_PERCENT * 2, {}, 0),
        ("[discount]\nfixed = 5000", {}, 0),
        ("[discount]\npercent = 10\nat_zero_usage = true", {"usage": 0}, 900),
    ],
)
def test_total(tariff, terms, changes, total):
    folder = tariff(more=terms) if terms.startswith("[") else tariff(top=terms)
    assert quote(folder, **changes).total == total


@pytest.mark.parametrize(
    ("terms", "changes", "says"),
    [
        ({"top": "known_up_to = 30"}, {"usage": 16, "interrupted_days": 15}, "30 m3"),
        ({"more": SIXTY_PERCENT + 'option = "床暖"'}, {"options": "床暖房"}, "option"),
        ({"more": "[subsidy]\nnational = true"}, {"start": "2099-06-01", "end": "2099-06-30"}, "2099-06"),
        (
            {"percent": 8, "effective": "2019-01-01"},
            {"start": "2019-10-01", "end": "2019-10-01", "kind": "opening"},
            "10%",
        ),
    ],
)
def test_what_is_not_known_is_not_priced(tariff, terms, changes, says):
    with pytest.raises(reconcile.ReconcileError, match=says):
        quote(tariff(**terms), **changes)


@pytest.mark.parametrize("top", ['attested_from = "2021-07"', "undated = true"])
def test_rates_that_no_source_dates_give_only_an_estimate(tariff, top):
    found = quote(tariff(top=top))
    assert found.estimated and found.low is None and "no telling" in found.cautions[-1]


def test_the_old_tax_rate_lasts_for_whole_months_from_the_first_day(tariff):
    folder = tariff(percent=8, effective="2019-01-01")
    assert quote(folder, "2019-09-16", "2019-11-15").total == 2033 + 200
    with pytest.raises(reconcile.ReconcileError, match="2 of its 3 months"):
        quote(folder, "2019-09-16", "2019-11-16")


def test_added_tax_has_its_own_rounding(tariff):
    assert (
        quote(tariff("{ basic = 1001, unit = 200 }", 'included = false\nrounding = "up 1"')).total
        == 1201 + 121
    )


def test_each_import_price_is_rounded_before_it_is_weighed(tariff, tmp_path):
    prices = write_prices(tmp_path / "p.csv", {(2021, 1): {"lng": 50_095}})
    assert quote(tariff(more=FUEL + 'average_rounding = "none"'), prices=prices).unit_price == Decimal(
        "200.11"
    )


def test_a_closing_takes_the_cap_of_its_prices_month(tariff, tmp_path):
    folder = tariff(more=FUEL + 'cap = 55000\ncaps = [{ from = "2021-07", cap = 58000 }]')
    prices = write_prices(tmp_path / "p.csv", {(2021, 1): {"lng": 60_000}})
    assert quote(folder, "2021-06-11", kind="closing", prices=prices).unit_price == Decimal("205.5")


def adjustment(tmp_path, yen):
    return write_csv(tmp_path / "a.csv", [{"tariff": "test", "reading_month": "2021-06", "adjustment": yen}])


def test_the_users_import_prices_outrank_an_adjustment(tariff, tmp_path):
    prices = [write_prices(tmp_path / "p.csv", {(2021, 1): {"lng": 60_000}}), adjustment(tmp_path, 5)]
    assert quote(tariff(more=FUEL), prices=prices).unit_price == 211


def test_a_charge_at_base_prices_is_not_cut_before_its_adjustment_is_added(tariff, tmp_path):
    terms = "[fuel]\npublished = true\n[discount]\npercent = 10\nbefore_adjustment = true"
    # 1,200.60 - 120 + 0.50
    assert (
        quote(tariff("{ basic = 1000.6, unit = 200 }", terms), prices=adjustment(tmp_path, 0.5)).total == 1081
    )


@pytest.mark.parametrize(
    ("terms", "read_on", "due"),
    [
        # 31 December 2020 was a Thursday, and 3 January 2022 a Monday.
        ("", "2020-12-01", date(2021, 1, 4)),
        ("", "2021-12-04", date(2022, 1, 4)),
        ('holidays = ["2021-07-30"]', "2021-06-30", date(2021, 8, 2)),
        ('holidays = ["20210730"]', "2021-06-30", date(2021, 8, 2)),
        ("due_day = 31\ndue_months = 2", "2021-06-30", date(2021, 8, 31)),
    ],
)
def test_deadline(tariff, terms, read_on, due):
    assert quote(tariff(more=f"[payment]\n{terms}"), read_on, read_on).due_date == due


@pytest.mark.parametrize(
    ("terms", "paid", "late_debit", "charge"),
    [
        # Due on 30 July. The total is 1,200, of which 109 is tax.
        ("interest_percent_per_day = 1", "2021-08-09", "", 0),
        ("interest_percent_per_day = 1", "2021-08-10", "", 120),
        ("interest_percent_per_day = 1", "2021-08-10", "有", 0),
        ("late_percent = 3", "2021-08-09", "", 0),
        ("late_percent = 3", "2021-08-10", "", 36),
    ],
)
def test_the_working_and_the_check_agree_on_a_late_charge(tariff, tmp_path, terms, paid, late_debit, charge):
    row = bill(tariff="test", usage=1, total=1200, paid_date=paid, late_charge=charge, late_debit=late_debit)
    export = write_csv(tmp_path / "bills.csv", [row | period("2021-06-01", "2021-06-30")])
    found = reconcile.explain(export, 2, tariffs=tariff(more=f"[payment]\ngrace_days = 10\n{terms}"))
    assert (found.row.expected_late_charge, found.steps[-1].result) == (charge, charge)


def test_a_quote_does_not_pass_off_unknown_terms_of_payment_as_known(tariff):
    found = quote(tariff(more="[payment]\nunknown = true"), paid_date="2021-12-01")
    assert "deadline is only a guide" in found.remarks[-1]
    assert not any("interest" in step.name.lower() for step in found.steps)
