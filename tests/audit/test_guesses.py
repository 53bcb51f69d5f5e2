"""What the amounts suggest is a question, and proves nothing. All tariffs and bills are invented."""

import re
from pathlib import Path

import pytest

import reconcile
from tests import support
from tests.auditing import audit_of
from tests.guessing import USAGES, Checked, bill, bills, total, write_rates
from tests.support import outcomes, tariff_text, write_csv

ONE, TWO, NORTH, SOUTH = "空調契約1種", "空調契約2種", "一般料金(北地区)", "一般料金(南地区)"
GUESSED, MOVED = (("unverifiable", "plausible", f"guess:{what}") for what in ("tariff", "month"))
OK = ("ok",)


def check(rows, *answers, file="bills.csv", **options):
    """Each answer is a row of the mapping."""
    if answers:
        keys = ("区分", "請求データでの表記", "項目", "読み替え先")
        options["mapping"] = write_csv("mapping.csv", [dict(zip(keys, row, strict=False)) for row in answers])
    export = write_csv(file, rows) if rows else file
    return Checked(export, tariffs=write_rates(), lang="en", **options)


def suggested(done):
    """Return the row that the first bill's question says to add."""
    return re.search("add the row '(.*?)'", done[0].message)[1].split(" / ")


CHOICES = [
    (TWO, {"named": "空調契約"}),
    (SOUTH, {"named": "一般料金"}),
    (SOUTH, {"named": "一般"}),
    (SOUTH, {"named": "一般契約"}),
    (SOUTH, {"named": None}),
    (SOUTH, {"named": "一般料金", "utility": None}),
]


@pytest.mark.parametrize(("contract", "words"), CHOICES)
def test_a_tariff_that_the_amounts_chose_is_plausible_until_its_question_is_answered(contract, words):
    rows = bills(contract, **words)
    done = check(rows)
    assert outcomes(done) == [GUESSED] * 8 and not done.is_ready
    assert [(row.expected_total, row.estimated_total) for row in done] == [
        (None, total(contract, usage)) for usage in USAGES
    ]
    assert contract in done[0].message
    answered = check(rows, suggested(done))
    assert outcomes(answered) == [OK] * 8 and answered.is_ready


@pytest.mark.parametrize(("contract", "words"), CHOICES)
def test_a_bill_that_is_wrong_on_the_likeliest_answer_is_flagged_with_its_likely_amount(contract, words):
    rows = bills(contract, **words)
    rows[3]["ガス料金"] += 4321
    wrong = check(rows)[3]
    assert (wrong.status, wrong.estimated_total, wrong.difference) == ("review", total(contract, 120), None)
    assert "guess:tariff" in wrong.codes and "4,321 yen too much" in wrong.message
    assert check(rows, suggested(check(rows)))[3].difference == 4321


@pytest.mark.parametrize("named", ["一般料金", None])
@pytest.mark.parametrize("count", [1, 8])
def test_where_no_bill_fits_the_nearest_tariff_flags_them_all(named, count):
    rows = [row | {"ガス料金": row["ガス料金"] + 11} for row in bills(NORTH, named)[:count]]
    found = [(row.status, row.estimated_total) for row in check(rows)]
    assert found == [("review", total(NORTH, usage)) for usage in USAGES[:count]]


@pytest.mark.parametrize(("named", "status"), [("一般料金", "review"), (None, "unverifiable")])
def test_bills_that_name_no_contract_are_not_put_on_one_that_is_far_from_them(named, status):
    assert check([bill(0, 100, 60_000, named)])[0].status == status


@pytest.mark.parametrize(("usual", "odd", "named"), [(TWO, ONE, "空調契約"), (NORTH, SOUTH, "一般料金")])
def test_a_supply_that_alone_fits_another_plan_or_district_is_flagged_and_pointed_out(usual, odd, named):
    done = check(bills([usual] * 3 + [odd] + [usual] * 4, named))
    assert [row.status for row in done] == ["unverifiable"] * 3 + ["review"] + ["unverifiable"] * 4
    assert done[3].estimated_total == total(usual, 120)
    assert all("guess:tariff" in row.codes for row in done)
    assert f"C3 (bills.csv row 5) is priced like 架空ガス {odd}" in done[0].message


@pytest.mark.parametrize(("on_one", "flagged"), [(2, 2), (3, 0)])
def test_over_a_quarter_on_another_plan_are_taken_to_be_on_it(on_one, flagged):
    done = check(bills([ONE] * on_one + [TWO] * (8 - on_one), "空調契約"))
    assert sum(row.status == "review" for row in done) == flagged
    assert "C0 (bills.csv row 2)" in done[7].message and not done.is_ready


def test_the_contract_list_answers_for_its_supplies_and_outranks_the_mapping():
    rows = bills([ONE] + [TWO] * 7, "空調契約")
    contracts = write_csv("contracts.csv", [{"お客さま番号": "C0", "契約種別": ONE}])
    done = check(rows, contracts=contracts)
    assert outcomes(done) == [OK] + [GUESSED] * 7
    answer = ("値", "架空ガス 空調契約", "契約種別", TWO)
    assert outcomes(check(rows, answer, contracts=contracts)) == [OK] * 8


def test_a_listed_supply_that_is_billed_on_the_other_plan_is_proved_wrong():
    contracts = write_csv("contracts.csv", [{"お客さま番号": "C0", "契約種別": TWO}])
    [row] = check(bills(ONE, "空調契約")[:1], contracts=contracts)
    assert (row.status, row.expected_total, row.codes[0]) == ("overcharged", total(TWO, 15), "plan")


def test_an_answer_for_one_utility_leaves_anothers_contract_of_that_name_alone():
    rows = [*bills(SOUTH, "一般料金")[:1], bill(9, 10, 5000, "一般料金", utility="別のガス")]
    assert outcomes(check(rows, suggested(check(rows)))) == [OK, ("unverifiable", "no-tariff")]


def test_of_many_utilities_a_few_supplies_that_fit_one_do_not_put_the_rest_on_it():
    rows = bills(SOUTH, "一般料金", utility=None)
    rows[3:] = [row | {"ガス料金": row["ガス料金"] + 777 + 13 * at} for at, row in enumerate(rows[3:])]
    Path("other.toml").write_text(tariff_text(utility='"乙ガス"', name='"一般料金"'), encoding="utf-8")
    done = Checked(write_csv("bills.csv", rows), tariffs=[*write_rates(), "other.toml"])
    assert ["guess:tariff" in row.codes for row in done] == [True] * 3 + [False] * 5


def test_a_slip_and_a_late_charge_prove_nothing_on_a_guess():
    right = total(SOUTH, 35)
    rows = [bill(0, 35, right + 500, "一般料金"), bill(0, None, -500, "一般料金") | {"伝票区分": "訂正"}]
    done = check([*rows, *bills(SOUTH, "一般料金")[1:]])
    assert {row.status for row in done} == {"unverifiable"}
    assert done[0].expected_total is done[1].expected_total is None


def test_an_earlier_months_guess_is_brought_forward_as_a_likely_amount():
    earlier = bills(SOUTH, "一般料金", priced_in=5, month=5)
    earlier[0]["ガス料金"] += 700
    history = write_csv("may.csv", earlier)
    audit = audit_of(bills(SOUTH, SOUTH), tariffs=write_rates(), history=[history])
    assert [(item.amount, item.proved) for item in audit.items] == [(700, False)]


@pytest.mark.parametrize("header", ["検針月", "検針年月"])
def test_last_months_prices_under_a_reading_month_are_wrong(header):
    done = check(bills(NORTH, NORTH, priced_in=5, month_header=header))
    assert [row.difference for row in done] == [-3 * usage for usage in USAGES]
    assert outcomes(done)[1] == ("undercharged", "fuel-month")


def test_a_reading_month_outranks_a_billing_month_beside_it():
    rows = [{"請求年月": "2026-07"} | row for row in bills(NORTH, NORTH, month_header="検針月")]
    assert outcomes(check(rows)) == [OK] * 8


@pytest.mark.parametrize(
    ("lines", "status"),
    [
        (["2026年6月検針分", "{header}", "{row}"], "undercharged"),
        (["2026年6月分", "{header}", "{row}"], "unverifiable"),
        (["検針月別 ガス料金", "{header},年月", "{row},2026-06"], "undercharged"),
        (["5月検針分", "{header},請求月", "{row},2026-06"], "unverifiable"),
        (
            ["2026年度", "{names},項目,6月検針分,7月検針分", "{who},使用量,35,", ",,,ガス料金,{yen},"],
            "undercharged",
        ),
        (["2026年度", "{names},項目,6月,7月", "{who},使用量,35,", ",,,ガス料金,{yen},"], "unverifiable"),
    ],
)
def test_a_title_or_a_ledgers_heading_may_say_that_its_months_are_reading_months(lines, status):
    names, who, yen = "店舗名,事業者,契約種別", f"一号店,架空ガス,{NORTH}", total(NORTH, 35, 5)
    text = "\n".join(lines).format(
        names=names, who=who, yen=yen, header=f"{names},使用量,ガス料金", row=f"{who},35,{yen}"
    )
    Path("bills.csv").write_text(text, encoding="utf-8")
    assert [row.status for row in check(None) if row.status != "skipped"] == [status]


@pytest.mark.parametrize("header", ["請求月", "年月"])
def test_a_month_that_the_amounts_chose_is_plausible_until_its_question_is_answered(header):
    rows = bills(NORTH, NORTH, priced_in=5, month_header=header)
    rows[7]["ガス料金"] = total(NORTH, 300)
    done = check(rows)
    assert outcomes(done[:7]) == [MOVED] * 7
    assert (done[7].status, done[7].estimated_total) == ("review", total(NORTH, 300, 5))
    assert [row.difference for row in check(rows, suggested(done))] == [0] * 7 + [900]
    for answer in (("月", "架空ガス", "請求年月", "検針月と同じ"), ("列", header, "検針月")):
        assert [row.difference for row in check(rows, answer)] == [-3 * u for u in USAGES[:7]] + [0]


def test_an_answer_on_the_month_holds_whatever_the_amounts_say():
    rows, answer = bills(NORTH, NORTH, month_header="請求月"), ("月", "架空ガス", "請求年月", "検針月の翌月")
    assert outcomes(check(rows)) == [OK] * 8
    assert [row.difference for row in check(rows, answer)] == [3 * usage for usage in USAGES]
    assert outcomes(check(bills(NORTH, NORTH, month_header="検針月"), answer)) == [OK] * 8


def test_an_answer_on_the_month_is_one_of_two():
    with pytest.raises(reconcile.ReconcileError, match="検針月の翌月, 検針月と同じ"):
        check(bills(NORTH, NORTH), ("月", "架空ガス", "請求年月", "2026-06"))


def test_each_utilitys_month_is_asked_about_by_itself():
    other = {"事業者": "乙ガス", "契約": "料金", "基本料金": 1000}
    notice = [other | {"検針月": f"2026-0{month}", "調整単位料金": 200 + month} for month in (5, 6)]
    rows = [
        bill(0, 35, total(NORTH, 35, 5), NORTH, "請求月"),
        bill(1, 10, 3060, "料金", "請求月", 6, "乙ガス"),
    ]
    done = Checked(write_csv("b.csv", rows), tariffs=[*write_rates(), write_csv("n.csv", notice)])
    assert outcomes(done) == [MOVED, OK]


def test_a_day_of_reading_is_never_moved_to_the_month_before():
    assert check(bills(NORTH, NORTH, priced_in=5))[0].difference == -45


def test_both_questions_may_hang_on_one_bill():
    done = check(bills(TWO, "空調契約", priced_in=5, month_header="請求月"))
    assert outcomes(done) == [(*GUESSED, "guess:month")] * 8


def test_last_months_unit_price_is_named_though_the_subsidy_began_since():
    """Tokyo Gas's table B: 1,056 + 178.95 x 35 in February 2023, net of 30 yen; 199.34 in January."""
    row = bill(0, 35, 8032, "一般料金(東京地区等)", utility="東京ガス", month_header="検針月") | {
        "検針月": "2023-02"
    }
    [found] = Checked(write_csv("bills.csv", [row]))
    assert (found.status, found.expected_total, found.codes) == ("overcharged", 7319, ("fuel-month",))


@pytest.mark.parametrize("month", ["2023-01", "2023-02"])
def test_the_governments_subsidy_is_no_interpretation_in_a_month_that_had_none(month):
    """It began with February 2023's readings, at 30 yen. 1,000 + 200 x 27 is 6,400."""
    more = '[subsidy]\nyen = 10\nfrom = "2023-01"\nto = "2023-02"'
    Path("t.toml").write_text(tariff_text(more=more), encoding="utf-8")
    rows = [{"契約種別": "架空契約", "検針月": month, "使用量": 27, "ガス料金": yen} for yen in (6400, 5590)]
    missed, national = Checked(write_csv("bills.csv", rows), tariffs="t.toml")
    assert (missed.difference, missed.codes) == (270, ("subsidy-missing",))
    assert ("assume:subsidy=national" in national.codes) == (month == "2023-02")


def test_the_one_tariff_that_the_user_supplied_for_a_utility_needs_no_question_while_it_gives_the_bills():
    Path("t.toml").write_text(tariff_text(), encoding="utf-8")
    rows = [bill(0, 10, 3000, None), bill(1, 10, 3100, None)]
    done = Checked(write_csv("bills.csv", rows), tariffs="t.toml")
    assert [(row.status, row.estimated_total) for row in done] == [("ok", None), ("review", 3000)]


def test_a_utilitys_one_shipped_tariff_is_only_a_guess():
    """Yamanashi's 1,184.97 + 136.24 x 52 is 8,269, less 248."""
    row = support.bill(utility="東京ガス山梨", tariff="")
    assert outcomes(Checked(write_csv("bills.csv", [row]), prices=support.INVENTED["prices"])) == [GUESSED]


def test_a_notice_for_one_of_the_districts_says_which_is_meant():
    """Its unit price is invented. Gunma's table B gives 19,596 for 120 m3 in June 2024."""
    notice = {"事業者": "東京ガス", "契約": "一般料金(東京地区等)", "検針月": "2024-06"}
    notice |= {"基本料金": 1000, "調整単位料金": 200}
    rows = [
        bill(at, usage, yen, "一般料金", "検針月", utility="東京ガス") | {"検針月": "2024-06"}
        for at, (usage, yen) in enumerate([(10, 3000), (20, 5000), (30, 7000), (120, 19596)])
    ]
    done = Checked(write_csv("bills.csv", rows), tariffs=write_csv("notice.csv", [notice]))
    assert [(row.status, row.estimated_total) for row in done] == [("ok", None)] * 3 + [("review", 25_000)]


def test_bills_that_fit_neither_month_stay_in_their_own():
    rows = [row | {"ガス料金": row["ガス料金"] + 7} for row in bills(NORTH, NORTH, month_header="請求月")]
    assert [row.difference for row in check(rows)] == [7] * 8


def test_an_analysis_prices_a_guessed_bill_as_an_estimate():
    export = write_csv("bills.csv", bills(TWO, "空調契約")[:1])
    [line] = reconcile.compare(export, with_="aircon:1", tariffs=write_rates())
    assert (line.estimated_difference, line.basis) == (total(ONE, 15) - total(TWO, 15), "estimate")
