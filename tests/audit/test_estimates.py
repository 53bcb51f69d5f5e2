"""Bills checked with nothing supplied. Their totals come from devtools.unpriced."""

from collections import Counter
from datetime import date
from fractions import Fraction as F
from random import Random

import pytest

import reconcile
from benchmarks.estimates import score
from devtools.unpriced import (
    INVENTED,
    OSAKA,
    TOHO,
    TOKYO,
    chain,
    households,
    rates_in,
    row_of,
    tables,
    total,
    true_prices,
)
from tests.support import sheet_records, sheet_text, write_csv

PRICES = true_prices(Random(1))
JUNE, USAGES = (2026, 6), (12, 35, 64, 110, 150, 230, 310, 480)
STEP = F("0.09")


def month_of(utility, month=JUNE, usages=USAGES, more=0, first=1, days=30):
    """`more` yen a cubic metre on top of the true prices."""
    rates, adjustment = rates_in(utility, month, PRICES)
    prorated = days if days < 25 else None
    return [
        row_of(
            number, utility, date(*month, 15), days, usage, total(rates, adjustment + more, usage, prorated)
        )
        for number, usage in enumerate(usages, first)
    ]


def off(row, yen):
    return row | {"ガス料金": row["ガス料金"] + yen}


def checked(*rows, **options):
    return list(reconcile.check(write_csv("bills.csv", rows), **options))


def verdicts(rows):
    return [
        "plausible" if "plausible" in r.codes else "flagged" if r.status == "review" else r.status
        for r in rows
    ]


@pytest.mark.parametrize("utility", [TOKYO, OSAKA, TOHO], ids=["tokyo", "osaka", "toho"])
@pytest.mark.parametrize("month", [JUNE, (2026, 9)], ids=["no subsidy", "subsidy"])
def test_on_an_estimate_a_bill_is_plausible_or_flagged_and_never_proved(utility, month):
    *right, last = month_of(utility, month)
    *rows, wrong = checked(*right, off(last, 3000))
    assert {(r.status, r.codes[0], r.basis, r.expected_total) for r in rows} == {
        ("unverifiable", "plausible", "estimate", None)
    }
    assert [row.estimated_total for row in rows] == [row["ガス料金"] for row in right]
    assert (wrong.status, wrong.codes[0], wrong.difference) == ("review", "price-outlier", None)
    assert wrong.estimated_total == last["ガス料金"]


def test_a_months_bills_must_share_one_of_the_allowed_prices():
    (dearer,) = month_of(TOHO, usages=[400], more=STEP, first=99)
    (cheaper,) = month_of(TOHO, usages=[400], more=-STEP, first=99)
    odd = next(row for row in (dearer, cheaper) if verdicts(checked(row)) == ["plausible"])
    assert verdicts(checked(*month_of(TOHO), odd)) == ["plausible"] * 8 + ["flagged"]
    assert verdicts(checked(*month_of(TOHO, usages=[400]), odd)) == ["unverifiable"] * 2


def test_when_most_disagree_the_adjustment_is_learnt_and_our_figures_are_doubted():
    *right, last = month_of(TOHO, more=7)
    result = reconcile.check(write_csv("bills.csv", [*right, off(last, 40)]), output="r.xlsx")
    assert verdicts(result) == ["plausible"] * 7 + ["flagged"] and {row.basis for row in result} == {"peers"}
    summary = sheet_text("r.xlsx", "Summary")
    assert "disagree with the estimate" in summary and "common to all of them cannot be seen" in summary
    assert f"{float(rates_in(TOHO, JUNE, PRICES)[1] + 7):+.2f}" in summary


def test_a_revision_of_the_tables_raises_no_alarm():
    assert set(verdicts(checked(*(off(row, 165) for row in month_of(TOHO))))) == {"unverifiable"}
    many = month_of(TOHO, usages=range(5, 300, 5))
    assert verdicts(checked(*(off(row, 165) for row in many))).count("plausible") >= 55
    upper_tables_only = [off(row, 330 * (row["使用量"] > 250)) for row in many]
    assert "flagged" not in verdicts(checked(*upper_tables_only))


def test_a_lone_bill_is_flagged_only_if_something_speaks_for_our_figures():
    (lone,) = month_of(TOHO, usages=[200])
    before = month_of(TOHO, (2026, 5), [200], first=2)
    assert verdicts(checked(off(lone, 1500))) == ["unverifiable"]
    assert verdicts(checked(off(lone, 1500), *before)) == ["flagged", "plausible"]
    assert verdicts(checked(off(lone, 30_000))) == ["flagged"]


def test_outside_its_attested_months_an_edition_proves_nothing_even_on_published_prices():
    *right, last = month_of(TOHO, (2026, 3))
    assert verdicts(checked(*right, off(last, 1))) == ["plausible"] * 7 + ["flagged"]


def test_an_unknown_discount_for_direct_debit_is_no_alarm():
    rows = [off(row, -55 * (at % 3 == 0)) for at, row in enumerate(month_of(TOHO, usages=range(20, 260, 20)))]
    assert Counter(verdicts(checked(*rows))) == {"plausible": 8, "unverifiable": 4}


def test_the_cause_is_named():
    (stale,) = month_of(TOHO, (2026, 7), [300], first=50)
    (unprorated,) = month_of(TOHO, usages=[30], first=51)
    (june,) = month_of(TOHO, usages=[300])
    wrong = stale | {"ガス料金": june["ガス料金"]}, unprorated | {"使用期間開始日": date(2026, 6, 4)}
    rows = checked(*wrong, *month_of(TOHO), *month_of(TOHO, (2026, 7), first=20), output="r.xlsx")
    assert "Price outlier" not in sheet_text("r.xlsx", "Summary")
    assert "fuel-month" in rows[0].codes and "proration-missing" in rows[1].codes


def test_a_check_across_rows_does_not_take_plausible_away():
    rows = month_of(TOHO)
    twice = checked(*rows, rows[0])[-1]
    assert twice.status == "review" and {"plausible", "duplicate"} <= set(twice.codes)


def test_with_tables_and_no_adjustment_that_alone_is_learnt():
    *right, last = month_of(TOKYO, (2026, 12))
    rows = checked(*right, off(last, 500))
    assert verdicts(rows) == ["plausible"] * 7 + ["flagged"] and rows[-1].estimated_total == last["ガス料金"]
    assert {(row.tariff, row.basis) for row in rows[:-1]} == {("tokyo-general", "peers")}
    assert set(verdicts(checked(*right[:2]))) == {"unverifiable"}


def test_a_district_of_which_only_the_tables_are_known_is_found_by_its_shared_adjustment():
    gunma = tables("24 759 147.23; 500 1296.10 125.68; - 7612.30 113.06")
    rows = [row_of(n, TOKYO, date(2025, 6, 15), 30, n, total(gunma, F("21.37"), n)) for n in (10, 150, 700)]
    assert {(row.tariff, row.codes[0]) for row in checked(*rows)} == {("tokyo-gunma-general", "plausible")}


def unknown(usage, number, month=6, more=0, **columns):
    rates = INVENTED[0].tables
    return row_of(number, INVENTED[0], date(2026, month, 15), 30, usage, total(rates, more, usage)) | columns


def test_printed_rates_need_fewer_bills_than_totals():
    def shown(usage, more=0):
        return unknown(usage, usage, more=more, 基本料金="1246.30", 単位料金=f"{207.43 + more:.2f}")

    assert verdicts(checked(shown(20), shown(41), shown(60), shown(33, 1))) == ["plausible"] * 3 + ["flagged"]
    assert set(verdicts(checked(*(unknown(usage, usage) for usage in (20, 41, 60))))) == {"unverifiable"}


def test_earlier_months_lend_their_tables():
    earlier = write_csv("earlier.csv", [unknown(usage, 1000 + usage, 5, 3) for usage in range(20, 240, 5)])
    rows = [unknown(30, 1), unknown(50, 2), unknown(100, 3), unknown(200, 4), off(unknown(150, 5), 900)]
    assert verdicts(checked(*rows, history=earlier)) == ["plausible"] * 4 + ["flagged"]
    assert set(verdicts(checked(*rows))) == {"unverifiable"}


def test_the_order_of_rows_changes_nothing():
    rows = [one.row for one in (*chain(2, 9, (2026, 8), 3, 0.2), *households(2, 200, 2, 0.05))]
    rows = [row | {"お客さま番号": number} for number, row in enumerate(rows)]
    forwards, backwards = checked(*rows), reversed(checked(*reversed(rows)))
    assert [(r.codes, r.estimated_total) for r in forwards] == [
        (r.codes, r.estimated_total) for r in backwards
    ]


@pytest.mark.parametrize("kind", ["chain", "households"])
def test_small_runs_of_the_benchmarks_meet_their_targets(kind):
    made = list(chain(9, 24, (2026, 1), 12, 0.03) if kind == "chain" else households(9, 2000, 2, 0.01))
    s = score(made, checked(*(one.row for one in made)))
    assert s.passed >= 0.99 * s.right and s.false_alarms == 0 and s.found == s.wrong > 3


def test_the_summary_counts_each_bill_once_and_asks_first_for_what_is_worth_most():
    proved, (*estimated, last) = month_of(TOKYO, (2026, 3), first=100), month_of(TOHO)
    large, small = unknown(9000, 200), [unknown(1, 300 + n) | {"ガス会社": "別のガス"} for n in range(2)]
    checked(*proved, *estimated, off(last, 3000), large, *small, output="r.xlsx")

    def line(label, rows):
        return f"{len(rows):.1f} {sum(row['ガス料金'] for row in rows):.1f}", label

    lines = sheet_text("r.xlsx", "Summary").splitlines()
    for figures, label in (
        line("Proved", proved),
        line("Plausible", estimated),
        line("Flagged", [off(last, 3000)]),
        line("Unchecked", [large, *small]),
    ):
        assert any(text.startswith(label) and text.endswith(figures) for text in lines), label
    assert "架空ガス" in lines[lines.index("What to supply, the most valuable first") + 2]
    labels = Counter(row["Status"] for row in sheet_records("r.xlsx", "All rows"))
    assert labels == {"OK": 8, "Plausible": 7, "Review": 1, "Unverifiable": 3}
