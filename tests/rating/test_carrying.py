"""A proved month and one figure prove the next. The rates are invented, and so are the changes."""

from decimal import Decimal

import pytest

import reconcile
from tests.carrying import TABLES, UTILITY, bill, checked, figure, files, notice
from tests.support import outcomes, sheet_text, write_csv

OK = ("ok",)
GENERAL, BUSINESS, COOLING = TABLES


def three(shift, month="2025-11"):
    return [
        bill(GENERAL, 45, shift, month),
        bill(BUSINESS, 800, shift, month),
        bill(COOLING, 310, shift, month),
    ]


def unproved(rows, *words):
    return all(row.expected_total is None and all(word in row.message for word in words) for row in rows)


@pytest.mark.parametrize(
    ("typed", "shift"),
    [
        ("+2.31", "2.31"),
        ("＋２．３１円", "2.31"),
        ("2.31円/m3 値上げ", "2.31"),
        ("▲1.05", "-1.05"),
        ("1.05円の値下げ", "-1.05"),
        ("0", "0"),
        ("±0.00", "0"),
        ("据え置き", "0"),
    ],
)
def test_one_change_proves_all_of_a_utilitys_contracts(typed, shift):
    rows = checked([*three(shift), bill(GENERAL, 12, shift, off=1)], figures=[figure(前月比=typed)])
    assert [row.status for row in rows] == ["ok", "ok", "ok", "overcharged"]


@pytest.mark.parametrize("typed", ["上がった", "-2.31円値上げ", "2,310"])
def test_a_change_that_cannot_be_read_is_refused_with_its_cell(typed):
    with pytest.raises(reconcile.ReconcileError, match=r"figures\.csv.*C2"):
        checked(three("0"), figures=[figure(change=typed)])


def test_a_contracts_own_row_outranks_its_utilitys():
    figures = [figure(tariff=COOLING, change="1.10"), figure(change="2.31")]
    bills = [*three("2.31")[:2], bill(COOLING, 310, "1.10")]
    assert outcomes(checked(bills, figures=figures)) == [OK] * 3


def test_changes_chain_and_last_months_price_is_a_known_mistake():
    figures = [figure(change="2.31"), figure("2025-12", change="-1.05")]
    rows = checked([*three("1.26", "2025-12"), bill(GENERAL, 30, "2.31", "2025-12")], figures=figures)
    assert outcomes(rows) == [OK, OK, OK, ("overcharged", "fuel-month")]


def test_across_a_gap_it_names_the_month_that_is_missing():
    rows = checked(three("1.26", "2025-12"), figures=[figure("2025-12", change="-1.05")])
    assert unproved(rows, "Enter the change for 2025-11")


def test_a_utility_with_no_tables_is_pointed_out_and_stops_nothing():
    rows = checked(three("2.31"), [], [figure(change="2.31")])
    assert unproved(rows)
    assert any(f"No month's tables are known for '{UTILITY}'" in said for said in rows.summary.notices)


def test_a_months_own_notice_outranks_its_change():
    notices = [*notice(), *notice("2025-11", "2.00")]
    assert outcomes(checked(three("2.00"), notices, [figure(change="2.31")])) == [OK] * 3


def test_the_adjustment_needs_that_of_the_known_month():
    november = figure(adjustment="12.31", holds_subsidy="yes")
    assert unproved(checked(three("2.31"), figures=[november]), "the adjustment for 2025-10 is needed")
    october = figure("2025-10", adjustment="10.00", holds_subsidy="yes")
    assert outcomes(checked(three("2.31"), figures=[october, november])) == [OK] * 3


def test_adjustments_before_the_subsidy_have_it_taken_off():
    """The government gave 8 yen in October 2025, and nothing in November."""
    figures = [
        figure("2025-10", adjustment="10", holds_subsidy="no"),
        figure(adjustment="12.31", holds_subsidy="no"),
    ]
    assert outcomes(checked(three("10.31"), figures=figures)) == [OK] * 3


def test_adjustments_that_do_not_say_accuse_no_bill_when_a_subsidy_ends():
    rows = checked(three("10.31"), figures=[figure("2025-10", adjustment="10"), figure(adjustment="12.31")])
    assert outcomes(rows) == [("review", "no-prices")] * 3


def test_adjustments_that_do_not_say_clear_no_bill_when_a_subsidy_begins():
    figures = [figure("2026-01", adjustment="10"), figure("2026-02", adjustment="12.31")]
    assert unproved(checked(three("2.31", "2026-02"), notice("2026-01"), figures), "holds_subsidy")


@pytest.mark.parametrize(
    ("cells", "outcome"),
    [({"change": "2.10"}, OK), ({"前月比(税込)": "2.31"}, OK), ({"change": "2.31"}, ("review", "no-prices"))],
)
def test_prices_before_tax_move_by_the_change_before_tax(cells, outcome):
    """5,500 + 150.82 x 800 = 126,156, and its tax is 12,615."""
    rows = checked([bill(BUSINESS, 800, total=138_771)], notice(before_tax="yes"), [figure(**cells)])
    assert outcomes(rows) == [outcome]


def test_a_notices_discount_and_flow_charge_carry_on():
    """5,500 + 440 x 10 + 151.03 x 800 = 130,724, less 3% of it, 3,921."""
    notices = notice(contracts=[BUSINESS], flow_basic=440, discount_percent="3%")
    rows = checked([bill(BUSINESS, 800, total=126_803, contract_max=10)], notices, [figure(change="2.31")])
    assert outcomes(rows) == [OK]


def test_only_ticked_rows_carry_on():
    notices = [row | {"ticked": "○" if row["up_to"] == "80" else ""} for row in notice(contracts=[GENERAL])]
    ticked, other = checked(
        [bill(GENERAL, 45, "2.31"), bill(GENERAL, 90, "2.31")], notices, [figure(change="2.31")]
    )
    assert (ticked.status, other.expected_total) == ("ok", None)


PUBLISHED = "[fuel]\npublished = true"
SEASONS = '{ season = "summer", basic = 1000, unit = 150 }, { season = "winter", basic = 2000, unit = 130 }'
MONTHS = "\n[seasons]\nsummer = [4, 5, 6, 7, 8, 9, 10]\nwinter = [11, 12, 1, 2, 3]"


def on_tariff(total, figures, tariffs):
    row = bill(GENERAL, 100, utility="架空ガス", tariff="架空契約", total=total)
    return checked([row], [], [given | {"utility": "架空ガス"} for given in figures], tariffs=tariffs)


def october_notice(unit):
    row = {"utility": "架空ガス", "tariff": "架空契約", "reading_month": "2025-10", "basic": 1000}
    return write_csv("october.csv", [row | {"unit_price": unit}])


@pytest.mark.parametrize("november", [{"change": "2.31"}, {"adjustment": "12.31"}])
@pytest.mark.parametrize("by_notice", [False, True])
def test_a_tariffs_proved_month_carries_past_its_attested_months_and_into_another_season(
    tariff, november, by_notice
):
    folder = tariff(SEASONS, PUBLISHED + MONTHS, attested_to='"2025-10"')
    tariffs = [folder, october_notice(160)] if by_notice else folder
    figures = [figure(**november), *([] if by_notice else [figure("2025-10", adjustment="10")])]
    assert outcomes(on_tariff(2000 + 14_231, figures, tariffs)) == [OK]


def test_a_bill_may_show_the_adjustment_before_the_subsidy_that_a_change_holds(tariff):
    """The government gave 10 yen in September 2025 and 8 in October, so 20 and 20.31 are 10 and 12.31 net."""
    folder = tariff(more=PUBLISHED + "\n[subsidy]\nnational = true")
    row = bill(GENERAL, 100, month="2025-10", utility="架空ガス", tariff="架空契約", total=22_231)
    figures = [figure("2025-09", adjustment="20"), figure("2025-10", change="2.31")]
    figures = [given | {"utility": "架空ガス"} for given in figures]
    shown = row | {"原料費調整単価": "20.31", "値引き単価": 8}
    assert outcomes(checked([shown], [], figures, tariffs=folder)) == [OK]


def test_an_estimated_month_carries_nothing(tariff):
    folder = tariff(more=PUBLISHED, attested_to='"2025-08"')
    rows = on_tariff(22_231, [figure("2025-10", adjustment="10"), figure(change="2.31")], folder)
    assert unproved(rows, "its unit prices for 2025-10 are not proved")


def test_nothing_carries_across_a_revision(tariff):
    tariff(more=PUBLISHED)
    folder = tariff("{ basic = 1100, unit = 190 }", PUBLISHED, effective="2025-10-11")
    rows = on_tariff(22_231, [figure(change="2.31")], [folder, october_notice(210)])
    assert unproved(rows, "revised on 2025-10-11")


def test_a_shipped_tariffs_adjustment_serves_its_utilitys_other_contracts():
    """大阪ガス published 24.59 for April 2025, net of the subsidy, and 29.31 for May."""
    notices = [row | {"utility": "大阪ガス"} for row in notice("2025-04", contracts=[COOLING])]
    figures = [figure("2025-05", utility="大阪ガス", adjustment="29.31")]
    rows = checked([bill(COOLING, 310, "4.72", "2025-05", utility="大阪ガス")], notices, figures)
    assert outcomes(rows) == [OK]


def test_the_working_the_rates_and_the_evidence_show_what_the_price_rests_on():
    figures = [figure(change="2.31", source="11月のお知らせ"), figure("2025-12", change="▲1.05")]
    checked([bill(GENERAL, 45, "1.26", "2025-12", off=5)], figures=figures, output="report.xlsx")
    steps = reconcile.explain("bills.csv", row=2, **files(figures=figures)).steps
    shown = {step.name: step.result for step in steps}
    assert shown["Proved unit price (2025-10)"] == Decimal("212.15")
    assert shown["Change from the month before (2025-12)"] == Decimal("-1.05")
    assert shown["This month's unit price"] == Decimal("213.41")
    for sheet in ("Rates", "Evidence"):
        text = sheet_text("report.xlsx", sheet)
        assert all(
            words in text for words in ("212.15", "2025-11: +2.31", "2025-12: -1.05", "11月のお知らせ")
        )
