"""Expected amounts come from devtools.reference, or are worked in the test."""

from dataclasses import replace
from datetime import date, timedelta
from random import Random

import pytest

import reconcile
from devtools import reference, unpriced
from devtools.bills import any_bill, invented_prices, row_of, write_prices, write_table
from devtools.reference import Bill
from tests.support import INVENTED, bill, charts_in, period, read_csv, sheet_rows, write_csv


def parts(line):
    return line.volume, line.fuel, line.subsidy, line.revision, line.other


def test_volume_fuel_and_subsidy_follow_a_separate_calculation(tmp_path):
    random, prices, rows, expected = Random(5), invented_prices(), [], []
    for number in range(60):
        month, plan = random.randint(2, 12), random.choice("123")
        then, now = (
            Bill(
                "minaminihon",
                end - timedelta(random.randint(19, 33)),
                end,
                random.randint(0, 400),
                plan,
                annual=900,
            )
            for end in (date(2023, month, 20), date(2024, month, 20))
        )
        extra = random.choice([0, 0, 150])
        moved = replace(then, start=then.end - timedelta(now.days - 1), usage=now.usage)
        this_years = {(year - 1, m): window for (year, m), window in prices.items()}
        a, b, c, d = (
            reference.price(*given).total
            for given in ((then, prices), (moved, prices), (moved, this_years), (now, prices))
        )
        rows += [row_of(number, usage, reference.price(usage, prices)) for usage in (then, now)]
        rows[-1]["ガス料金"] += extra
        expected.append((d + extra, a, b - a, c - b, d - c, 0, extra))
    found = reconcile.trend(
        write_table(tmp_path / "b.csv", rows), prices=write_prices(tmp_path / "p.csv", prices)
    )
    assert [(x.billed_total, x.prior_total, *parts(x)) for x in found if x.kind == "compared"] == expected
    assert sum(row[4] > 0 for row in expected) > 20


def test_a_revision_is_valued_after_the_fuel(tmp_path):
    prices, old = invented_prices(), reference.OLD["hamada"]
    then, now = (
        Bill("hamada", date(year, 1, 11), date(year, 2, 10), m3) for year, m3 in ((2017, 80), (2018, 95))
    )
    this_years = {(year - 1, month): window for (year, month), window in prices.items()}
    moved = replace(then, usage=95)
    a, b, c, d = (
        reference.price(*x).total
        for x in ((then, prices), (moved, prices), (moved, this_years), (now, prices))
    )
    path = write_table(tmp_path / "b.csv", [row_of(1, x, reference.price(x, prices)) for x in (then, now)])
    [line] = reconcile.trend(
        path, prices=write_prices(tmp_path / "p.csv", prices), tariffs=INVENTED["tariffs"]
    )
    assert parts(line) == (b - a, c - b, 0, d - c, 0) and line.basis == "tariff"
    assert old.rates["", True][0][3] == "123.26" and abs(line.revision + 2.06 * 95) < 1


def test_the_parts_add_up_on_any_route(tmp_path):
    random, prices, rows = Random(8), invented_prices(), []
    for number in range(250):
        then = any_bill(random)
        end = then.end + timedelta(365)
        now = replace(
            then, start=end - timedelta(random.randint(15, 40)), end=end, usage=random.randint(0, 300)
        )
        now = replace(now, kind="定例", meters=random.choice([then.meters, 2]))
        rows += [row_of(number, usage, reference.price(usage, prices)) for usage in (then, now)]
    given = {"prices": write_prices(tmp_path / "p.csv", prices), "tariffs": INVENTED["tariffs"]}
    lines = [
        x
        for x in reconcile.trend(write_table(tmp_path / "b.csv", rows), **given)
        if x.prior_total is not None
    ]
    assert all(sum(parts(x)) == x.billed_total - x.prior_total for x in lines)
    assert sum(x.kind == "compared" for x in lines) > 100


def month_of(year, month, customer, usage=10, **changes):
    """On the invented tariff: 1,000 + 200 a cubic metre."""
    days = period(date(year, month - 1, 11), date(year, month, 10))
    return bill(**days, customer_id=customer, tariff="test", usage=usage, total=1000 + 200 * usage) | changes


def test_sites_that_opened_closed_or_cannot_be_priced_stand_apart(cli, tariff, tmp_path):
    tariff()
    folder = tariff("{ basic = 1200, unit = 200 }", id='"dear"', name='"高額"')
    earlier = [month_of(2020, 6, name) for name in ("same", "shut", "switch", "gap")]
    earlier += [month_of(2020, 6, "unknown", tariff="未知")]
    rows = [month_of(2021, 6, "same", 12), month_of(2021, 6, "new", 5), month_of(2021, 7, "gap")]
    rows += [
        month_of(2021, 6, "unknown", 11, tariff="未知"),
        month_of(2021, 6, "switch", tariff="dear", total=3200),
    ]
    rows += [month_of(2021, 6, "bad", period_end="x")]
    write_csv(tmp_path / "b.csv", rows), write_csv(tmp_path / "h.csv", earlier)
    ran = cli("trend", "b.csv", "--history", "h.csv", "--tariffs", folder, "--csv", "t.csv")
    columns = ("kind", "billed_total", "prior_total", "volume", "revision", "other")
    assert {(x["customer_id"], x["month"]): tuple(map(x.get, columns)) for x in read_csv("t.csv")} == {
        ("same", "2021-06"): ("compared", "3400", "3000", "400", "0", "0"),
        ("switch", "2021-06"): ("compared", "3200", "3000", "0", "0", "200"),
        ("unknown", "2021-06"): ("unpriced", "3200", "3000", "0", "0", "200"),
        ("new", "2021-06"): ("opened", "2000", "0", "0", "0", "2000"),
        ("shut", "2021-06"): ("closed", "0", "3000", "0", "0", "-3000"),
        ("gap", "2021-06"): ("gap", "0", "3000", "0", "0", "-3000"),
        ("gap", "2021-07"): ("no-prior", "3000", "", "", "", ""),
    }
    assert "11,800 yen, down 3,200 from 15,000" in ran.out and "1 row(s) cannot be given" in ran.err
    front = {row[0]: row[4] for row in sheet_rows("b_trend.xlsx", "Trend")}
    steps = ("Volume", "Other", "Not split", "Opened", "Closed", "A bill missing")
    assert [front[step] for step in steps] == [400, 200, 200, 2000, -3000, -3000] and charts_in(
        "b_trend.xlsx"
    )


def test_a_notices_subsidy_is_set_apart_only_where_it_is_known_to_be_in_it(tmp_path):
    notice = [
        {"事業者": "架空ガス", "契約名": "一般", "検針月": month, "基本料金": basic, "単位料金": unit}
        for month, basic, unit in (("2022-06", 1000, 200), ("2023-06", 1100, 190))
    ]
    rows = [month_of(2022, 6, "1", tariff="一般"), month_of(2023, 6, "1", 20, tariff="一般", total=4900)]
    given = write_csv(tmp_path / "b.csv", rows), write_csv(tmp_path / "n.csv", notice)
    [line] = reconcile.trend(given[0], tariffs=given[1])
    assert parts(line) == (2000, -200, 0, 100, 0) and "subsidy" in line.message and line.basis == "estimate"
    # The government gave 30 yen in June 2023, so the price before it rose by 20.
    [line] = reconcile.trend(given[0], tariffs=given[1], assume={"subsidy": "national"})
    assert parts(line) == (2000, 400, -600, 100, 0)


def test_a_duplicate_is_cost_but_no_volume_and_one_ledger_needs_no_number(tariff, tmp_path):
    rows = [month_of(2020, 6, "1"), month_of(2021, 6, "1"), month_of(2021, 6, "1")]
    folder = tariff()
    [line] = reconcile.trend(write_csv(tmp_path / "b.csv", rows), tariffs=folder)
    assert parts(line) == (0, 0, 0, 0, 3000)
    rows = [{k: v for k, v in month_of(y, 6, "", u).items() if v} for y, u in ((2020, 10), (2021, 11))]
    assert [parts(x) for x in reconcile.trend(write_csv(tmp_path / "b.csv", rows), tariffs=folder)] == [
        (200, 0, 0, 0, 0)
    ]


def test_one_year_alone_says_what_to_give(tariff, tmp_path):
    found = reconcile.trend(
        write_csv(tmp_path / "b.csv", [month_of(2021, 6, "1")]), tariffs=tariff(), output="t.xlsx"
    )
    assert "last year's exports" in found.headlines[0] and [x.kind for x in found] == ["no-prior"]


def test_a_correction_slip_nets_with_the_bill_that_it_corrects(tariff, tmp_path):
    rows = [month_of(2020, 6, "1", slip_kind=""), month_of(2021, 6, "1", total=3500)]
    rows += [month_of(2021, 6, "1", 0, total=-500, slip_kind="訂正")]
    [line] = reconcile.trend(write_csv(tmp_path / "b.csv", rows), tariffs=tariff())
    assert (line.billed_total, *parts(line)) == (3000, 0, 0, 0, 0, 0)


def test_its_csv_in_a_folder_of_exports_is_not_taken_for_one(tmp_path):
    (folder := tmp_path / "bills").mkdir()
    write_csv(folder / "b.csv", [bill()])
    reconcile.trend(folder, csv=folder / "trend.csv", **INVENTED)
    assert reconcile.check(folder, **INVENTED).summary.clean


@pytest.mark.parametrize("year", [2020, 2021])
@pytest.mark.parametrize("column", ["total", "period_end"])
def test_an_unreadable_bill_neither_opens_nor_closes_a_supply(tariff, tmp_path, year, column):
    rows = [month_of(y, 6, "whole") for y in (2020, 2021)]
    rows += [month_of(y, 6, "torn", **({column: "?"} if y == year else {})) for y in (2020, 2021)]
    found = reconcile.trend(write_csv(tmp_path / "b.csv", rows), tariffs=tariff())
    assert {x.customer_id: x.kind for x in found} == {"whole": "compared", "torn": "gap"}


@pytest.mark.parametrize("month", [3, 6, 9])
def test_what_the_bills_show_beyond_an_estimate_is_fuel(tmp_path, month):
    prices, usages = unpriced.true_prices(Random(1)), (50, 150, 400)

    def total(year, usage):
        return unpriced.total(*unpriced.rates_in(unpriced.TOKYO, (year, month), prices), usage)

    def export(year, more):
        end = date(year, month, 15)
        rows = [unpriced.row_of(n, unpriced.TOKYO, end, 30, n + more, total(year, n + more)) for n in usages]
        return write_csv(tmp_path / f"{year}.csv", rows)

    found = reconcile.trend(export(2026, 20), history=export(2025, 0))
    assert [(x.volume, x.fuel + x.subsidy, x.revision, x.other) for x in found] == [
        (total(2025, n + 20) - total(2025, n), total(2026, n + 20) - total(2025, n + 20), 0, 0)
        for n in usages
    ]


@pytest.fixture
def trend(tariff):
    return lambda *rows, folder=None, **options: reconcile.trend(
        write_csv("b.csv", rows), tariffs=folder or tariff(), **options
    )


def both_years(customer):
    return [month_of(year, 6, customer, period_kind="", slip_kind="") for year in (2020, 2021)]


def test_a_second_meter_is_not_volume(trend):
    [line] = trend(month_of(2020, 6, "1", meters=1), month_of(2021, 6, "1", meters=2, total=4000))
    assert parts(line) == (0, 0, 0, 0, 1000)


def test_a_cap_that_has_risen_is_fuel(trend, tariff):
    fuel = "[fuel]\nweights = { lng = 1 }\nbase_price = 50000\ncoefficient = 0.1\ncap = 60000\n"
    folder = tariff(more=fuel + 'caps = [{ from = "2021-01", cap = 70000 }]')
    windows = [{"from": f"{year}-01", "to": f"{year}-03", "lng": 80_000} for year in (2020, 2021)]
    # Each 10,000 yen a tonne are 11 yen a cubic metre.
    rows = month_of(2020, 6, "1", total=3110), month_of(2021, 6, "1", total=3220)
    assert [parts(x) for x in trend(*rows, folder=folder, prices=write_csv("p.csv", windows))] == [
        (0, 110, 0, 0, 0)
    ]


def notices(*rows):
    keys = ("検針月", "up_to", "基本料金", "単位料金")
    named = {"事業者": "架空ガス", "契約名": "一般"}
    return write_csv("n.csv", [named | dict(zip(keys, row, strict=True)) for row in rows])


def test_notices_with_other_bands_are_a_revision(trend):
    folder = notices(("2020-06", "", 1000, 200), ("2021-06", 20, 1000, 210), ("2021-06", "", 1200, 200))
    rows = month_of(2020, 6, "1", tariff="一般"), month_of(2021, 6, "1", tariff="一般", total=3100)
    assert [parts(x) for x in trend(*rows, folder=folder)] == [(0, 0, 0, 100, 0)]


def test_a_subsidy_inside_last_years_notice_is_not_fuel(trend):
    # The government gave 30 yen in June 2023, and 7.5 in June 2024.
    folder = notices(("2023-06", "", 1000, 200), ("2024-06", "", 1000, 200))
    rows = (month_of(year, 6, "1", tariff="一般") for year in (2023, 2024))
    assert [parts(x) for x in trend(*rows, folder=folder, assume={"subsidy": "national"})] == [
        (0, -225, 225, 0, 0)
    ]


@pytest.mark.parametrize("others, kind", [(10, ""), (1, "閉栓")])
def test_a_stray_bill_or_a_closing_does_not_put_its_month_in_the_files(trend, others, kind):
    rows = [month_of(2021, 6, str(n), period_kind="") for n in range(others + 1)]
    found = trend(*rows, month_of(2020, 6, "stray", period_kind=kind))
    assert {x.kind for x in found if x.customer_id != "stray"} == {"no-prior"}


def test_a_month_of_the_history_is_not_asked_about(trend):
    earlier = [month_of(year, 5, "1") for year in (2020, 2021)] + both_years("1")[:1]
    assert [x.month for x in trend(both_years("1")[1], history=write_csv("h.csv", earlier))] == ["2021-06"]


def test_a_part_of_a_month_is_not_compared_with_a_whole_one(trend):
    opened, closed = both_years("opened"), both_years("closed")
    opened[0]["period_kind"], closed[1]["period_kind"] = "開栓", "閉栓"
    away = [month_of(2020, 6, "away"), month_of(2020, 7, "away", period_kind="閉栓")]
    away += [month_of(2021, 9, "away", period_kind="開栓")]
    found = trend(*both_years("whole"), *opened, *closed, *away)
    kinds = {x.customer_id: x.kind for x in found if x.month == "2021-06"}
    assert kinds == {"whole": "compared", "opened": "opened", "closed": "closed", "away": "closed"}


def test_what_is_billed_twice_is_said_and_is_no_usage(trend):
    [line] = trend(*both_years("1"), both_years("1")[1])
    assert line.usage == 10 and "3,000 yen now and 0 then" in line.message


def test_a_lone_reversal_and_bills_with_no_number_are_in_no_total(trend):
    reversal = month_of(2021, 6, "1", 7, total=-2400, slip_kind="取消", period_start="2021-05-20")
    found = trend(*both_years("1"), reversal, *both_years("1.2E+11"))
    assert [x.billed_total for x in found] == [3000] and "3 row(s) cannot be given" in found.cautions[0]


def test_a_rebill_takes_its_bills_place_and_a_correction_adds_no_usage(trend):
    then, now = both_years("1")
    rows = [then, now, now | {"slip_kind": "取消", "total": -3000}, now | {"slip_kind": "再請求"}]
    found = trend(*rows, now | {"slip_kind": "訂正", "total": 100})
    assert [(x.usage, x.billed_total) for x in found] == [(10, 3100)] and found.cautions == ()
