"""Toyooka's plan 2: a basic charge of 7,875 + 871.50 for each m3 an hour. All contracts are invented."""

import openpyxl
import pytest

import reconcile
from devtools.bills import write_prices
from devtools.sample_inputs import fill
from tests.support import SAMPLES, outcomes, read_csv, sheet_text

YEAR = {
    "customer_id": "1",
    "tariff": "toyooka-seasonal:2",
    "first_month": "2010-01",
    "contract_max": 20,
    "contract_annual": 14000,
}
MONTHS = [
    {
        "customer_id": "1",
        "reading_month": f"2010-{n:02}",
        "planned": 1500 if n < 5 else 1000,
        "unit_price": "110" if n < 5 else "97.68",
        "usage": 875,
    }
    for n in range(1, 13)
]
SHORTFALL = {"kind": "shortfall", "month": "2010-12"}
EXCESS = {"kind": "excess", "month": "2010-02", "peak": 25}
CANCELLED = {"kind": "cancellation", "month": "2010-07", "reason": "customer-breach"}
SMALLER = CANCELLED | {"new_contract_max": 12, "new_contract_annual": 8000}
REWORK = {"kind": "rework", "month": "2010-08", "peak": 25, "earlier_excess": 46_015}
MAINS = {
    "kind": "mains",
    "month": "2010-09",
    "mains_share": 200_000,
    "supply_start": "2009-12-10",
    "supply_end": "2010-12-09",
}


@pytest.fixture
def settle(tmp_path, no_help_sheets):
    def run(*lines, months=MONTHS, options=None, contracts=1, **year):
        filling = {
            "years": [YEAR | year] * contracts,
            "months": months,
            "settlements": [{"customer_id": "1"} | line for line in lines],
        }
        fill(tmp_path / "year.xlsx", "settlements", filling)
        return list(reconcile.settle(tmp_path / "year.xlsx", **options or {}))

    return run


def test_the_sample_needs_no_other_argument(cli):
    assert (
        cli("settle", SAMPLES / "settlements.xlsx", "-o", "r.xlsx", "--csv", "r.csv", "--strict").status == 0
    )
    expected = [154_440, 125_000, 0, 17_255, 23_008, 126_525, 34_860, 46_015, -15_339, 210_000, 2_940]
    assert [(row["status"], int(row["expected_total"])) for row in read_csv("r.csv")] == [
        ("ok", yen) for yen in expected
    ]
    summary = sheet_text("r.xlsx", "Summary")
    assert "The cap on settlements for T01, T04, T05" in summary and "accept emergency curtailment" in summary


@pytest.mark.parametrize(
    ("line", "year", "expected"),
    [
        (SHORTFALL, {}, 154_440),
        (SHORTFALL, {"take": 13_000}, 2500 * 10296 // 100),
        (SHORTFALL, {"actual_annual": 12_000}, 0),
        (SHORTFALL | {"unavoidable": "有"}, {}, 0),
        (SHORTFALL, {"general_total": 1_500_000, "paid": 1_420_000}, 125_000),
        (SHORTFALL, {"general_total": 1_500_000, "paid": 1_600_000}, 0),
        (EXCESS, {}, 46_015),
        (EXCESS | {"peak": 21}, {}, 0),
        (EXCESS | {"agreed": "有"}, {}, 0),
        (EXCESS | {"month": "2010-08"}, {}, 0),
        (EXCESS | {"earlier_excess": 50_000}, {}, 0),
        (CANCELLED, {}, 126_525),
        (CANCELLED, {"general_total": 1_000_000, "paid": 1_000_000}, 30_000),
        (CANCELLED | {"reason": "agreed"}, {}, 126_525),
        (CANCELLED | {"reason": "agreed", "unavoidable": "有"}, {}, 0),
        (CANCELLED | {"unavoidable": "有"}, {}, 126_525),
        (CANCELLED | {"reason": "utility-breach"}, {}, 0),
        (SMALLER, {}, 34_860),
        (SMALLER | {"new_contract_max": 20}, {}, 0),
        (SMALLER | {"new_contract_annual": 14_000}, {}, 0),
        (SMALLER | {"new_tariff": "業務用季節別契約第一種"}, {}, 0),
        (REWORK | {"reason": "utility-breach"}, {}, -15_339),
        (REWORK | {"reason": "agreed", "unavoidable": "有"}, {}, -15_339),
        (REWORK | {"reason": "agreed"}, {}, 0),
        (REWORK | {"reason": "customer-breach", "unavoidable": "有"}, {}, 0),
        (MAINS, {}, 210_000),
        (MAINS | {"supply_end": "2010-12-10"}, {}, 0),
    ],
)
def test_without_a_charged_amount_it_calculates(settle, line, year, expected):
    for lang in ("ja", "en"):
        [found] = settle(line, **year, options={"output": "r.xlsx", "lang": lang})
        assert (found.status, found.expected_total) == ("calculated", expected)


@pytest.mark.parametrize(
    ("line", "year", "outcome"),
    [
        (SHORTFALL | {"charged": 150_000}, {}, ("ok",)),
        (SHORTFALL | {"charged": 154_441}, {}, ("overcharged", "field:charged")),
        (SHORTFALL | {"charged": 154_440, "tax": 7354, "due_month": "2011-01"}, {}, ("ok",)),
        (
            SHORTFALL | {"charged": 154_440, "tax": 7722, "due_month": "2010-12"},
            {},
            ("review", "field:tax", "field:due_month"),
        ),
        (SHORTFALL | {"charged": 1}, {"curtailed": "有"}, ("unverifiable", "no-contract-data")),
        (SHORTFALL | {"charged": 1}, {"contract_annual": 15_000}, ("unverifiable", "no-contract-data")),
        (
            CANCELLED | {"charged": 126_000},
            {"general_total": 2_000_000, "paid": 1},
            ("undercharged", "field:charged"),
        ),
        (CANCELLED | {"charged": 126_000}, {}, ("unverifiable", "no-contract-data")),
        (CANCELLED | {"charged": 0, "reason": "agreed"}, {}, ("review", "field:unavoidable")),
        (CANCELLED | {"reason": None}, {}, ("unverifiable", "no-contract-data")),
        (REWORK | {"charged": 15_339, "reason": "utility-breach"}, {}, ("ok",)),
        (REWORK | {"charged": 0, "reason": "utility-breach"}, {}, ("overcharged", "field:charged")),
        (EXCESS | {"peak": "多い"}, {}, ("invalid",)),
        (EXCESS | {"month": "2015-02"}, {"first_month": "2015-01"}, ("unverifiable", "no-tariff")),
        (
            EXCESS | {"month": "2017-02"},
            {"first_month": "2017-01", "tariff": "yamanashi-water-heater"},
            ("unverifiable", "no-tariff"),
        ),
    ],
)
def test_with_one_it_checks(settle, line, year, outcome):
    assert outcomes(settle(line, **year, options={"output": "r.xlsx"})) == [outcome]


def test_below_a_ceiling_it_says_by_how_much(settle):
    assert "4,440 yen below the ceiling" in settle(SHORTFALL | {"charged": 150_000})[0].message


def test_a_higher_peak_owes_only_the_increase_in_any_order_of_rows(settle):
    lines = [
        {"kind": "excess", "month": f"2010-0{month}", "peak": peak}
        for month, peak in ((3, 35), (1, 32), (4, 34), (2, 33))
    ]
    assert [line.expected_total for line in settle(*lines, contract_max=30, contract_annual=20_000)] == [
        23_008,
        0,
        0,
        17_255,
    ]


def test_unit_prices_from_import_prices(settle, tmp_path):
    # At base prices: (6,000 x 98.43 + 8,000 x 86.11) / 14,000 = 91.39.
    windows = [(2009, n) for n in range(8, 13)] + [(2010, n) for n in range(1, 8)]
    prices = write_prices(tmp_path / "p.csv", {window: {"lng": 44580, "lpg": 44580} for window in windows})
    months = [month | {"unit_price": None} for month in MONTHS]
    assert settle(SHORTFALL, months=months, options={"prices": prices})[0].expected_total == 137_085
    assert settle(SHORTFALL, months=months)[0].codes == ("no-prices",)


def test_the_difference_from_a_general_tariff_that_the_user_supplies(settle, tariff):
    folder = tariff(
        "{ basic = 1000, unit = 150 }",
        utility='"東京ガス山梨"',
        name='"一般料金"',
        percent=8,
        effective="2016-01-01",
    )
    months = [
        {"customer_id": "1", "reading_month": f"2017-0{n}", "usage": 30, "paid": 5000} for n in (1, 2, 3)
    ]
    year = {"tariff": "yamanashi-water-heater", "first_month": "2017-01", "general_tariff": "一般料金"}
    [line] = settle(
        {"kind": "unqualified", "month": "2017-02"}, months=months, options={"tariffs": folder}, **year
    )
    assert line.expected_total == 2 * (5500 - 5000)


@pytest.mark.parametrize(
    ("year", "clause"),
    [
        ({"contract_max": 5}, "4(1)"),
        ({"contract_annual": 11_999}, "4(2)"),
        ({"contract_max": 6, "contract_annual": 5999}, "4(3)"),
        ({"take": 11_999}, "3(4)"),
        ({"tariff": "muroran-senior", "first_month": "2023-01", "meter_capacity": 25}, "4"),
        (
            {
                "tariff": "yamanashi-water-heater",
                "first_month": "2017-01",
                "meter_capacity": 25,
                "home": "無",
            },
            "4(2)",
        ),
        (
            {
                "tariff": "yamanashi-water-heater",
                "first_month": "2017-01",
                "meter_capacity": 25,
                "home": "有",
            },
            None,
        ),
        ({}, None),
    ],
)
def test_eligibility(settle, year, clause):
    [line] = settle(months=[], options={"output": "r.xlsx"}, **year)
    assert line.status == ("review" if clause else "ok")
    assert not clause or f"(clause {clause}) is not met" in line.message
    assert "Not checked" in sheet_text("r.xlsx", "Eligibility")


ROOMY_CAP = {"general_total": 2_000_000, "paid": 1}
YAMANASHI = {"tariff": "yamanashi-water-heater", "first_month": "2017-01"}
# (6,000 x 110 + 8,000 x 97.69) / 14,000 is 102.9657, so 102.97.
DEARER = [month | {"unit_price": "97.69"} if at > 3 else month for at, month in enumerate(MONTHS)]
PAID_MONTHS = [month | {"paid": 100_000, "general_total": 100_000} for month in MONTHS]


@pytest.mark.parametrize(
    ("lines", "year", "expected"),
    [
        ([SHORTFALL], {"months": DEARER, "actual_annual": 10_499}, 1501 * 10297 // 100),
        ([SHORTFALL], {"general_total": 1_500_001, "paid": 1_420_000}, 125_001),
        ([SHORTFALL], ROOMY_CAP, 154_440),
        ([CANCELLED], {"contract_max": 21}, 130_882),
        ([CANCELLED], {"months": PAID_MONTHS}, 7 * 3000),
        ([SMALLER | {"new_contract_max": 13}], {}, 30_502),
        ([MAINS | {"mains_share": 200_001}], {"curtailed": "有"}, 210_001),
        ([REWORK | {"reason": "utility-breach", "earlier_excess": 10_000}], {}, 0),
        # What was charged is what is fixed, and a peak that was agreed is not worked again.
        ([EXCESS | {"charged": 10_000}, EXCESS | {"month": "2010-03"}], {}, 36_015),
        (
            [
                EXCESS | {"month": "2010-01", "peak": 40, "agreed": "有"},
                EXCESS,
                {"kind": "rework", "month": "2010-08", "reason": "utility-breach"},
            ],
            {},
            -15_339,
        ),
        ([{"kind": "unqualified", "month": "2017-02"}], YAMANASHI | {"general_total": 100, "paid": 200}, 0),
    ],
)
def test_roundings_and_limits(settle, lines, year, expected):
    assert settle(*lines, **year)[-1].expected_total == expected


@pytest.mark.parametrize(
    ("lines", "year", "statuses"),
    [
        ([SHORTFALL | {"charged": -1}], ROOMY_CAP, "undercharged"),
        ([CANCELLED | {"charged": 0, "reason": "agreed", "unavoidable": "無"}], ROOMY_CAP, "undercharged"),
        ([REWORK | {"charged": 20_000, "reason": "utility-breach"}], {}, "ok"),
        ([MAINS | {"supply_end": "2009-12-09"}], {}, "invalid"),
        ([MAINS | {"month": "2011-01"}], {}, "unverifiable ok"),
        ([MAINS], {"contracts": 2}, "unverifiable"),
        ([SHORTFALL], {"months": [month | {"usage": 2000} for month in MONTHS[1:]]}, "unverifiable"),
        ([SHORTFALL], {"months": [*MONTHS, MONTHS[0]]}, "invalid"),
        ([], {"last_month": "2009-12"}, "invalid"),
        ([], YAMANASHI | {"meter_capacity": 16, "home": "無"}, "ok"),
        ([], YAMANASHI | {"meter_capacity": 25}, "unverifiable"),
        # Charged twice, and in instalments.
        ([CANCELLED | {"charged": 126_525}] * 2, {}, "ok review"),
        ([SHORTFALL | {"charged": 77_221}] * 2, {}, "ok review"),
        ([SHORTFALL | {"charged": 77_220}] * 2, {}, "ok ok"),
    ],
)
def test_statuses(settle, lines, year, statuses):
    assert [line.status for line in settle(*lines, **year)] == statuses.split()


@pytest.fixture
def invented(tariff):
    def write(*arguments, **keys):
        return {
            "tariffs": tariff(
                *arguments, **keys, utility='"豊岡エネルギー"', percent=5, effective="2009-01-01"
            )
        }

    return write


def test_a_new_contract_without_settlements_leaves_the_whole_cancellation_owed(settle, invented):
    [line] = settle(SMALLER | {"new_tariff": "架空契約"}, options=invented(top="undated = true"))
    assert line.expected_total == 126_525


def test_an_edition_that_is_not_attested_proves_no_settlement(settle, invented):
    options = invented(more="[settlements]\ncancellation = true", top='attested_to = "2010-06"')
    lines = settle(CANCELLED | {"charged": 5000}, tariff="test", options=options)
    assert outcomes(lines) == [("unverifiable", "no-tariff")]


def test_a_months_unit_price_is_not_guessed_among_several_tables(settle, invented):
    rates = "{ up_to = 20, basic = 900, unit = 100 }, { basic = 1100, unit = 90 }"
    months = [month | {"unit_price": None} for month in MONTHS]
    options = invented(rates, "[settlements]\ntake_hours = 600")
    assert settle(SHORTFALL, tariff="test", months=months, options=options)[0].status == "unverifiable"


def test_a_sheet_that_may_hold_settlements_and_was_not_read_leaves_the_year_open(settle):
    settle(MAINS | {"charged": 210_000})
    assert reconcile.settle("year.xlsx").summary.clean
    book = openpyxl.load_workbook("year.xlsx")
    more = book.create_sheet("more")
    for row in (["customer_id", "kind", "charged"], ["1", "shortfall", 154_440]):
        more.append(row)
    book.save("year.xlsx")
    assert not reconcile.settle("year.xlsx").summary.clean
