from dataclasses import replace
from datetime import date
from decimal import Decimal, localcontext
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import reconcile
from devtools.bills import any_bill, invented_prices, row_of, write_prices
from devtools.reference import price
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.rating.split import split_volumes
from tests.support import DATA, INVENTED, INVENTED_OPTIONS, bill, outcomes, period, read_csv

CASES = read_csv(DATA / "bills.csv")


def test_every_worked_bill_is_ok(cli):
    ran = cli(
        "check",
        DATA / "bills.csv",
        *INVENTED_OPTIONS,
        "--strict",
        "-o",
        "report.xlsx",
        "--csv",
        "results.csv",
    )
    assert ran.status == 0
    assert [row["status"] for row in read_csv("results.csv")] == ["ok"] * len(CASES)


@pytest.mark.parametrize(("yen", "status"), [(1, "overcharged"), (-1, "undercharged")])
def test_one_yen_is_caught_on_every_worked_bill(check, yen, status):
    rows = list(check(*(row | {"ガス料金": int(row["ガス料金"]) + yen} for row in CASES)))
    assert {row.difference for row in rows} == {yen}
    assert {row.status for row in rows if not row.codes[0].startswith("assume:")} == {status}
    assert "ok" not in {row.status for row in rows}


def test_agrees_with_the_reference_calculation_on_random_bills(check, tmp_path):
    random = Random(1)
    bills = [any_bill(random) for _ in range(3000)]
    rows = [row_of(number, one, price(one, invented_prices())) for number, one in enumerate(bills)]
    assert set(outcomes(check(*rows, prices=write_prices(tmp_path / "p.csv", invented_prices())))) == {
        ("ok",)
    }


@pytest.mark.parametrize("seed", range(3))
def test_order_of_rows_and_columns_changes_nothing(check, seed):
    random = Random(seed)
    rows, columns = random.sample(CASES, len(CASES)), random.sample(list(CASES[0]), len(CASES[0]))
    results = list(check(*({column: row[column] for column in columns} for row in rows)))
    assert [row.source_row for row in results] == list(range(2, len(rows) + 2))
    assert [(r.customer_id, r.expected_total) for r in results] == [
        (row["お客さま番号"], int(row["ガス料金"])) for row in rows
    ]


@given(st.decimals(0, 99_999, places=1), st.integers(1, 60), st.integers(1, 60))
def test_the_two_volumes_add_up(usage, old_days, new_days):
    edition = load_tariffs([]).catalogue.editions["yamanashi-water-heater"][0]
    old, new = split_volumes(edition, edition.changeover, usage, old_days, new_days)
    assert old + new == usage
    assert new == usage * 4314 * new_days // (4500 * old_days + 4314 * new_days)


@pytest.mark.parametrize(
    ("changes", "outcome"),
    [
        ({"previous_index": 990, "removed_index": 1020, "installed_index": 3, "current_index": 25}, ("ok",)),
        ({"previous_index": 100, "current_index": 152, "removed_index": 0, "installed_index": 0}, ("ok",)),
        ({"previous_index": 9980, "current_index": 32}, ("ok",)),
        ({"previous_index": 9980, "current_index": 31}, ("invalid",)),
        ({"previous_index": 9980, "current_index": 32, "usage": ""}, ("invalid",)),
        ({"previous_index": 100, "current_index": 152, "removed_index": 120}, ("invalid",)),
        ({"previous_index": 100, "current_index": 152, "usage": 50}, ("review", "field:usage")),
        ({"previous_index": 100, "current_index": 100, "period_kind": "推定"}, ("ok",)),
        ({"previous_index": 100, "current_index": 190, "period_kind": "精算"}, ("ok",)),
        (period("2017-01-12", "2016-12-13"), ("invalid",)),
    ],
)
def test_usage_and_period(one, changes, outcome):
    assert outcomes([one(bill(**changes))]) == [outcome]


def test_reading_dates_stand_in_for_the_period(check):
    def read(previous, **changes):
        row = bill(previous_reading_date=previous, reading_date="2017-01-12", **changes)
        return {
            key: value for key, value in row.items() if not key.startswith("period_") or key == "period_kind"
        }

    rows = list(
        check(
            read("2016-12-12"), read("2016-12-25", customer_id="2", period_kind="開栓", usage=15, total=2711)
        )
    )
    assert [(row.status, row.period_start) for row in rows] == [
        ("ok", date(2016, 12, 13)),
        ("ok", date(2016, 12, 25)),
    ]


@pytest.mark.parametrize(
    ("changes", "code", "says"),
    [
        (period("2019-10-02", "2019-10-31"), "no-tariff", "taxed at 10%"),
        (period("2019-10-01", "2019-10-20", period_kind="開栓"), "no-tariff", "taxed at 10%"),
        (period("2016-10-06", "2016-11-04"), "no-tariff", "before 2016-10-18 is needed"),
        (
            {"tariff": "小型空調契約", "total": 800, **period("2023-01-11", "2023-02-10")},
            "no-tariff",
            "小型空調契約2種",
        ),
        (
            {"tariff": "toyooka-seasonal:2", **period("2010-01-11", "2010-02-10")},
            "no-contract-data",
            "契約最大使用量",
        ),
        ({"tariff": "家庭用高効率給湯機契約"}, "no-tariff", "If it means '家庭用高効率給湯器契約'"),
    ],
)
def test_what_is_missing_is_named(one, changes, code, says):
    row = one(bill(**changes), tariffs=None)
    assert (row.status, row.codes, row.expected_total) == ("unverifiable", (code,), None)
    assert says in row.message


def test_a_running_supply_keeps_the_old_tax_rate_for_one_reading(one):
    assert one(bill(**period("2019-10-01", "2019-10-30"))).expected_total is not None


def test_curtailment_comes_off_the_basic_charge(tmp_path):
    # Toyooka 15: 700 + 1,436.40 off 26,250 + 1,077.30 x 50, with 1,000 m3 at the base price of 68.91.
    prices = write_prices(tmp_path / "p.csv", {(2010, 1): {"lng": 44580, "lpg": 44580}})
    quote = reconcile.quote(
        "toyooka-seasonal:1",
        "2010-05-21",
        "2010-06-20",
        1000,
        contract_max=50,
        curtailed_hours=48,
        curtailed_rate=20,
        prices=prices,
    )
    off = [step.result for step in quote.steps if step.name.startswith("Off the")]
    assert (off, quote.total) == ([700, Decimal("1436.40")], 146_888)


def test_a_callers_decimal_precision_changes_nothing(one):
    with localcontext(prec=3):
        assert one(bill(basic="1184.97", unit_price="136.24", volumetric="7084.48")).status == "ok"


def test_decimal_usage_is_priced_as_given():
    # 1,184.97 + 136.24 x 19.5 = 3,841.65, in table B; less 115.
    assert (
        reconcile.quote("yamanashi-water-heater", "2016-12-13", "2017-01-12", "19.5", **INVENTED).total
        == 3726
    )


def test_the_reference_calculation_gives_the_worked_examples():
    """Or it could not be trusted to supply expected values."""
    from devtools.reference import Bill

    prices = {
        (2016, 5): {"lng": 34000, "propane": 37000},
        (2016, 6): {"lng": 35500, "propane": 35500},
        (2016, 8): {"lng": 38000, "propane": 35000},
    }
    regular = Bill("yamanashi", date(2016, 12, 13), date(2017, 1, 12), 52)
    opened = replace(regular, start=date(2016, 12, 25), usage=15, kind="開栓")
    split = Bill("yamanashi", date(2016, 10, 6), date(2016, 11, 4), 120)
    assert [price(one, prices).total for one in (regular, opened, split)] == [8021, 2711, 16305]
