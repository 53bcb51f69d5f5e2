"""Bills that differ from the estimate together. They are invented, and priced by devtools.unpriced."""

from collections import Counter
from datetime import date
from fractions import Fraction

import pytest

import reconcile
from devtools.unpriced import OSAKA, TOHO, TOKYO, full_name, raised_month, rates_in, total
from tests.audit.test_estimates import JUNE, PRICES, USAGES, checked, month_of, off, verdicts
from tests.reviewing import decide
from tests.support import read_csv, sheet_records, sheet_text, write_csv

SEN = Fraction(1, 100)


def months(utility, wrong, right=(), year=2026, usages=USAGES, more=8):
    """The wrong months first."""
    return [
        row | {"契約種別": full_name(utility), "使用期間開始日": date(year, month - 1, 16)}
        for month in (*wrong, *right)
        for row in month_of(utility, (year, month), usages, more=more * (month in wrong))
    ]


def lines_of(*rows, **options):
    checked(*rows, output="r.xlsx", **options)
    return sheet_records("r.xlsx", "Findings")


@pytest.mark.parametrize("usages", [(129, 105, 329), (105, 329), USAGES])
@pytest.mark.parametrize("utility", [TOKYO, OSAKA, TOHO], ids=["tokyo", "osaka", "toho"])
def test_a_month_that_is_high_at_every_site_is_one_finding(utility, usages):
    rows, count = months(utility, [6], [5, 7], usages=usages), len(usages)
    found = checked(*rows, output="r.xlsx")
    assert verdicts(found) == ["flagged"] * count + ["plausible"] * 2 * count
    for row, usage in zip(found, usages, strict=False):
        assert row.codes[0] == "off-estimate" and "price-outlier" not in row.codes
        assert abs(row.estimated_total - total(*rates_in(utility, JUNE, PRICES), usage)) <= 0.4 * usage + 1
    (line,) = (line for line in sheet_records("r.xlsx", "Findings") if line["Status"] == "Look into")
    assert line["Likely total"] == sum(row.estimated_total for row in found[:count])
    assert line["Likely difference"] == line["Billed"] - line["Likely total"]


@pytest.mark.parametrize("percent", [1, 2, 3, 4, 5, -1, -5])
def test_a_percentage_moves_each_table_differently_and_is_still_one_finding(percent):
    made = list(raised_month(percent, 45, JUNE, percent, by_table=True))
    found = checked(*(one.row for one in made), output="r.xlsx")
    assert [row.status == "review" and "off-estimate" in row.codes for row in found] == [
        bool(one.error) for one in made
    ]
    assert Counter(line["Status"] for line in sheet_records("r.xlsx", "Findings"))["Look into"] == 3


@pytest.mark.parametrize(
    ("utility", "wrong", "right", "verdict"),
    [
        (TOHO, [6], [], "off-estimate"),
        (TOHO, [6], [5], "flagged"),
        (TOHO, [6], [7], "flagged"),
        (TOHO, [6, 7, 8], [5], "off-estimate"),
        (TOHO, [5, 6, 7], [4, 8], "flagged"),
        (TOHO, [7], [3], "off-estimate"),
        (TOKYO, [6, 7, 8], [2], "flagged"),
        (TOKYO, [6, 7, 8], [], "off-estimate"),
    ],
    ids=["alone", "before", "after", "lasting", "between", "long before", "attested", "all"],
)
def test_the_months_that_bear_the_estimate_out(utility, wrong, right, verdict):
    assert set(verdicts(checked(*months(utility, wrong, right)))[: 8 * len(wrong)]) == {verdict}


def test_earlier_months_speak_from_the_history_and_a_proved_month_speaks_too():
    earlier = write_csv("earlier.csv", months(OSAKA, [], [5], year=2025))
    assert {row.status for row in reconcile.check(earlier)} == {"ok"}
    assert set(verdicts(checked(*months(OSAKA, [6], year=2025), history=earlier))) == {"flagged"}


def test_a_month_proved_on_revised_tables_does_not_speak_for_ours():
    rates, adjustment = rates_in(TOHO, (2026, 5), PRICES)
    notice = [
        {"ガス会社": TOHO.name, "契約": "一般料金", "検針月": "2026-05", "使用量の上限": limit}
        | {"基本料金": f"{float(basic):.2f}", "単位料金": f"{float(unit + adjustment + 8):.2f}"}
        for limit, basic, unit in rates
    ]
    found = checked(*months(TOHO, [5, 6]), tariffs=write_csv("notice.csv", notice))
    assert verdicts(found) == ["ok"] * 8 + ["off-estimate"] * 8


def test_high_and_low_bills_a_stray_and_a_duplicate_are_decided_apart():
    first, *rest = months(TOHO, [6], [5, 7])
    lines = lines_of(off(first, 3000), *rest, rest[0])
    assert sorted(line["Name"] or "" for line in lines if line["Status"] == "Look into") == [
        "",
        "",
        "(7 bills)",
    ]
    mixed = [off(row, 700 * (-1) ** at) for at, row in enumerate(months(TOHO, [], [6]))]
    lines = lines_of(*mixed, *months(TOHO, [], [5, 7]))
    assert sorted(line["Likely difference"] > 0 for line in lines if line["Status"] == "Look into") == [0, 1]


def test_a_cause_is_named_only_if_it_gives_every_bill():
    may = months(TOHO, [], [6])
    stale = [
        now | {"ガス料金": then["ガス料金"]} for now, then in zip(months(TOHO, [], [7]), may, strict=True)
    ]
    assert all({"off-estimate", "fuel-month"} <= set(row.codes) for row in checked(*stale, *may)[:8])
    mixed = [off(row, -500 * (at % 2)) for at, row in enumerate(stale)]
    assert not any("fuel-month" in row.codes for row in checked(*mixed, *may))


def test_a_small_discount_is_no_alarm_if_it_lasts():
    def discounted(*which):
        rows = months(TOHO, [], [5, 6, 7])
        return [off(r, -110 * (r["使用期間終了日"].month in which and r["使用量"] > 100)) for r in rows]

    assert Counter(verdicts(checked(*discounted(5, 6, 7)))) == {"plausible": 9, "off-estimate": 15}
    assert Counter(verdicts(checked(*discounted(6)))) == {"plausible": 19, "flagged": 5}
    assert Counter(verdicts(checked(*discounted(5, 6), *months(TOHO, [], [4])))) == {
        "plausible": 22,
        "off-estimate": 10,
    }


def test_a_bill_that_is_lower_by_a_discounts_amount_by_chance_stays_with_the_others():
    rows = [off(row, -(11 * row["使用量"] // 7)) for row in months(TOKYO, [], [6])]
    assert rows[1]["ガス料金"] == months(TOKYO, [], [6])[1]["ガス料金"] - 55
    assert set(verdicts(checked(*rows))) == {"off-estimate"}


def test_bills_do_not_replace_the_tables_of_a_month_that_has_no_estimate():
    rows = month_of(TOKYO, (2026, 12), range(21, 200, 5))
    assert set(verdicts(checked(*(off(row, 330) for row in rows)))) == {"off-estimate"}


def test_where_only_the_other_bills_vouch_that_is_what_is_said():
    found = checked(*month_of(TOKYO, (2026, 12)), output="r.xlsx")
    assert all(row.message.startswith("Only the other bills vouch") for row in found)
    assert "Only the other bills vouch" in sheet_text("r.xlsx", "Findings")
    assert "Only the other bills vouch" in sheet_text("r.xlsx", "Summary")


def test_one_decision_claims_every_bills_likely_amount(cli):
    cli("init", ".")
    write_csv("may.csv", months(TOHO, [], [5]))
    write_csv("june.csv", months(TOHO, [6]))
    for export, decision in (("may", "Accepted"), ("june", "Refund")):
        cli("check", f"{export}.csv")
        decide(f"{export}_report.xlsx", {None: decision})
        assert cli("close", f"{export}.csv").status == 0
    filed = read_csv("closed/2026-06/1/results.csv")
    assert {(row["status"], row["decision"]) for row in filed} == {("review", "refund")}
    cli("check", write_csv("july.csv", months(TOHO, [], [7])))
    carried = sheet_text("july_report.xlsx", "Refunds")
    assert all(f"{float(row['billed_total']) - float(row['estimated_total'])}" in carried for row in filed)


def test_slips_that_put_every_bill_right_clear_the_month():
    wrong, right = months(TOHO, [6], [5]), months(TOHO, [], [6])
    slips = [
        row | {"ガス料金": row["ガス料金"] - billed["ガス料金"], "使用量": 0, "伝票区分": "訂正"}
        for row, billed in zip(right, wrong, strict=False)
    ]
    assert set(verdicts(checked(*slips, *(row | {"伝票区分": ""} for row in wrong)))) == {"plausible"}


def test_small_bills_that_fit_the_estimate_too_do_not_pass_a_price_just_beyond_it():
    """The month's import prices are published, so the estimate allows one unit price."""
    month, small, large = (2026, 3), (1, 2, 3, 4), (300, 410, 520)
    assert month_of(TOHO, month, small[:3], more=SEN) == month_of(TOHO, month, small[:3])
    assert set(verdicts(checked(*month_of(TOHO, month, small + large, more=SEN)))) == {"off-estimate"}


@pytest.mark.parametrize("more", [0, 330], ids=["adjustment", "tables"])
def test_rates_that_only_the_bills_show_are_offered_for_ticking_as_differing_from_ours(cli, more):
    rows = [off(row, more) for row in month_of(TOHO, usages=range(5, 300, 5), more=8)]
    cli("check", write_csv("bills.csv", rows), "-o", "r.xlsx")
    assert "differs from the estimate" in sheet_text("rates-to-confirm.xlsx", "Notice")
    cli("check", write_csv("right.csv", month_of(TOKYO, (2026, 12))), "-o", "s.xlsx")
    assert "differs from the estimate" not in sheet_text("rates-to-confirm.xlsx", "Notice")
