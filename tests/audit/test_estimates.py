"""Bills checked with nothing supplied. Their totals come from devtools.unpriced."""

from collections import Counter
from datetime import date
from fractions import Fraction as F
from math import ceil, floor
from random import Random

import pytest

import reconcile
from benchmarks.estimates import score
from devtools.unpriced import (
    INVENTED,
    OSAKA,
    SUBSIDY,
    TOHO,
    TOKYO,
    chain,
    households,
    net_adjustment,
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
    def verdict(row):
        if row.status == "review":
            return "flagged"
        return next((code for code in ("plausible", "off-estimate") if code in row.codes), row.status)

    return list(map(verdict, rows))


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


def test_a_price_that_the_estimate_does_not_allow_clears_no_bill_and_still_shows_up_a_stray():
    *right, last = month_of(TOHO, more=7)
    result = reconcile.check(write_csv("bills.csv", [*right, off(last, 40)]), output="r.xlsx")
    assert verdicts(result) == ["off-estimate"] * 7 + ["flagged"]
    assert [row.estimated_total for row in result] == [None] * 7 + [last["ガス料金"]]
    summary = sheet_text("r.xlsx", "Summary")
    assert "disagree with the estimate" in summary
    assert f"{float(rates_in(TOHO, JUNE, PRICES)[1] + 7):+.2f}" in summary
    assert [line["Name"] for line in sheet_records("r.xlsx", "Findings")][1:] == ["(7 bills)"]


def test_a_revision_of_the_tables_raises_no_alarm_and_hides_no_wrong_bill():
    assert set(verdicts(checked(*(off(row, 165) for row in month_of(TOHO))))) == {"off-estimate"}
    many = month_of(TOHO, usages=range(5, 300, 5))
    revised = [off(row, 165 + 900 * (row["使用量"] == 150)) for row in many]
    found = Counter(verdicts(checked(*revised)))
    assert (found["flagged"], found["plausible"]) == (1, 0) and found["off-estimate"] >= 55
    for limit in (250, 50):
        upper_tables_only = [off(row, 330 * (row["使用量"] > limit)) for row in many]
        assert set(verdicts(checked(*upper_tables_only))) == {"plausible", "off-estimate"}


@pytest.mark.parametrize(
    ("utility", "offs"),
    [(TOKYO, (330, 330, 330, 330)), (TOHO, (330, -340, 350, -360))],
    ids=["attested", "either way"],
)
def test_what_cannot_be_a_revision_of_one_table_is_flagged(utility, offs):
    wrong = map(off, month_of(utility, usages=(300, 340, 380, 420), first=50), offs)
    assert verdicts(checked(*wrong, *month_of(utility, usages=range(90, 190, 10))))[:4] == ["flagged"] * 4


def test_a_lone_bill_is_flagged_only_if_something_speaks_for_our_figures():
    (lone,) = month_of(TOHO, usages=[200])
    before = month_of(TOHO, (2026, 5), [200], first=2)
    assert verdicts(checked(off(lone, 1500))) == ["off-estimate"]
    assert verdicts(checked(off(lone, 1500), *before)) == ["flagged", "plausible"]
    assert verdicts(checked(off(lone, 30_000))) == ["flagged"]


def test_outside_its_attested_months_an_edition_proves_nothing_even_on_published_prices():
    *right, last = month_of(TOHO, (2026, 3))
    assert verdicts(checked(*right, off(last, 1))) == ["plausible"] * 7 + ["flagged"]


def test_an_unknown_discount_for_direct_debit_is_no_alarm():
    rows = [off(row, -55 * (at % 3 == 0)) for at, row in enumerate(month_of(TOHO, usages=range(20, 260, 20)))]
    assert Counter(verdicts(checked(*rows))) == {"plausible": 8, "off-estimate": 4}


def lacking_subsidy(rows, month):
    return [off(row, SUBSIDY[month] * row["使用量"]) for row in rows]


@pytest.mark.parametrize("utility", [TOKYO, TOHO], ids=["tokyo", "toho"])
def test_a_mistake_of_the_majority_is_flagged_and_the_right_minority_is_not(utility):
    right = month_of(utility, (2026, 9))
    rows = checked(*right[:3], *lacking_subsidy(right[3:], (2026, 9)))
    assert verdicts(rows) == ["plausible"] * 3 + ["flagged"] * 5
    assert [row.estimated_total for row in rows] == [row["ガス料金"] for row in right]
    assert all("subsidy-missing" in row.codes for row in rows[3:])


@pytest.mark.parametrize("utility", [OSAKA, TOHO], ids=["osaka", "toho"])
def test_a_subsidy_that_all_bills_lack_is_flagged_if_it_is_confirmed_and_never_plausible(utility):
    for month, verdict in (((2025, 9), "flagged"), ((2026, 9), "off-estimate")):
        rates, _ = rates_in(utility, month, PRICES)
        without = net_adjustment(utility, *PRICES[month], 0)
        rows = [row_of(n, utility, date(*month, 15), 30, n, total(rates, without, n)) for n in USAGES]
        assert set(verdicts(checked(*rows))) == {verdict}


@pytest.mark.parametrize("rounded", [floor, round, ceil])
def test_tax_added_to_every_bill_is_flagged(rounded):
    right = month_of(TOHO)
    rows = checked(*(off(row, rounded(F(row["ガス料金"], 10))) for row in right))
    assert {row.codes[:2] for row in rows} == {("price-outlier", "tax-added")}
    assert [row.estimated_total for row in rows] == [row["ガス料金"] for row in right]


def test_a_bill_that_the_estimate_allows_is_not_outvoted():
    dearer, right = month_of(TOHO, more=7), month_of(TOHO, usages=(90, 170, 260), first=50)
    assert verdicts(checked(*dearer, right[0])) == ["off-estimate"] * 8 + ["unverifiable"]
    assert verdicts(checked(*dearer, *right)) == ["flagged"] * 8 + ["plausible"] * 3
    revised = [off(row, 500) for row in month_of(TOHO, usages=range(5, 300, 3), first=100)]
    assert verdicts(checked(*revised, *right))[-4:] == ["off-estimate"] + ["unverifiable"] * 3


@pytest.mark.parametrize("more", [100, 40, 7, 1, -40])
def test_no_shared_price_beyond_the_allowance_is_plausible(more):
    assert set(verdicts(checked(*month_of(TOKYO, more=more)))) == {"off-estimate"}


@pytest.mark.parametrize("right", [(1, 2, 3, 4), (2, 3)], ids=["some estimated", "all proved"])
def test_a_lasting_mistake_is_flagged_in_attested_months(right):
    def site(months):
        return [month_of(TOKYO, (2026, month), [300 + month])[0] for month in months]

    rows = checked(*site(right), *(off(row, row["ガス料金"] // 20) for row in site((5, 6, 7, 8))))
    assert ["price-outlier" in row.codes for row in rows] == [False] * len(right) + [True] * 4


def test_a_discount_that_the_tariff_leaves_unconfirmed_is_no_alarm():
    first, second, *rest = (row | {"契約種別": "tokyo-general"} for row in month_of(TOKYO))
    rows = checked(off(first, -55), off(second, -56), *rest)
    assert verdicts(rows) == ["unverifiable", "flagged"] + ["plausible"] * 6
    assert "discount-undue" not in rows[0].codes and "口座振替割引" in rows[0].message
    assert verdicts(checked(off(rest[-1], -55))) == ["unverifiable"]


@pytest.mark.parametrize(
    ("usages", "strays", "verdict"),
    [
        ((110, 230, 480), 0, "plausible"),
        ((110, 480), 0, "unverifiable"),
        ((480,) * 3, 0, "unverifiable"),
        ((110, 230, 480), 3, "unverifiable"),
    ],
    ids=["three", "two", "one usage", "no majority"],
)
def test_the_bills_that_it_takes_to_learn_an_adjustment_that_has_no_estimate(usages, strays, verdict):
    month = (2026, 12)
    others = [month_of(TOKYO, month, [200], more=-3 - 4 * n, first=50 + n)[0] for n in range(strays)]
    assert verdicts(checked(*month_of(TOKYO, month, usages), *others))[0] == verdict


def test_half_of_the_bills_bear_out_the_estimate():
    first, second, *right = month_of(TOHO, usages=(110, 150, 230, 480))
    assert (
        verdicts(checked(off(first, 900), off(second, -700), *right)) == ["flagged"] * 2 + ["plausible"] * 2
    )


def test_months_that_disagree_do_not_speak_for_our_figures():
    rows = (month_of(TOHO, (2026, month), [200], first=month)[0] for month in (5, 6))
    assert verdicts(checked(*(off(row, 1500) for row in rows))) == ["off-estimate"] * 2


@pytest.mark.parametrize("code", ["subsidy-undue", "fuel-missing"])
def test_other_mistakes_that_all_bills_may_share(code):
    month = (2025, 9)
    rates, adjustment = rates_in(TOHO, month, PRICES)
    wrong = adjustment - SUBSIDY[month] if code == "subsidy-undue" else 0
    rows = checked(*(row_of(n, TOHO, date(*month, 15), 30, n, total(rates, wrong, n)) for n in USAGES))
    assert {row.codes[:2] for row in rows} == {("price-outlier", code)}


@pytest.mark.parametrize("rows", [month_of(TOHO), None], ids=["estimate", "peers"])
def test_a_bill_with_no_dates_that_proration_would_give_asks_for_its_days(rows):
    short = month_of(TOHO, usages=[20], days=15, first=99)[0]
    if rows is None:
        rows = [unknown(usage, usage) for usage in range(21, 66, 2)]
        rows += [unknown(usage, usage) for usage in range(1, 15)]
        short = unknown(10, 99, ガス料金=total(INVENTED[0].tables, 0, 10, 15))
    undated = [
        {key: cell for key, cell in row.items() if "使用期間" not in key} | {"検針月": "2026-06"}
        for row in (short, *rows)
    ]
    assert "field:days" in checked(*undated)[0].codes


def test_a_subsidy_that_goes_on_a_month_too_long_is_not_learnt():
    rows = (off(row, -SUBSIDY[2026, 4] * row["使用量"]) for row in month_of(TOHO, (2026, 5)))
    assert set(verdicts(checked(*rows))) == {"off-estimate"}


def test_a_long_period_of_no_stated_kind_may_pay_a_whole_month():
    rows = [unknown(50, 99, 使用期間開始日=date(2026, 5, 7)), *(unknown(m3, m3) for m3 in range(21, 66, 2))]
    assert (
        verdicts(checked(*({k: cell for k, cell in row.items() if k != "検針区分"} for row in rows)))[0]
        == "plausible"
    )


def test_peers_are_no_guide_where_a_figure_of_the_contract_is_missing(tariff):
    rows = [unknown(usage, usage, 契約種別="test", ガス会社="") for usage in range(21, 66, 2)]
    found = checked(*rows, tariffs=tariff("{ basic = 1000, flow_basic = 800, unit = 200 }"))
    assert {row.codes for row in found} == {("no-contract-data",)}


def test_peers_do_not_judge_a_month_that_was_interrupted():
    rows = [unknown(usage, usage) for usage in range(21, 66, 2)]
    assert verdicts(checked(off(unknown(40, 99, 供給中止日数=10), -415), *rows))[0] == "unverifiable"


def test_the_cause_is_named():
    (stale,) = month_of(TOHO, (2026, 7), [300], first=50)
    (unprorated,) = month_of(TOHO, usages=[30], first=51)
    (june,) = month_of(TOHO, usages=[300])
    wrong = stale | {"ガス料金": june["ガス料金"]}, unprorated | {"使用期間開始日": date(2026, 6, 4)}
    rows = checked(*wrong, *month_of(TOHO), *month_of(TOHO, (2026, 7), first=20), output="r.xlsx")
    assert "Differs from the estimate" not in sheet_text("r.xlsx", "Summary")
    assert "fuel-month" in rows[0].codes and "proration-missing" in rows[1].codes


def in_tokyo_district():
    return [row | {"契約種別": "一般料金(東京地区等)"} for row in month_of(TOKYO, (2026, 3), first=100)]


def test_plausible_bills_do_not_make_a_month_ready():
    result = reconcile.check(write_csv("bills.csv", [*in_tokyo_district(), *month_of(TOHO)]))
    assert set(verdicts(result)) == {"ok", "plausible"} and not result.summary.clean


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


@pytest.mark.parametrize(("usages", "strays"), [((150, 150, 700), ()), ((10, 150, 700), (200, 300, 400))])
def test_a_district_is_not_found_by_two_usages_or_by_half_of_the_bills(usages, strays):
    gunma = tables("24 759 147.23; 500 1296.10 125.68; - 7612.30 113.06")
    amounts = [*((m3, total(gunma, F("21.37"), m3)) for m3 in usages), *((m3, 3 * m3 * m3) for m3 in strays)]
    rows = (row_of(n, TOKYO, date(2025, 6, 15), 30, *own) for n, own in enumerate(amounts))
    assert "tokyo-gunma-general" not in {row.tariff for row in checked(*rows)}


def unknown(usage, number, month=6, more=0, **columns):
    rates = INVENTED[0].tables
    return row_of(number, INVENTED[0], date(2026, month, 15), 30, usage, total(rates, more, usage)) | columns


def test_printed_rates_need_fewer_bills_than_totals():
    def shown(usage, more=0):
        return unknown(usage, usage, more=more, 基本料金="1246.30", 単位料金=f"{207.43 + more:.2f}")

    assert verdicts(checked(shown(20), shown(41), shown(60), shown(33, 1))) == ["plausible"] * 3 + ["flagged"]
    assert set(verdicts(checked(*(unknown(usage, usage) for usage in (20, 41, 60))))) == {"unverifiable"}


def test_a_few_bills_at_each_of_several_percentages_off_are_no_alarm():
    rows = [unknown(20 + number % 200, number) for number in range(400)]
    percents = dict(zip(range(7, 400, 29), (3, 5, 8, 10) * 3 + (7, 7), strict=True))
    found = checked(*(off(r, -(r["ガス料金"] * percents.get(at, 0) // 100)) for at, r in enumerate(rows)))
    assert Counter(verdicts(found)) == {"plausible": 386, "unverifiable": 12, "flagged": 2}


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
    proved, (*estimated, last) = in_tokyo_district(), month_of(TOHO)
    large, small = unknown(9000, 200), [unknown(1, 300 + n) | {"ガス会社": "別のガス"} for n in range(2)]
    checked(*proved, *estimated, off(last, 3000), large, *small, output="r.xlsx")

    def line(label, rows):
        return f"{len(rows):.1f} {sum(row['ガス料金'] for row in rows):.1f}", label

    lines = sheet_text("r.xlsx", "Summary").splitlines()
    for figures, label in (
        line("Agrees", proved),
        line("Likely right", estimated),
        line("Look into", [off(last, 3000)]),
        line("Not checked", [large, *small]),
    ):
        assert any(text.startswith(label) and text.endswith(figures) for text in lines), label
    assert "架空ガス" in lines[lines.index("What to supply, the most valuable first Bills") + 1]
    labels = Counter(row["Status"] for row in sheet_records("r.xlsx", "All rows"))
    assert labels == {"Agrees": 8, "Likely right": 7, "Look into": 1, "Not checked": 3}
