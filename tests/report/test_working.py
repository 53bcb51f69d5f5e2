"""The working's formulas, recalculated by LibreOffice with their stored results removed."""

import re
from datetime import date
from math import floor
from random import Random

import openpyxl
import pytest

import reconcile
from devtools.bills import any_bill, invented_prices, row_of, write_prices
from devtools.reference import Bill, price
from tests.rating.test_rules import examples_of, prices_of
from tests.rating.test_rules import row_of as example_row
from tests.support import (
    DATA,
    SAMPLES,
    bill,
    period,
    rewrite_zip,
    sheet_rows,
    sheet_text,
    through_libreoffice,
)


def recalculated(path):
    return through_libreoffice(rewrite_zip(path, lambda _, xml: re.sub(rb"</f><v>[^<]*</v>", b"</f>", xml)))


def values(path, step):
    return [row[2] for row in sheet_rows(path, "Working") if row[0] == step]


def assert_recalculates_to_its_stored_results(path):
    stored = {name: sheet_rows(path, name) for name in ("Working", "Rates")}
    again = recalculated(path)
    assert not any(values(path, "Total")), "the stored results were not removed"
    for name, rows in stored.items():
        for before, after in zip(rows, sheet_rows(again, name), strict=False):
            assert after[: len(before)] == [
                pytest.approx(cell) if isinstance(cell, float) else cell for cell in before
            ]
    return again


def test_thousands_of_bills_on_every_route(check, tmp_path):
    random = Random(7)
    bills = [any_bill(random) for _ in range(2500)]
    figures = [price(one, invented_prices()) for one in bills]
    floats_go_wrong = [
        f
        for b, f in zip(bills, figures, strict=True)
        if b.tariff == "muroran" and floor(f.total * 0.1 / 1.1) != f.tax
    ]
    assert floats_go_wrong
    rows = [row_of(n, b, f) for n, (b, f) in enumerate(zip(bills, figures, strict=True))]
    check(*rows, prices=write_prices(tmp_path / "p.csv", invented_prices()), output="r.xlsx", working_ok=True)
    again = assert_recalculates_to_its_stored_results(tmp_path / "r.xlsx")
    assert sorted(values(again, "Total")) == sorted(f.total for f in figures)
    assert sorted(values(again, "Tax included")) == sorted(f.tax for f in figures)
    assert set(values(again, "Difference")) == {0}


def test_every_shape_of_rule(check, tariff, tmp_path):
    fuel = "[fuel]\nweights = { lng = 0.9, lpg = 0.1 }\nbase_price = 150000\ncoefficient = 0.0815\n"
    shapes = [
        (
            "{ up_to = 5, basic = 1900, unit = 600 }, { up_to = 20, basic = 1900, unit = 500 },"
            " { basic = 1900, unit = 405 }",
            "included = false",
            "blocks = true",
        ),
        ("{ basic = 1000, unit = 251.96 }", f"included = false\n{fuel}[subsidy]\nnational = true", ""),
        (
            "{ basic = 1000, unit = 200 }",
            f'{fuel}before_tax_rounding = "floor 0.01"\nadjustment_rounding = "up 0.01"',
            "",
        ),
        (
            "{ basic = 1262.33, unit = 133.66 }",
            f'{fuel}[discount]\npercent = 3\nfixed = 54\nrounding = "up 1"\nbefore_adjustment = true',
            "",
        ),
        (
            "{ basic = 999.9, flow_basic = 871.5, unit = 86.1111 }",
            '[rounding]\nvolumetric = "half-up 1"\ntotal = "half-up 10"',
            "curtailment = true",
        ),
        ("{ basic = 1000, unit = 200 }", "[payment]\nlate_percent = 3", ""),
        ("{ basic = 1000, unit = 200 }", "[payment]\ninterest_percent_per_day = 0.0274\ngrace_days = 10", ""),
    ]
    for number, (rates, more, top) in enumerate(shapes):
        folder = tariff(rates, more, top, id=f'"t{number}"', name=f'"t{number}"')
    extras = {
        "contract_max": 7,
        "curtailed_hours": 5,
        "curtailed_rate": 3,
        "paid_date": "2023-06-01",
        "late_charge": 1,
        "total": 1,
    }
    rows = [
        bill(customer_id="", tariff=f"t{number}", usage=usage, **period(start, "2023-03-10"), **extras)
        for number in range(len(shapes))
        for usage in (0, "8.2", 31)
        for start in ("2023-02-11", "2023-02-22")
    ]
    totals = [row.expected_total for row in check(*rows, tariffs=folder, output="r.xlsx")]
    assert sorted(values(assert_recalculates_to_its_stored_results(tmp_path / "r.xlsx"), "Total")) == sorted(
        totals
    )


def test_settlements(tmp_path):
    reconcile.settle(SAMPLES / "settlements.xlsx", output="r.xlsx")
    assert values(assert_recalculates_to_its_stored_results(tmp_path / "r.xlsx"), "Difference") == [0] * 11


@pytest.mark.parametrize(("usage", "warning"), [(60, ""), (77, "Usage has left this table")])
def test_a_changed_usage_moves_the_amounts_and_warns_when_it_leaves_the_table(
    check, tmp_path, usage, warning
):
    check(bill(total=9000), output="r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    next(row for row in book["Working"] if row[0].value == "Usage")[2].value = usage
    book.save("r.xlsx")
    again = through_libreoffice(tmp_path / "r.xlsx")
    charge = (118_497 + 13_624 * usage) // 100
    assert values(again, "Total") == [charge - charge * 3 // 100]
    assert [row[5] for row in sheet_rows(again, "Working") if row[0] == "Table"] == [warning]


def test_it_takes_the_largest_then_the_split_bills_and_says_where_it_stops(check):
    split = bill(customer_id="split", usage=120, total=16305, **period("2016-10-06", "2016-11-04"))
    rows = [
        split,
        bill(customer_id="right"),
        bill(customer_id="small", total=8022),
        bill(customer_id="large", total=1),
    ]
    check(*rows, output="r.xlsx")
    assert re.findall(r"(\w+), 家庭用", sheet_text("r.xlsx", "Working")) == ["large", "small", "split"]
    check(*rows, output="r.xlsx", working=1)
    assert all(
        "stops after the largest 1 of 3" in sheet_text("r.xlsx", name) for name in ("Working", "Summary")
    )


def test_a_finding_links_to_its_working(check):
    check(bill(total=9000), bill(customer_id="0002", total=8022), output="r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    links = [cell.value for row in book["Findings"] for cell in row if cell.data_type == "f"]
    assert book["Working"].cell(int(re.search(r"!A(\d+)", links[1])[1]), 2).value.startswith("0002")


def test_the_changeover_sheet(check):
    split = bill(usage=120, total=16305, **period("2016-10-06", "2016-11-04"))
    prices = {(2016, 5): {"lng": 34000, "propane": 37000}, (2016, 6): {"lng": 35500, "propane": 35500}}
    new_alone = price(
        Bill("yamanashi", date(2016, 10, 6), date(2016, 11, 4), 120), prices, "split-missing"
    ).total
    check(split, bill(customer_id="2"), output="r.xlsx")
    [line] = sheet_rows("r.xlsx", "Changeover")[1:]
    # The old edition alone: 1,733.89 + 122.16 x 120 = 16,393, less 491.
    assert line[7:21] == [
        "付則2(1)",
        12,
        18,
        50,
        70,
        "C",
        "C",
        122.16,
        127.7,
        1762.75,
        16305,
        16305,
        15902,
        new_alone,
    ]
    check(split, tariffs=None, output="r.xlsx")
    assert sheet_rows("r.xlsx", "Changeover")[1][8:12] == [12, 18, 50, 70]


@pytest.mark.parametrize(
    "rules",
    [
        "stacked-discounts.toml",
        "charges.toml",
        "load-factor.toml",
        "free-without-usage.toml",
        "interruption.toml",
        "above-cap.toml",
        "lines-across-a-split",
    ],
)
def test_the_lines_of_each_kind_of_rule(rules, check, tmp_path):
    examples = examples_of(DATA / "rules" / rules)[-3:]
    examples = [example for example in examples if example.get("prices") == examples[-1].get("prices")]
    rows = [example_row(example) for example in examples]
    check(
        *rows,
        tariffs=DATA / "rules" / rules,
        prices=prices_of(examples[-1], tmp_path),
        output="r.xlsx",
        working_ok=True,
    )
    again = assert_recalculates_to_its_stored_results(tmp_path / "r.xlsx")
    assert values(again, "Total") == [example["total"] for example in examples]
