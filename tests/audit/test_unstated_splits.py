"""A split whose rules are not all stated. The tariff and its prices are invented.

The adjustment is 10 yen in October, 20 in November and 30 in December. The old edition is 900 + 100 a m3,
and the new one, from 1 November, 1,500 + 200.
"""

import pytest

import reconcile
from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.requests import Caller
from tests.support import bill, outcomes, period, read_csv, write_csv

PUBLISHED = "[fuel]\npublished = true\n"
ASKED = "guess:changeover"


def split(usage, total, customer="1", start="2021-10-22", end="2021-11-20"):
    return bill(customer_id=customer, tariff="test", usage=usage, total=total, **period(start, end))


def due(usage, old_adjustment, basic=300 + 1000):
    """Of 10 old days and 20 new ones."""
    new = usage * 20 // 30
    return basic + (usage - new) * (100 + old_adjustment) + new * 220


@pytest.fixture
def checked(tariff, check, tmp_path):
    def run(*rows, rules="", months=(10, 11, 12), fuel=PUBLISHED, day="2021-11-01", unit=200, **options):
        for file in (tmp_path / "tariffs").iterdir():
            file.unlink()
        tariff("{ basic = 900, unit = 100 }", fuel, effective="2020-01-01")
        changeover = f'{PUBLISHED}[changeover]\nrule = "by-days"\n{rules}'
        folder = tariff(f"{{ basic = 1500, unit = {unit} }}", changeover, effective=day)
        prices = [
            {"tariff": "test", "reading_month": f"2021-{m}", "adjustment": 10 * (m - 9)} for m in months
        ]
        return list(check(*rows, tariffs=folder, prices=write_csv(tmp_path / "p.csv", prices), **options))

    return run


@pytest.mark.parametrize(("adjustment", "answer"), [(10, "2021-10"), (20, "period-end")])
def test_the_old_sides_month_is_asked_for_and_then_proves_the_bills(checked, adjustment, answer):
    rows = [split(usage, due(usage, adjustment), str(usage)) for usage in (30, 45, 0)]
    rows.append(split(60, due(60, adjustment) + 7))
    *right, unused, wrong = found = checked(*rows)
    assert outcomes(right) == [("unverifiable", "plausible", ASKED)] * 2
    assert unused.status == "ok"
    assert (wrong.status, wrong.expected_total, wrong.estimated_total) == (
        "review",
        None,
        due(60, adjustment),
    )
    assert f'old_prices_month = "{answer}"' in found[0].message and "2 of the 3 bills" in found[0].message
    answered = checked(*rows, rules=f'old_prices_month = "{answer}"')
    assert [row.status for row in answered] == ["ok", "ok", "ok", "overcharged"]


def test_bills_that_hang_on_it_have_no_root_cause_until_it_is_answered(checked):
    rows = [split(usage, due(usage, 10) + 110 * (usage > 40), str(usage)) for usage in range(30, 60)]
    for rules, causes in (("", []), ('old_prices_month = "2021-10"', [str(110 * 19)])):
        checked(*rows, rules=rules, causes_csv="causes.csv")
        assert [cause["overcharged"] for cause in read_csv("causes.csv")] == causes


def test_where_no_month_gives_a_bill_the_nearest_is_suggested(checked):
    (row,) = checked(split(30, due(30, 20) + 7))
    assert (row.status, row.estimated_total) == ("review", due(30, 20)) and "period-end" in row.message


def test_it_is_not_asked_where_the_old_prices_are_the_same_in_either_month(checked):
    assert outcomes(checked(split(30, due(30, 0)), fuel="")) == [("ok",)]
    within_november = split(30, due(30, 20), start="2021-11-01", end="2021-11-30")
    assert outcomes(checked(within_november, day="2021-11-11")) == [("ok",)]


def test_the_month_before_the_revisions_is_suggested_if_the_bills_point_to_it(checked):
    (row,) = checked(split(30, due(30, 10), start="2021-11-01", end="2021-11-30"), day="2021-11-11")
    assert row.codes == ("plausible", ASKED) and '"2021-10"' in row.message


def test_a_month_without_prices_may_be_the_answer(checked):
    rows = checked(split(30, due(30, 10)), split(0, due(0, 10), "2"), months=(11,))
    assert (rows[0].status, rows[1].status) == ("unverifiable", "ok")
    assert {ASKED, "no-prices"} <= set(rows[0].codes)
    assert ASKED in checked(split(30, due(30, 20)), months=(11,))[0].codes


def test_a_default_stands_unless_the_bills_point_to_another_answer(checked):
    stated, usages = 'old_prices_month = "2021-10"', (30, 45, 60)
    whole_basic = [split(usage, due(usage, 10, basic=1500), str(usage)) for usage in usages]
    found = checked(*whole_basic, rules=stated)
    assert outcomes(found) == [("unverifiable", "plausible", ASKED)] * 3
    assert 'basic = "new"' in found[0].message and "old_prices_month" not in found[0].message
    assert {row.status for row in checked(*whole_basic[:2], rules=stated)} == {"overcharged"}
    beside_a_right_one = checked(*whole_basic, split(33, due(33, 10)), rules=stated)
    assert [row.status for row in beside_a_right_one] == ["overcharged"] * 3 + ["ok"]
    assert {row.status for row in checked(*whole_basic, rules=f'{stated}\nbasic = "shared"')} == {
        "overcharged"
    }


OCTOBER = 'old_prices_month = "2021-10"\n'
CLAUSE = '\n[clauses]\nchangeover = "付則2"'


def cut(usage, more=0):
    """Return the total at 200.37 yen, whose sen keep a moved m3 from being a constant amount."""
    new = usage * 20 // 30 + more
    return 1300 + (usage - new) * 110 + new * 22037 // 100


# Their usages divide exactly, so that they are right whichever side is cut.
EXACT = [split(usage, cut(usage), str(usage)) for usage in range(45, 75, 3)]


@pytest.mark.parametrize("usages", [(31,), (31, 32, 34, 35, 37, 38, 40, 41)])
def test_bills_that_cut_the_other_side_are_asked_about_and_do_not_look_right(checked, tmp_path, usages):
    rows = [*(split(usage, cut(usage, 1), str(usage)) for usage in usages), *EXACT]
    found = checked(*rows, rules=OCTOBER + CLAUSE, unit=200.37, causes_csv="causes.csv")
    asked = found[: len(usages)]
    assert found[-1].status == "ok" and not read_csv(tmp_path / "causes.csv")
    assert [(row.status, row.estimated_total) for row in asked] == [("review", cut(u)) for u in usages]
    assert ASKED in asked[0].codes and 'cut_side = "old"' in asked[0].message
    assert {row.status for row in checked(*rows, rules=OCTOBER + 'cut_side = "old"', unit=200.37)} == {"ok"}
    proved = checked(*rows, rules=OCTOBER + 'cut_side = "new"' + CLAUSE, unit=200.37)[0]
    assert proved.status == "overcharged"
    if usages[1:]:
        assert "wrong-rounding" in asked[0].codes and "付則2" not in asked[0].message
        assert "付則2" in proved.message


@pytest.mark.parametrize(("wrong", "right"), [((31, 34, 37, 40, 43), ()), ((31, 34, 37, 40), (32, 35))])
def test_the_new_side_rounded_half_up_is_proved_wrong(checked, wrong, right):
    rows = [split(usage, cut(usage, int(usage in wrong)), str(usage)) for usage in (*wrong, *right)]
    found = checked(*rows, *EXACT, rules=OCTOBER, unit=200.37)[: len(wrong)]
    assert outcomes(found) == [("overcharged", "wrong-rounding")] * len(wrong)


def test_the_old_sides_wrong_month_is_told_with_its_own_right_month(checked):
    (row,) = checked(split(300, due(300, 20)), rules=OCTOBER + CLAUSE)
    said = "old edition's part on the prices of 2021-11; they should be those of 2021-10 (clause 付則2)"
    assert row.codes == ("fuel-month",) and said in row.message


def test_the_new_sides_last_month_is_asked_for_only_of_the_bills_that_end_later(checked):
    # 2 old days and 31 new ones: 54.54 + 2 x 110, and 1,409.09 + 31 x 220.
    long = split(33, 8503, "2", "2021-10-30", "2021-12-01")
    usual, late = checked(split(30, due(30, 10)), long, rules='old_prices_month = "2021-10"')
    assert usual.status == "ok"
    assert late.codes == ("plausible", ASKED) and 'new_prices_until = "2021-11"' in late.message


def test_an_earlier_bill_that_turns_on_it_is_nothing_to_bill_again(checked, tmp_path, cli):
    history = write_csv(tmp_path / "earlier.csv", [split(30, due(30, 10))])
    checked(split(10, 1500 + 10 * 230, start="2021-11-21", end="2021-12-20"))
    request = CheckRequest.of(["bills.csv"], {"tariffs": "tariffs", "prices": "p.csv", "history": history})
    audit = run_check(request, Caller("en")).audit
    assert [row.status for row in audit.history.results] == ["unverifiable"] and not audit.items
    assert "old_prices_month" in cli("tariffs", "validate", "tariffs").err


def test_a_quote_on_an_unstated_month_is_an_estimate(checked, tmp_path):
    for rules, is_estimate in (("", True), ('old_prices_month = "2021-10"', False)):
        checked(split(30, 1), rules=rules)
        rates = {"tariffs": tmp_path / "tariffs", "prices": tmp_path / "p.csv"}
        assert reconcile.quote("test", "2021-10-22", "2021-11-20", 30, **rates).estimated == is_estimate
