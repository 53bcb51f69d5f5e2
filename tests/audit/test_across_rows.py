from datetime import date, timedelta
from random import Random

import pytest

import reconcile
from devtools.bills import invented_prices, month_rows, write_prices, write_table
from tests.intake import books
from tests.support import (
    INVENTED,
    INVENTED_OPTIONS,
    bill,
    outcomes,
    period,
    sheet_records,
    sheet_rows,
    sheet_text,
    write_csv,
)


def month(number, usage=0, **changes):
    """A reading on the 12th of a month of 2017. With no usage it is table A's 745 yen."""
    end = date(2017, number, 12)
    start = (end - timedelta(28)).replace(day=13)
    return bill(usage=usage, total=745, **period(start, end)) | changes


def codes(rows):
    """Those of the checks across rows. The totals of bills with usage are not kept right here."""
    across = ("duplicate", "overlap", "gap", "index-break", "usage-spike")
    return [";".join(code for code in row.codes if code in across) for row in rows]


def indexes(previous, current):
    return {"previous_index": previous, "current_index": current, "usage": current - previous}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([month(1), month(2), month(2)], ["", "", "duplicate"]),
        ([month(2, period_start="2017-01-10"), month(1)], ["overlap", ""]),
        ([month(1), month(2, period_start="2017-01-16")], ["", "gap"]),
        ([month(3), month(1), month(2, customer_id="other")], ["gap", "", ""]),
        ([month(1), month(3)], ["", ""]),
        ([month(1), month(2, total="?"), month(3)], ["", "", ""]),
        ([month(1), month(2, period_end="?"), month(3), month(2, customer_id="other")], [""] * 4),
        ([month(1, period_kind="閉栓"), month(2, period_kind="開栓", period_start="2017-01-20")], ["", ""]),
        ([month(1, period_kind="閉栓"), month(2, period_kind="開栓", period_start="2017-01-12")], ["", ""]),
        ([month(1, **indexes(0, 30)), month(2, **indexes(31, 60))], ["", "index-break"]),
        (
            [
                month(1, **indexes(0, 30)),
                month(2, 25, previous_index=30, removed_index=40, installed_index=0, current_index=15),
                month(3, **indexes(15, 40)),
            ],
            [""] * 3,
        ),
        ([month(1, 30, previous_index=9990, current_index=20), month(2, **indexes(20, 50))], ["", ""]),
        (
            [
                month(1, 30, previous_index=100, period_kind="推定"),
                month(2, 25, current_index=155, period_kind="精算"),
            ],
            ["", ""],
        ),
        (
            [
                month(1, 30, previous_index=100, period_kind="推定"),
                month(2, 25, current_index=160, period_kind="精算"),
            ],
            ["", "index-break"],
        ),
        ([month(1, customer_id=""), month(1, customer_id="")], ["", ""]),
        ([month(1, tariff="yamanashi-water-heater", utility=name) for name in "甲乙"], ["", ""]),
        ([month(1, supply_point="A"), month(1, supply_point="B")], ["", ""]),
        ([month(1, tariff="x", utility="甲ガス"), month(1, tariff="x", utility="乙ガス")], ["", ""]),
        (
            [month(n, usage) for n, usage in enumerate((31, 28, 300, 27, 25), 1)],
            ["", "", "usage-spike", "", ""],
        ),
        ([month(n, usage) for n, usage in enumerate((31, 28, 30, 270), 1)], ["", "", "", "usage-spike"]),
        (
            [month(n, usage) for n, usage in enumerate((190, 210, 120, 25, 9, 7, 6, 6, 7, 12, 60, 170), 1)],
            [""] * 12,
        ),
    ],
)
def test_continuity(check, rows, expected):
    assert codes(check(*rows)) == expected


def test_a_duplicate_points_to_the_first_and_is_shown_as_billed_twice(check):
    first, second = check(bill(), bill(), output="r.xlsx")
    assert (first.status, second.status) == ("ok", "review") and "bills.csv row 2" in second.message
    assert "Billed twice\n8021.0" in sheet_text("r.xlsx", "Summary")


def test_a_clean_year_of_seasonal_customers_raises_nothing(tmp_path):
    rows = [row for number in range(1, 13) for row, _ in month_rows(5, 1000, number, wrong=0, odd=0)]
    Random(0).shuffle(rows)
    result = reconcile.check(
        write_table(tmp_path / "year.csv", rows), prices=write_prices(tmp_path / "p.csv", invented_prices())
    )
    assert result.summary.counts["ok"] == len(result) == 12_000


@pytest.mark.parametrize(
    ("taxes", "invoice", "status"),
    [
        ((594, 595, 594), "A", "review"),
        ((55, 56), "", "review"),
        ((55, 56), "B", "ok"),
        ((0, 111), "B", "ok"),
        ((55, 55), "B", "ok"),
    ],
)
def test_tax_rounded_once_for_an_invoice(check, tariff, taxes, invoice, status):
    # Two bills of 753 hold 55.78 each, and 111 together.
    row = bill() if taxes[0] == 594 else bill(tariff="test", total=753)
    rows = [
        row | {"customer_id": number, "tax": tax, "invoice_id": invoice} for number, tax in enumerate(taxes)
    ]
    assert (
        list(check(*rows, tariffs=tariff("{ basic = 753, unit = 0 }", percent=8, effective="2016-01-01")))[
            1
        ].status
        == status
    )


def test_tax_added_once_for_an_invoice(check, tariff):
    folder = tariff("{ basic = 1005, unit = 0 }", "included = false")
    rows = [
        bill(
            customer_id=total,
            tariff="test",
            total=total,
            invoice_id="A",
            **period("2021-01-11", "2021-02-10"),
        )
        for total in (1105, 1106)
    ]
    assert outcomes(check(*rows, tariffs=folder)) == [("ok",), ("ok",)]


@pytest.mark.parametrize(
    ("rows", "statuses"),
    [
        (
            [bill(total=9000), bill(total=-9000, usage=-52, slip_kind="取消"), bill(slip_kind="再請求")],
            ["cancelled", "cancelled", "ok"],
        ),
        (
            [bill(slip_kind="再請求", total=8020), bill(slip_kind="取消"), bill()],
            ["undercharged", "cancelled", "cancelled"],
        ),
        (
            [bill(total=9000), bill(total=8000, slip_kind="取消"), bill(slip_kind="再請求")],
            ["cancelled", "review", "ok"],
        ),
        ([bill(slip_kind="取消"), bill(slip_kind="再請求")], ["review", "ok"]),
        ([bill(), bill(slip_kind="再請求")], ["ok", "review"]),
        ([bill(total=9000), bill(slip_kind="取消"), bill(slip_kind="再請求")], ["cancelled", "review", "ok"]),
        (
            [
                bill(total=t, slip_kind=k)
                for t, k in ((1, ""), (1, "取消"), (2, "再請求"), (2, "取消"), (8021, "再請求"))
            ],
            ["cancelled"] * 4 + ["ok"],
        ),
        ([bill(), bill(), bill(slip_kind="取消")], ["cancelled", "ok", "cancelled"]),
    ],
)
def test_reversals(check, rows, statuses):
    results = list(check(*rows))
    assert [row.status for row in results] == statuses
    assert all(
        found.billed_total < 0
        for found, row in zip(results, rows, strict=True)
        if row.get("slip_kind") == "取消"
    )


@pytest.mark.parametrize(
    ("options", "status"),
    [
        (["--control-total", "16,042", "--control-count", 2], 0),
        (["--control-total", 16043], 1),
        (["--control-count", 3], 1),
    ],
)
def test_control_figures(cli, tmp_path, options, status):
    export = write_csv(
        tmp_path / "b.csv", [bill(), bill(customer_id="2"), {"customer_id": "合計", "total": 16042}]
    )
    assert cli("check", export, *INVENTED_OPTIONS, "--strict", *options).status == status


@pytest.mark.parametrize(
    ("label", "total", "clean"), [("合計", 16042, True), ("合計", 16000, False), ("", 16042, True)]
)
def test_a_total_row_is_compared_with_its_rows(check, label, total, clean):
    result = check(bill(), bill(customer_id="2"), {"customer_id": label, "total": total})
    assert ([row.status for row in result], result.summary.clean) == (["ok", "ok", "skipped"], clean)


@pytest.mark.parametrize(("grand", "clean"), [(16042, True), (8021, False)])
def test_a_grand_total_covers_its_subtotals_rows(check, grand, clean):
    subtotal = {"customer_id": "小計", "total": 8021}
    assert (
        check(
            bill(), subtotal, bill(customer_id="2"), subtotal, {"customer_id": "合計", "total": grand}
        ).summary.clean
        == clean
    )


def test_a_total_above_its_rows(check):
    assert check(
        bill(customer_id="合計", tariff="", period_start="", period_end="", total=16042),
        bill(),
        bill(customer_id="2"),
    ).summary.clean


def test_the_bridge_adds_up(check):
    rows = [
        bill(total=8121),
        bill(total=8000),
        bill(tariff="x", total=100),
        bill(usage="?", total=7),
        bill(tariff="muroran-senior", total=50),
    ]
    rows = [row | {"customer_id": number} for number, row in enumerate(rows)] + [
        bill(),
        bill(slip_kind="取消"),
    ]
    result = check(
        *rows,
        bill(customer_id="9", tariff="hamada-heating", total=900),
        only=["yamanashi-water-heater", "muroran-senior"],
        output="r.xlsx",
    )
    assert [row.codes for row in result if row.status == "skipped"] == [("excluded",)] * 2
    lines = {row[0].strip(): row[8] for row in sheet_rows("r.xlsx", "Summary") if isinstance(row[0], str)}
    names = list(lines)
    bridge = [lines[name] for name in names[names.index("Billed in all") : names.index("Expected") + 1]]
    assert bridge == [17178, -1000, 0, -7, -50, 16121, -100, 21, 16042]


# Minaminihon in February 2023, 100 m3 subsidised: plan 2 is 2,200 + 20,535, and plan 3 is 1,100 + 22,238.
AIRCON = bill(tariff="小型空調契約2種", usage=100, total=22_735, **period("2023-01-11", "2023-02-10"))
PLAN_2, PLAN_3 = ({"customer_id": "0001", "tariff": f"小型空調契約{plan}種"} for plan in "23")


@pytest.fixture
def listed(tmp_path):
    return lambda *rows: {"contracts": write_csv(tmp_path / "contracts.csv", rows), "prices": None}


def test_the_contract_list_fills_in_what_the_export_lacks(one, listed):
    bare = {key: value for key, value in AIRCON.items() if key != "tariff"}
    assert one(bare | {"total": 25_735}, **listed(PLAN_2 | {"contract_annual": 1200})).status == "ok"


@pytest.mark.parametrize(
    ("contracts", "expected", "outcome"),
    [
        ([PLAN_3], 23_338, ("undercharged", "plan")),
        ([PLAN_3, PLAN_2 | {"start": "2023-01-11"}], 22_735, ("ok",)),
        ([PLAN_3, PLAN_2 | {"signed": "2023-01-10"}], 22_735, ("ok",)),
        # 西部ガス admitted this one: a plan registered from the wrong month.
        ([PLAN_3, PLAN_2 | {"signed": "2023-01-11"}], 23_338, ("undercharged", "plan")),
        ([PLAN_2 | {"end": "2023-01-05"}, PLAN_3 | {"signed": "2023-01-20"}], 22_735, ("ok",)),
        ([PLAN_2 | {"signed": "2023-01-20"}], 22_735, ("review", "plan")),
        ([PLAN_3, PLAN_2 | {"start": "2023-01-25"}], 23_338, ("review", "contract-change")),
        ([PLAN_2 | {"start": "?"}], 22_735, ("unverifiable", "no-contract-data")),
    ],
)
def test_the_contract_prices_the_bill(one, listed, contracts, expected, outcome):
    row = one(AIRCON, **listed(*contracts))
    assert (row.expected_total, (row.status, *row.codes)) == (expected, outcome)
    assert outcome[-1] != "contract-change" or "The old gives 23,338 yen and the new 22,735" in row.message


def test_merging_meters_starts_murorans_contract_with_the_period(one, listed):
    senior = {"customer_id": "0001", "tariff": "シニア・エコ割契約", "signed": "2023-01-15"}
    row = AIRCON | {"tariff": senior["tariff"], "total": 31_238}
    general = {"customer_id": "0001", "tariff": "一般契約"}
    assert one(row, **listed(general, senior | {"meter_merge": "2023-01-30"})).status == "ok"
    assert one(row, **listed(general, senior)).codes == ("no-tariff", "plan")


def test_switches_and_gaps_in_the_contract_list_are_listed(check, listed):
    others = [PLAN_2 | {"customer_id": "unbilled"}, PLAN_2 | {"customer_id": "ended", "end": "2022-12-31"}]
    check(
        AIRCON,
        AIRCON | {"customer_id": "unlisted"},
        **listed(PLAN_3, PLAN_2 | {"signed": "2022-12-20"}, *others),
        output="r.xlsx",
    )
    gaps = [(line["Item"], line["Customer"]) for line in sheet_records("r.xlsx", "Contract gaps")]
    assert gaps == [("Contract with no bill", "unbilled"), ("Bill with no contract", "unlisted")]
    [switch] = sheet_records("r.xlsx", "Changeover")
    assert "小型空調契約3種 → 小型空調契約2種" in switch["Rule"] and switch["From"] == date(2023, 1, 11)


def test_a_contract_whose_only_bill_is_reversed_has_no_bill(check, listed):
    rows = [AIRCON, AIRCON | {"slip_kind": "取消"}, AIRCON | {"customer_id": "2"}]
    contracts = listed(PLAN_2, PLAN_2 | {"customer_id": "2"})
    assert not check(*rows, **contracts, output="r.xlsx").summary.clean
    assert [line["Customer"] for line in sheet_records("r.xlsx", "Contract gaps")] == ["0001"]
    assert check(*rows, AIRCON | {"slip_kind": "再請求"}, **contracts).summary.clean


@pytest.mark.parametrize(
    ("utility", "clean"), [("室蘭ガス", False), ("南日本ガス株式会社", True), ("", True)]
)
def test_one_utilitys_bill_does_not_answer_for_anothers_contract(check, listed, utility, clean):
    own = PLAN_2 | {"utility": "南日本ガス", "start": "2022-06-01"}
    other = PLAN_3 | {"utility": utility} | ({} if clean else {"tariff": "シニア・エコ割契約"})
    assert check(AIRCON, **listed(other, own)).summary.clean == clean


def test_the_same_inputs_give_the_same_csv(tmp_path):
    export = write_csv(tmp_path / "b.csv", [bill(total=8752), bill(), month(2), bill(tariff="x")])
    for name in ("a.csv", "c.csv"):
        reconcile.check(export, csv=name, output="r.xlsx", **INVENTED)
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "c.csv").read_bytes()


def invoice(*lines):
    """Each line is what a bill of 753 yen has besides. Two of them hold 55.78 each, and 111 together."""
    return [
        bill(tariff="test", total=753, invoice_id="A", customer_id=n) | own for n, own in enumerate(lines)
    ]


@pytest.mark.parametrize(
    ("rows", "statuses"),
    [
        (invoice({"tax": 111}, {"tax": 111}), ["ok", "ok"]),
        (invoice({"tax": 11}, {"tax": 100}), ["review", "review"]),
        (invoice({"tax": 55}, {"tax": 56, "utility": "別のガス"}), ["ok", "review"]),
        (
            invoice({"tax": 55}, {"tax": 56}, {"customer_id": 0, "slip_kind": "取消"}),
            ["cancelled", "review", "cancelled"],
        ),
    ],
    ids=["on each", "shared out wildly", "two utilities", "one is taken back"],
)
def test_the_bills_that_may_share_their_tax(check, tariff, rows, statuses):
    folder = tariff("{ basic = 753, unit = 0 }", percent=8, effective="2016-01-01")
    assert [row.status for row in check(*rows, tariffs=folder)] == statuses


@pytest.mark.parametrize(
    ("lines", "statuses"),
    [
        ([{"total": 1100}, {"total": 1111}], ["undercharged", "overcharged"]),
        ([{"total": 1106}, {"total": 1106}], ["overcharged", "overcharged"]),
        ([{"total": 1105, "tax": 100}, {"total": 1106, "tax": 90}], ["ok", "review"]),
    ],
)
def test_tax_added_once_excuses_only_its_odd_yen(check, tariff, lines, statuses):
    rows = [row | period("2021-01-11", "2021-02-10") for row in invoice(*lines)]
    folder = tariff("{ basic = 1005, unit = 0 }", "included = false")
    assert [row.status for row in check(*rows, tariffs=folder)] == statuses


def test_a_reversal_takes_back_the_bill_on_its_own_tariff(check):
    other = bill(tariff="x")
    rows = check(bill(), other, other | {"slip_kind": "取消"})
    assert [row.status for row in rows] == ["ok", "cancelled", "cancelled"]


def sum_row(label, total):
    return {
        "customer_id": label,
        "tariff": "",
        "period_start": "",
        "period_end": "",
        "usage": "",
        "total": total,
    }


@pytest.mark.parametrize(
    ("rows", "clean"),
    [
        ([1, sum_row("合計", 9000)], False),
        ([sum_row("小計", 8021), 1, sum_row("小計", 16042), 2, 3], True),
        ([1, sum_row("小計", 16042), 2, 3], False),
    ],
    ids=["too high", "each above its rows", "only happens to fit those below"],
)
def test_the_rows_that_a_total_row_covers(check, rows, clean):
    assert (
        check(*(row if isinstance(row, dict) else bill(customer_id=row) for row in rows)).summary.clean
        == clean
    )


def test_a_wrong_subtotal_is_held_against_the_rows_since_the_last(check):
    *_, last = check(bill(), sum_row("小計", 8021), bill(customer_id=2), sum_row("小計", 9000))
    assert "8,021" in last.message and "16,042" not in last.message


@pytest.mark.parametrize("row", [bill(usage="?"), bill(tax=1), bill(tariff="x")])
def test_one_row_that_needs_a_person_stops_the_month(check, row):
    assert not check(bill(customer_id=2), row).summary.clean


def test_the_verdict_says_what_was_left_out_or_not_run(check):
    right, other = bill(customer_id="1.23457E+15"), bill(tariff="muroran-senior")
    for rows, only, said in (
        ([bill(), other], ["yamanashi-water-heater"], "Others were left out"),
        ([other], ["yamanashi-water-heater"], "No bill was checked"),
        ([right], [], "Duplicates were not checked on 1"),
    ):
        check(*rows, only=only, output="r.xlsx")
        assert said in sheet_text("r.xlsx", "Summary")


def test_a_grand_total_may_cover_every_sheet():
    first, second = books.row(), books.row("1002")
    total = ["合計", *[""] * 5, 2 * books.due(131)]
    export = books.book({"北": [books.HEADER, first], "南": [books.HEADER, second, total]})
    assert reconcile.check(export, tariffs=books.write_tariff()).summary.clean
