"""When a table's own figures decide what a column or a name means. All tariffs and bills are invented."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from reconcile.audit.tables.namesakes import EXACT, MISFIT, POSSIBLE, borne_out, by_elimination
from reconcile.tariff.catalogue import TariffRef
from tests.auditing import audit_of, english
from tests.months import price, row
from tests.support import tariff_text, write_csv

SHIPPED = TariffRef("yamanashi-water-heater")
FUEL = "[fuel]\nweights = { lng = 1 }\nbase_price = 50000\ncoefficient = 0.08"


@pytest.mark.parametrize(
    ("fits", "holds"),
    [
        ([EXACT] + [MISFIT] * 4, True),
        ([EXACT] + [MISFIT] * 5, False),
        ([POSSIBLE] * 2, False),
        ([POSSIBLE] * 3, True),
        ([MISFIT, POSSIBLE] * 3 + [MISFIT] * 9, True),
    ],
)
def test_among_utilities_a_shipped_tariff_must_fit_a_fifth_of_the_bills(fits, holds):
    library, rows = audit_of([row(6)]).library, [SimpleNamespace(bill=fit) for fit in fits]
    own = TariffRef("trial")
    assert borne_out(rows, (SHIPPED, own), library, lambda fit, _: fit) == (SHIPPED, own)[not holds :]
    assert borne_out(rows, (SHIPPED,), library, lambda fit, _: fit) == (SHIPPED,)


def left_of(tariff, totals, districts, taken=()):
    """10 m3 in 2035, for which there are no import prices. Only the districts a and b need none."""
    for id_ in districts:
        folder = tariff(more="" if id_ in "ab" else FUEL, id=f'"{id_}"', name=f'"{id_}"')
    audit = audit_of([row(120, 10, f"c{n}", ガス料金=yen) for n, yen in enumerate(totals)], tariffs=[folder])
    bills, choices = [result.bill for result in audit.results], tuple(map(TariffRef, districts))
    left = by_elimination(bills, choices, list(map(TariffRef, taken)), audit.library)
    return left and left.id


@pytest.mark.parametrize(
    ("totals", "left"),
    [
        ([2959], "a"),
        ([2960], None),
        ([3040], None),
        ([3041], "a"),
        ([3001, 5000], None),
        ([3001, 5000, 5000], "a"),
    ],
)
def test_a_district_without_prices_is_ruled_out_unless_half_the_bills_are_within_4_yen(tariff, totals, left):
    """1,000 + 200 x 10 is 3,000."""
    assert left_of(tariff, totals, "ax") == left


@pytest.mark.parametrize(("taken", "left"), [("", None), ("b", "b"), ("ab", None)])
def test_of_two_priced_districts_the_one_that_other_supplies_have_is_left(tariff, taken, left):
    assert left_of(tariff, [5000], "ab", taken) == left


def subsidised(header, figures, months=None, **columns):
    """February 2025 had a subsidy of 10 yen, which is 300 yen on 30 m3. June 2025 had none.

    Every bill has a discount of 100 yen as well.
    """
    Path("t.toml").write_text(
        tariff_text(more='[subsidy]\nnational = true\n[[discounts]]\nname = "セット割"\nyen = 100'),
        encoding="utf-8",
    )
    rows = [
        row(
            month,
            30,
            f"c{n}",
            契約種別="架空契約",
            ガス料金=6900 - 300 * (month == -10),
            **{header: figure},
            **columns,
        )
        for n, (month, figure) in enumerate(zip(months or [-10] * len(figures), figures, strict=True))
    ]
    return audit_of(rows, tariffs=["t.toml"])


@pytest.mark.parametrize(
    ("header", "figures", "months", "is_read_otherwise"),
    [
        ("subsidy", [300, 300, 7], None, True),
        ("subsidy", [300, 7], None, False),
        ("subsidy", [300, 300, 300, 7], [-10, -10, -10, -6], True),
        ("discount", [300], None, True),
        ("discount", [300, 300, 300, 7], [-10, -10, -10, -6], False),
    ],
)
def test_a_column_has_its_other_meaning_if_that_ends_over_half_of_the_objections(
    header, figures, months, is_read_otherwise
):
    audit = subsidised(header, figures, months)
    assert ("was read as the" in english(audit.notices)) == is_read_otherwise


def test_a_column_takes_no_meaning_that_another_has():
    assert subsidised("subsidy", [300], subsidy_amount=300).results[0].codes == ("field:subsidy",)


def monthly_prices():
    rows = [
        {
            "事業者": utility,
            "契約": "料金",
            "検針月": f"2026-0{month}",
            "基本料金": 1000,
            "調整単位料金": 200 + month,
        }
        for utility in ("甲ガス", "乙ガス")
        for month in (5, 6)
    ]
    return [write_csv("notice.csv", rows)]


def test_a_billing_month_follows_the_reading_month_for_each_utility_by_itself():
    bill = {"契約種別": "料金", "請求月": "2026-06", "使用量": 10}
    rows = [bill | {"事業者": "甲ガス", "ガス料金": 3050}, bill | {"事業者": "乙ガス", "ガス料金": 3060}]
    results = audit_of(rows, tariffs=monthly_prices()).results
    assert [(result.month.number, result.difference) for result in results] == [(5, 0), (6, 0)]


def test_a_day_of_reading_is_never_moved_to_the_month_before():
    bill = row(6, 10, 契約種別="料金", 事業者="甲ガス", ガス料金=3050)
    assert audit_of([bill], tariffs=monthly_prices()).results[0].difference == -10


def test_a_sub_meter_is_taken_off_once_and_never_below_nothing():
    twice = row(6, 10, 前回指針=0, 今回指針=50, 控除使用量=20, 使用量=30)
    assert audit_of([twice]).results[0].expected == price(30)
    rows = [row(6, 30, 使用量=50, 控除使用量=20), row(6, 0, "2", 使用量=10, 控除使用量=20)]
    assert [result.expected for result in audit_of(rows).results] == [price(30), price(0)]


def test_a_bill_with_no_rates_shows_no_subsidy_that_a_discount_could_be():
    assert "was read as the" not in english(subsidised("discount", [300, 300], [-10, -100]).notices)


def test_an_export_without_invoice_totals_is_not_said_to_have_unchecked_ones():
    assert "summary.not-run-invoice" not in [message.key for message in audit_of([row(6)]).not_run]
