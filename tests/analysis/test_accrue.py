"""Expected amounts come from devtools.reference, or are worked in the test."""

from collections import Counter
from datetime import date, timedelta
from fractions import Fraction
from math import floor
from random import Random

import pytest

import reconcile
from devtools import reference
from devtools.bills import invented_prices, row_of, write_prices, write_table
from devtools.reference import Bill
from tests.support import bill, charts_in, period, read_csv, sheet_text, write_csv


def test_the_days_since_the_last_reading_are_priced_as_a_part_of_a_month(tmp_path):
    random, prices, rows, expected = Random(4), invented_prices(), [], []
    as_of = date(2023, 3, 31)
    for day in range(1, 31):
        last = Bill("muroran", date(2023, 3, day) - timedelta(29), date(2023, 3, day), random.randint(0, 900))
        used = floor(Fraction(last.usage * (31 - day), 30) + Fraction(1, 2))
        # An opening period is prorated up to 29 days.
        part = reference.price(Bill("muroran", last.end + timedelta(1), as_of, used, kind="開栓"), prices)
        rows.append(row_of(day, last, reference.price(last, prices)))
        expected.append((last.end + timedelta(1), as_of, 31 - day, used, part.total, part.tax))
    path, given = write_table(tmp_path / "b.csv", rows), write_prices(tmp_path / "p.csv", prices)
    found = reconcile.accrue(path, as_of="R5.3.31", prices=given, output="a.xlsx")
    assert [(x.accrued_from, x.accrued_to, x.days, x.usage, x.amount, x.tax) for x in found] == expected
    assert {(x.method, x.basis) for x in found} == {("last-period", "estimate")}
    assert f"an estimated {sum(row[4] for row in expected):,} yen" in found.headlines[0] and charts_in(
        "a.xlsx"
    )


def used(start, end, usage, customer="1", **changes):
    """On the invented tariff: 1,000 + 200 a cubic metre."""
    figures = {"customer_id": customer, "tariff": "test", "usage": usage, "total": 1000 + 200 * usage}
    return bill(**period(start, end), **figures, period_kind="") | changes


@pytest.fixture
def accrue(tariff, tmp_path):
    folder = tariff()
    return lambda *rows, as_of="2021-03-31", **options: reconcile.accrue(
        write_csv(tmp_path / "b.csv", rows), as_of=as_of, tariffs=folder, **options
    )


MARCH = used("2021-02-15", "2021-03-16", 90)


def test_last_years_season_is_used_and_later_bills_only_judge_it(accrue, tmp_path):
    # 17 to 31 March 2020: four days at 2 m³ and eleven at 1.
    history = [used("2020-02-20", "2020-03-20", 60), used("2020-03-21", "2020-04-19", 30)]
    found = accrue(
        MARCH, used("2021-03-17", "2021-04-15", 40), history=write_csv(tmp_path / "h.csv", history)
    )
    [line] = found
    assert (line.method, line.usage, line.amount) == ("last-year", 19, 500 + 3800)
    assert (line.actual_usage, line.actual_amount) == (20, 4500) and "(-4.4%)" in found.headlines[1]
    [line] = accrue(MARCH, history[0])
    assert (line.method, line.usage, line.amount, line.actual_amount) == ("last-period", 45, 9500, None)


def test_every_running_supply_has_a_line(accrue):
    found = accrue(
        MARCH,
        MARCH,
        used("2021-03-02", "2021-03-31", 10, "on-the-day"),
        used("2021-02-15", "2021-03-16", 10, "closed", period_kind="閉栓"),
        used("2021-03-22", "2021-04-20", 30, "opened", period_kind="開栓"),
        used("2021-04-02", "2021-05-01", 30, "not-yet"),
        used("2020-09-01", "2020-09-30", 30, "silent"),
        used("2021-02-15", "2021-03-16", 30, "unknown", tariff="未知"),
        used("2021-02-15", "x", 30, "unread"),
        output="a.xlsx",
    )
    assert {x.customer_id: (x.days, x.usage, x.amount, x.method) for x in found} == {
        "1": (15, 45, 9500, "last-period"),
        "on-the-day": (0, 0, 0, "read-on-the-day"),
        "opened": (10, 10, 2333, "first-bill"),
        "silent": (182, None, None, "none"),
        "unknown": (15, 15, None, "last-period"),
        "unread": (None, None, None, "none"),
    }
    assert "11,833 yen" in found.headlines[0] and "3 supplies could not be estimated" in found.headlines[1]
    stopped = sheet_text("a.xlsx", "Not running")
    assert "closed on 2021-03-16" in stopped and "begins on 2021-04-02" in stopped


def test_a_month_without_a_reading_date_is_not_taken_as_read_at_its_end(accrue):
    [line] = accrue({"customer_id": "1", "tariff": "test", "検針月": "2021-03", "usage": 10, "total": 3000})
    assert line.amount is None and "reading date" in line.message


def test_the_contract_list_ends_or_changes_a_supply(accrue, tariff, tmp_path):
    tariff("{ basic = 600, unit = 100 }", id='"cheap"', name='"安価"')
    listed = [
        ("1", "test", "2020-01-01", "2021-03-22"),
        ("2", "test", "2020-01-01", ""),
        ("2", "cheap", "2021-03-17", ""),
    ]
    contracts = [dict(zip(("customer_id", "tariff", "start", "end"), row, strict=True)) for row in listed]
    found = accrue(MARCH, MARCH | {"customer_id": "2"}, contracts=write_csv(tmp_path / "c.csv", contracts))
    assert [(x.tariff, x.days, x.amount) for x in found] == [
        ("test", 6, 200 + 3600),
        ("cheap", 15, 300 + 4500),
    ]


def test_a_month_with_no_prices_yet_takes_the_last_bills(tmp_path):
    notice = [
        {"事業者": "架空ガス", "契約名": "一般", "検針月": "2021-03", "基本料金": 1000, "単位料金": 200}
    ]
    path = write_csv(tmp_path / "b.csv", [MARCH | {"tariff": "一般"}])
    [line] = reconcile.accrue(path, as_of=date(2021, 4, 6), tariffs=write_csv(tmp_path / "n.csv", notice))
    assert (line.days, line.amount) == (21, 700 + 63 * 200) and "those of 2021-03" in line.message


@pytest.mark.parametrize(
    "role, net, tax",
    [
        ("customer", ("Utilities", "Accrued expenses"), ("Input tax", "Accrued expenses")),
        ("utility", ("Unbilled revenue", "Gas sales"), ("Unbilled revenue", "Output tax")),
    ],
)
def test_the_entry_is_reversed_on_the_next_day(cli, tariff, tmp_path, role, net, tax):
    write_csv(tmp_path / "b.csv", [MARCH])
    ran = cli(
        "accrue", "b.csv", "--as-of", "2021/3/31", "--tariffs", tariff(), "--role", role, "--journal", "j.csv"
    )
    lines = [(x["date"], x["debit_account"], x["credit_account"], x["debit"]) for x in read_csv("j.csv")]
    # 9,500 x 10/110 is 863.
    assert ran.status == 0 and lines == [
        ("2021-03-31", *net, "8637"),
        ("2021-03-31", *tax, "863"),
        ("2021-04-01", *net[::-1], "8637"),
        ("2021-04-01", *tax[::-1], "863"),
    ]
    assert "Reversal of the unbilled gas" in sheet_text("b_accrue.xlsx", "Accrual (estimate)")


def test_a_bad_date_or_keyword_is_refused(accrue):
    with pytest.raises(reconcile.ReconcileError, match="--as-of '2021-02-30'"):
        accrue(MARCH, as_of="2021-02-30")
    with pytest.raises(TypeError, match="prises"):
        accrue(MARCH, prises="p.csv")
    with pytest.raises(reconcile.ReconcileError, match=r"b\.csv"):
        accrue(MARCH, journal="b.csv")


def test_bills_of_several_months_with_no_customer_number_are_not_accrued_twice(accrue):
    earlier = used("2021-01-15", "2021-02-14", 30)
    rows = [{key: value for key, value in row.items() if key != "customer_id"} for row in (earlier, MARCH)]
    assert [line.amount for line in accrue(*rows)] == [9500]
    found = accrue(*rows, rows[1] | {"usage": 5, "total": 2000})
    assert {line.amount for line in found} == {None} and "no customer number" in found.cautions[0]


def test_options_that_are_not_stated_are_those_that_give_the_bill(tariff, tmp_path):
    folder = tariff(more='[[discounts]]\nname = "セット割"\npercent = 10\noption = "セット"')
    rows = [MARCH | {"total": 17_100}, MARCH | {"customer_id": "2"}]
    found = reconcile.accrue(write_csv(tmp_path / "b.csv", rows), as_of="2021-03-31", tariffs=folder)
    assert [line.amount for line in found] == [8550, 9500]
    [line, _] = reconcile.compare(tmp_path / "b.csv", with_="test", tariffs=folder)
    assert (line.basis, line.expected_total, line.estimated_total) == ("estimate", None, 17_100)


def test_a_meter_that_changed_hands_is_accrued_once(accrue):
    old = used("2021-01-16", "2021-02-14", 60, "old", supply_point="X")
    new = MARCH | {"customer_id": "new", "supply_point": "X"}
    assert [(x.customer_id, x.amount) for x in accrue(old, new)] == [("new", 500 + 200 * 45)]
    assert [x.customer_id for x in accrue(old, new, as_of="2021-02-14")] == ["old"]
    # Customers who have the label at the same time have a meter each.
    assert len(accrue(old, new, new | {"customer_id": "third"})) == 3


def test_a_supply_is_silent_after_62_days_unless_it_is_billed_later(accrue):
    rows = [MARCH, used("2021-03-17", "2021-04-15", 40)]
    rows += [used("2020-12-15", "2021-01-13", 30, "62"), used("2020-12-14", "2021-01-12", 30, "63")]
    rows += [used("2020-11-01", "2020-11-30", 30, "back"), used("2021-04-01", "2021-04-30", 30, "back")]
    assert {x.customer_id: x.usage for x in accrue(*rows)} == {"1": 45, "62": 77, "63": None, "back": 121}


@pytest.mark.parametrize("day, basic, is_long", [(20, 1000, False), (21, 1200, True)])
def test_up_to_35_days_pay_one_basic_charge_and_more_are_remarked(accrue, day, basic, is_long):
    [line] = accrue(MARCH, as_of=date(2021, 4, day))
    assert (line.amount, "Over 35 days" in line.message) == (basic + 200 * 3 * (15 + day), is_long)


def test_a_leap_day_in_the_year_before_is_not_accrued(accrue):
    rows = used("2020-02-15", "2020-03-15", 60), used("2021-01-16", "2021-02-14", 90)
    assert [(x.method, x.usage) for x in accrue(*rows, as_of="2021-03-15")] == [("last-year", 2 * 29)]


def test_doubts_about_the_last_bill_are_said(accrue):
    earlier = used("2021-01-16", "2021-02-14", 30)
    assert [line.days for line in accrue(earlier, MARCH | {"total": "?"})] == [15]
    [line] = accrue(earlier, MARCH | {"period_end": "?"})
    assert "no readable period" in line.message
    [line] = accrue(used("2021-02-01", "2021-03-02", 30), *[MARCH] * 3)
    assert "overlap" in line.message


def test_a_supply_that_opens_on_the_day_or_opens_again_is_running(accrue):
    rows = [used("2021-03-31", "2021-04-29", 30, "today", period_kind="開栓")]
    rows += [used("2021-01-02", "2021-01-31", 30, "again", period_kind="閉栓")]
    rows += [used("2021-03-22", "2021-04-20", 30, "again", period_kind="開栓")]
    assert {x.customer_id: x.amount for x in accrue(*rows)} == {"today": 33 + 200, "again": 333 + 2000}


def test_a_contract_that_ended_with_its_last_reading_is_not_running(accrue):
    listed = [{"customer_id": "1", "tariff": "test", "start": "2020-01-01", "end": "2021-03-16"}]
    assert list(accrue(MARCH, contracts=write_csv("c.csv", listed))) == []


def test_the_last_bills_interruption_is_not_carried_on(accrue):
    assert [line.amount for line in accrue(MARCH | {"interrupted_days": 6})] == [9500]


def test_the_last_bills_prices_serve_no_other_tariff_and_no_lapsed_one(accrue, tariff):
    tariff(more="[fuel]\npublished = true", id='"next"', name='"次"')
    tariff(top="until = 2021-03-20", id='"lapsed"', name='"終了"')
    listed = [("test", "2020-01-01"), ("next", "2021-03-17")]
    contracts = write_csv("c.csv", [{"customer_id": "1", "tariff": t, "start": day} for t, day in listed])
    found = accrue(MARCH, MARCH | {"customer_id": "2", "tariff": "lapsed"}, contracts=contracts)
    assert [(x.tariff, x.amount) for x in found] == [("next", None), ("lapsed", None)]


@pytest.mark.parametrize(
    "day, more, amount, later",
    [
        ("2021-04-01", '[changeover]\nrule = "end-date"', 9500, ["+450"]),
        ("2021-03-27", '[changeover]\nrule = "by-days"', 500 + 30 * 200 + 15 * 210, []),
    ],
)
def test_a_revision_is_accrued_from_its_day_and_a_later_one_is_said(accrue, tariff, day, more, amount, later):
    tariff("{ basic = 1000, unit = 210 }", more, effective=day)
    found = accrue(MARCH)
    assert [line.amount for line in found] == [amount]
    assert [said.split()[-2] for said in found.cautions if "next reading" in said] == later


def test_bills_that_were_left_out_are_no_supply(accrue, tariff):
    tariff(id='"other"', name='"別"')
    found = accrue(MARCH, MARCH | {"customer_id": "2", "tariff": "other"}, only="test")
    assert [line.customer_id for line in found] == ["1"]


def test_a_supply_without_a_usable_number_is_known_only_within_one_month(accrue):
    def amounts(*rows):
        return [x.amount for x in accrue(*({k: v for k, v in row.items() if v} for row in rows))]

    february, nameless = used("2021-01-16", "2021-02-14", 30, ""), MARCH | {"customer_id": ""}
    assert amounts(nameless, nameless | {"usage": 30, "total": 7000}) == [9500, 3500]
    assert amounts(february | {"customer_name": "甲"}, nameless | {"customer_name": "乙"}) == [None, None]
    damaged = {"customer_id": "1.2E+11"}
    assert Counter(amounts(february | damaged, MARCH | damaged, MARCH)) == {None: 2, 9500: 1}
