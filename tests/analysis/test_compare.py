"""Expected amounts come from devtools.reference, or are worked in the test."""

from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import pairwise
from math import floor

import pytest

import reconcile
from devtools import reference, samples
from devtools.bills import invented_prices, row_of, write_prices, write_table
from devtools.reference import Bill
from tests.support import (
    SAMPLES,
    bill,
    charts_in,
    period,
    read_csv,
    sheet_records,
    sheet_rows,
    sheet_text,
    write_csv,
)

YAMANASHI = {"tariffs": SAMPLES / "reconstructed", "prices": SAMPLES / "invented-prices.csv"}


def on_one_edition(usage, terms):
    """The reference's parts, put together for a bill that no changeover touches."""
    prorated = reference.is_prorated(usage)
    monthly = Fraction(usage.usage * 30, usage.days) if prorated else usage.usage
    _, basic, _, unit = next(row for row in terms.rates["", False] if row[0] is None or monthly <= row[0])
    window = samples.SUPPLIED[reference.shifted(usage.end.year, usage.end.month, -5)]
    basic = reference.cut(Fraction(basic) * usage.days / 30) if prorated else Fraction(basic)
    charge = floor(basic + reference.unit_price(terms, unit, window) * usage.usage)
    return charge - (min(charge * 3 // 100, 2000) if usage.usage else 0)


def yamanashi_bills():
    columns = ("使用期間開始日", "使用期間終了日", "使用量")
    return [
        Bill("yamanashi", *map(row.get, columns), kind=row["検針区分"]) for row in samples.changeover()[:150]
    ]


@pytest.mark.parametrize("day, edition", [("2016-10-17", "RECONSTRUCTED"), ("H28.10.18", "NEW")])
def test_the_sample_gives_the_revenue_effect_of_its_revision(tmp_path, day, edition):
    found = reconcile.compare(
        SAMPLES / "changeover.xlsx",
        with_=f"@{day}",
        only="yamanashi-water-heater",
        output="c.xlsx",
        **YAMANASHI,
    )
    usages, terms = yamanashi_bills(), getattr(reference, edition)["yamanashi"]
    own = [reference.price(usage, samples.SUPPLIED, old=reference.RECONSTRUCTED).total for usage in usages]
    other = [on_one_edition(usage, terms) for usage in usages]
    lines = list(found)
    assert [(x.expected_total, x.alternative_total, x.difference) for x in lines[:150]] == [
        (a, b, b - a) for a, b in zip(own, other, strict=True)
    ]
    assert {(x.status, x.difference) for x in lines[150:]} == {("skipped", None)}
    sign = 1 if edition == "NEW" else -1
    effects = [sign * (b - a) for a, b in zip(own, other, strict=True)]
    assert f"raises revenue by {sum(effects):,} yen" in found.headlines[0]
    assert (
        f"{sum(e > 0 for e in effects)} supplies pay more and {sum(e < 0 for e in effects)} pay"
        in found.headlines[0]
    )
    rows = [[cell for cell in row if cell != ""] for row in sheet_rows("c.xlsx", "Comparison")]
    totals = ["Total", 150, sum(own), sum(other), sum(other) - sum(own), sum(effects)]
    assert rows.count(totals) == 3
    # A closing belongs to the reading that would have followed.
    months = [(u.start - timedelta(1)).month + 1 if u.kind == "閉栓" else u.end.month for u in usages]
    november = sum(effect for effect, month in zip(effects, months, strict=True) if month == 11)
    assert next(row for row in rows if row[:1] == ["2016-11"])[-1] == november
    before = own if edition == "NEW" else other
    up_3_to_5 = [e for e, base in zip(effects, before, strict=True) if 3 * base < 100 * e <= 5 * base]
    assert ["Up 3-5%", len(up_3_to_5), sum(up_3_to_5)] in rows
    assert charts_in("c.xlsx") == 2 and any("illustrative" in c or "nvented" in c for c in found.cautions)


def test_a_change_of_calorific_value_is_also_shown_at_equal_heat(tmp_path):
    usage = Bill("yamanashi", date(2016, 10, 21), date(2016, 11, 19), 50)
    new = on_one_edition(usage, reference.NEW["yamanashi"])
    # 50 m³ at 45 MJ are 52.156 m³ at 43.14 MJ.
    old = on_one_edition(replace(usage, usage=Fraction("52.156")), reference.RECONSTRUCTED["yamanashi"])
    rows = [bill(**period(usage.start, usage.end), usage=50, total=new)]
    found = reconcile.compare(write_csv(tmp_path / "b.csv", rows), with_="@2016-10-17", **YAMANASHI)
    assert f"an estimated {new - old:+,} yen" in found.headlines[1]


def test_each_supply_has_its_cheapest_plan_and_its_conditions(cli, tmp_path):
    prices, rows, totals = invented_prices(), [], {}
    for number, volume in enumerate((20, 120, 900), 1):
        for month in range(3, 9):
            usage = Bill(
                "minaminihon", date(2023, month - 1, 11), date(2023, month, 10), volume, "2", annual=2000
            )
            rows.append(row_of(number, usage, reference.price(usage, prices)))
            for plan in "123":
                total = reference.price(replace(usage, plan=plan), prices).total
                totals[number, plan] = totals.get((number, plan), 0) + total
    write_table(tmp_path / "b.csv", rows)
    targets = [f"minaminihon-aircon:{plan}" for plan in "13"]
    given = ["--prices", write_prices(tmp_path / "p.csv", prices), "--csv", "c.csv"]
    ran = cli("compare", "--with", *targets, "b.csv", *given)
    lines = read_csv("c.csv")
    assert ran.status == 0 and [line["alternative"] for line in lines] == targets * 18
    savings = {n: totals[n, "2"] - min(totals[n, plan] for plan in "123") for n in (1, 2, 3)}
    plans = {int(row["Customer"]): row for row in sheet_records("b_compare.xlsx", "Cheapest plans")}
    assert {number: row["Saving (yen)"] for number, row in plans.items()} == savings
    assert [plans[n]["Cheapest"][-2:] for n in (1, 2, 3)] == ["3種", "wn", "1種"]
    assert "[to confirm] use of small gas air conditioning" in plans[1]["Conditions to meet"]
    assert f"would save {sum(savings.values()):,} yen" in ran.out and "fewer than twelve months" in ran.err
    cli("compare", "b.csv", "--with", "minaminihon-aircon", *given)
    assert [line["alternative"][-1] for line in read_csv("c.csv")[:3]] == ["1", "2", "3"]


def monthly(count, **changes):
    """On the invented tariff: 1,000 + 200 x 10."""
    ends = [date(2021 + at // 12, at % 12 + 1, 20) for at in range(count + 1)]
    usual = {"tariff": "test", "usage": 10, "total": 3000}
    return [bill(**period(a + timedelta(1), b), **usual) | changes for a, b in pairwise(ends)]


def test_a_plan_does_not_win_by_lacking_months(tariff, tmp_path):
    tariff()
    tariff("{ basic = 1000, unit = 210 }", id='"late"', name='"後発"', effective="2021-03-21")
    folder = tariff("{ basic = 1000, unit = 190 }", id='"cheap"', name='"安価"')
    path = write_csv(tmp_path / "b.csv", monthly(4))
    found = reconcile.compare(path, with_=["late", "cheap"], tariffs=folder, output="c.xlsx")
    assert [(x.status, x.difference) for x in found if x.alternative == "late"] == [
        *[("unverifiable", None)] * 2,
        *[("ok", 100)] * 2,
    ]
    [row] = sheet_records("c.xlsx", "Cheapest plans")
    assert [row[key] for key in ("Bills compared", "Bills left out", "Saving (yen)")] == [2, 2, 200]
    assert "2 of 8 comparisons" in found.cautions[0]


def test_a_condition_that_the_figures_break_is_named(tariff, tmp_path):
    tariff()
    condition = '[[eligibility]]\nclause = "4"\nfigure = "monthly_average"\nat_least = 11'
    folder = tariff("{ basic = 500, unit = 200 }", condition, id='"big"', name='"大口"', utility='"別のガス"')
    rows = monthly(14)[2:]
    found = reconcile.compare(
        write_csv(tmp_path / "b.csv", rows), with_="big", tariffs=folder, output="c.xlsx"
    )
    conditions = sheet_records("c.xlsx", "Cheapest plans")[0]["Conditions to meet"]
    assert "[not met] monthly average volume at least 11 (clause 4): it has 10" in conditions
    assert "別のガス must serve" in conditions and "another utility" in found.cautions[1]
    assert "(saving 6,000 yen) do not meet" in found.cautions[0]


def test_every_bill_has_a_line_and_only_real_usage_counts(tariff, tmp_path):
    tariff()
    folder = tariff("{ basic = 900, unit = 200 }", id='"cheap"', name='"安価"')
    first, second = monthly(2)
    rows = [first, first, second | {"total": 3500}, first | {"customer_id": "=2", "usage": "x"}]
    rows += [first | {"customer_id": "3", "tariff": "未知の契約"}]
    found = reconcile.compare(write_csv(tmp_path / "b.csv", rows), with_="cheap", tariffs=folder, csv="c.csv")
    assert [(x.status, x.alternative_total, x.difference, x.basis, bool(x.message)) for x in found] == [
        ("ok", 2900, -100, "tariff", False),
        ("review", None, None, None, True),
        ("overcharged", 2900, -100, "tariff", False),
        ("invalid", None, None, None, True),
        ("unverifiable", 2900, None, None, True),
    ]
    assert "save 200 yen" in found.headlines[0] and read_csv("c.csv")[3]["customer_id"] == "'=2"


def test_unknown_options_give_an_estimate_that_no_proved_column_holds(tariff, tmp_path):
    tariff()
    discount = '[[discounts]]\nname = "セット割"\nyen = 500\noption = "セット"'
    folder = tariff("{ basic = 900, unit = 200 }", discount, id='"set"', name='"セット契約"')
    found = reconcile.compare(write_csv(tmp_path / "b.csv", monthly(1)), with_="set", tariffs=folder)
    [line] = found
    assert (line.basis, line.alternative_total, line.difference) == ("estimate", None, None)
    assert (line.estimated_alternative, line.estimated_difference) == (2900, -100)
    assert found.headlines[0].startswith("[Estimate]")


def test_a_notice_cannot_price_another_month():
    chain = SAMPLES / "chain"
    found = reconcile.compare(chain / "invoices.xlsx", with_="@2001-01-01", tariffs=chain / "notice.xlsx")
    assert {line.difference for line in found} == {None} and "nothing to compare" in found.headlines[0]


@pytest.mark.parametrize(
    "target, words", [("@", "--with"), ("@soon", "'soon'"), ("muroran-senor", "muroran-senior")]
)
def test_a_bad_target_is_refused(cli, target, words):
    ran = cli("compare", SAMPLES / "month-end.xlsx", "--with", target, "--no-report")
    assert ran.status == 2 and words in ran.err


def test_the_changeover_sheet_has_totals():
    reconcile.check(SAMPLES / "changeover.xlsx", only="yamanashi-water-heater", output="r.xlsx", **YAMANASHI)
    split = [usage for usage in yamanashi_bills() if usage.start < date(2016, 10, 18) <= usage.end]
    own = sum(reference.price(usage, samples.SUPPLIED, old=reference.RECONSTRUCTED).total for usage in split)
    *bills, _, total = sheet_records("r.xlsx", "Changeover")
    assert (total["Status"], total["Expected"], len(bills)) == ("Total", own, len(split))
    assert total["New edition alone"] == sum(
        on_one_edition(usage, reference.NEW["yamanashi"]) for usage in split
    )
    assert total["Old edition alone"] == sum(row["Old edition alone"] for row in bills)
    assert f"The {len(split)} of {len(split)} bills" in sheet_text("r.xlsx", "Changeover")


def test_an_edition_is_proved_by_its_sources_for_the_day_that_is_named(tariff, tmp_path):
    tariff("{ basic = 900, unit = 200 }", top='attested_from = "2019-11"\nattested_to = "2019-12"')
    folder, path = tariff(effective="2020-06-01"), write_csv(tmp_path / "b.csv", monthly(1))
    found = reconcile.compare(path, with_=["@2019-12-01", "@2020-05-31"], tariffs=folder)
    assert [(x.basis, x.difference, x.estimated_difference) for x in found] == [
        ("tariff", -100, None),
        ("estimate", None, -100),
    ]


def test_a_day_is_written_as_typed_and_other_text_keeps_its_guard(tariff, tmp_path):
    row = bill(**period("2021-02-15", "2021-03-16"), customer_id="@2021-03-01", tariff="test")
    reconcile.compare(
        write_csv(tmp_path / "b.csv", [row]), with_="@2021-03-01", tariffs=tariff(), csv="c.csv"
    )
    [line] = read_csv("c.csv")
    assert (line["alternative"], line["customer_id"]) == ("@2021-03-01", "'@2021-03-01")


def test_a_reversed_bill_and_a_correction_are_no_usage(tariff):
    [first] = monthly(1, slip_kind="")
    rows = [first, first | {"slip_kind": "取消", "total": -3000}, first | {"slip_kind": "再請求"}]
    rows += [first | {"customer_id": "2", "total": 3500}]
    rows += [first | {"customer_id": "2", "slip_kind": "訂正", "total": -500}]
    found = reconcile.compare(write_csv("b.csv", rows), with_="test", tariffs=tariff())
    assert [line.alternative_total for line in found] == [None, None, 3000, 3000, None]


def test_a_tariff_named_with_a_day_keeps_the_bills_plan(tariff):
    folder = tariff('{ plan = "1", basic = 900, unit = 200 }, { plan = "2", basic = 1000, unit = 200 }')
    path = write_csv("b.csv", monthly(1, tariff="test:2"))
    [line] = reconcile.compare(path, with_="test@2020-01-01", tariffs=folder)
    assert line.alternative_total == 3000


def test_a_band_includes_its_limit_and_estimates_have_totals_of_their_own(tariff):
    tariff(top='attested_from = "2019-11"\nattested_to = "2021-02"')
    folder = tariff("{ basic = 1030, unit = 200 }", effective="2022-01-01")
    path = write_csv("b.csv", monthly(2))
    found = reconcile.compare(path, with_="@2022-01-01", tariffs=folder, output="c.xlsx")
    assert [(line.startswith("[Estimate]"), "by 30 yen" in line) for line in found.headlines] == [
        (False, True),
        (True, True),
    ]
    assert "Up 0-1% 1.0 30.0" in sheet_text("c.xlsx", "Comparison")


def test_a_split_bills_two_gases_are_each_taken_at_their_own_heat(tariff):
    tariff()
    changeover = '[changeover]\nrule = "by-calorific-value"\nold_mj = 40\nnew_mj = 50'
    folder = tariff(more=changeover, effective="2021-06-16")
    # 15 days each: 50 m³ at 40 MJ and 40 m³ at 50 MJ, which are 100 m³ of the old gas.
    path = write_csv("b.csv", monthly(1, **period("2021-06-01", "2021-06-30"), usage=90, total=19_000))
    assert "-2,000 yen" in reconcile.compare(path, with_="@2021-06-01", tariffs=folder).headlines[1]


def test_an_equal_price_is_no_saving_and_a_notice_is_named_as_the_basis(tariff):
    notice = {"事業者": "架空ガス", "契約名": "一般", "検針月": "2021-02", "基本料金": 1000, "単位料金": 200}
    given = [tariff(), write_csv("n.csv", [notice])]
    found = reconcile.compare(write_csv("b.csv", monthly(1, tariff="一般")), with_="test", tariffs=given)
    assert [(x.difference, x.basis) for x in found] == [(0, "notice")] and "None of" in found.headlines[0]


@pytest.mark.parametrize(
    "months, terms, state",
    [
        (13, "at_least = 10\nat_most = 10", "met"),
        (12, "at_most = 9", "not met"),
        (11, "at_least = 10", "to confirm"),
        (12, "at_least = 11\nhomes_exempt = true", "to confirm"),
    ],
)
def test_a_condition_is_judged_on_the_last_twelve_months(tariff, months, terms, state):
    tariff()
    condition = f'[[eligibility]]\nclause = "4"\nfigure = "monthly_average"\n{terms}'
    folder = tariff("{ basic = 500, unit = 200 }", condition, id='"big"', name='"大口"')
    path = write_csv("b.csv", monthly(months + 1)[1:])
    reconcile.compare(path, with_="big", tariffs=folder, output="c.xlsx")
    assert sheet_records("c.xlsx", "Cheapest plans")[0]["Conditions to meet"].startswith(f"[{state}]")


def test_a_wrong_bill_on_guessed_options_is_not_proved(tariff):
    folder = tariff(more='[[discounts]]\nname = "セット割"\nyen = 500\noption = "セット"')
    [line] = reconcile.compare(write_csv("b.csv", monthly(1, total=2510)), with_="test", tariffs=folder)
    assert (line.expected_total, line.estimated_total) == (None, 2500)
