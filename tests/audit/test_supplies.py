"""One supply, however it is spelt. All customers and bills are invented."""

from itertools import permutations
from pathlib import Path

import pytest

import reconcile
from reconcile.audit.supplies import customer_group, customer_groups
from reconcile.core.ids import first_spellings
from tests.months import TARIFF, day, price, row, slip
from tests.support import write_csv

POINT = "00112345678901234"
ALIKE = [
    ("001", "1"),
    ("1431-254-7468", "14312547468"),
    ("1431-254-7468", "1431 254 7468"),
    ("1431-254-7468", "１４３１ー２５４−７４６８"),
    ("01-101", "1-101"),
    ("00-123", "123"),
    ("ab-12", "AB12"),
    ("K0012", "K12"),
    ("K-0012", "k-12"),
    ("01-002", "1002"),
    ("新宿 東口店", "新宿東口　店"),
]
APART = [
    ("1-101", "11-01"),
    ("A-101", "A1-01"),
    ("10", "1"),
    ("K102", "K12"),
    ("1-20", "1-2"),
    ("ビール館", "ビル館"),
]


@pytest.fixture(autouse=True, params=["small", "large"])
def _at_both_sizes(request, as_large):
    if request.param == "large":
        as_large()


def codes(result):
    return [line.codes for line in result]


def at_site(month, site, usage=30, **columns):
    bill = row(month, usage, 店舗名=site, **columns)
    del bill["お客さま番号"]
    return bill


def listing(*rows):
    lines = [{"customer_id": id_, "supply_point": point, "tariff": "一般料金"} for id_, point in rows]
    return write_csv("contracts.csv", lines)


@pytest.mark.parametrize(("one", "other"), ALIKE)
def test_a_bill_under_another_spelling_is_a_duplicate(trial, one, other):
    result = trial(row(6, 30, one), row(6, 30, other))
    assert codes(result) == [(), ("duplicate",)] and not result.summary.clean
    assert codes(trial(row(6, 30, other), row(7, 30, other), earlier=[[row(6, 30, one)]]))[0] == (
        "duplicate",
    )
    assert codes(trial(at_site(6, one), at_site(6, other))) == [(), ("duplicate",)]
    points = (row(6, 30, "1", 供給地点特定番号=point) for point in (one, other))
    assert codes(trial(*points)) == [(), ("duplicate",)]


@pytest.mark.parametrize(("one", "other"), APART)
def test_other_numbers_stay_apart(trial, one, other):
    assert trial(row(6, 30, one), row(6, 30, other)).summary.clean


def test_the_results_keep_each_spelling_and_say_what_was_joined(trial):
    first, second = trial(row(6, 30, "001"), row(6, 31, "1"), lang="en")
    assert (first.customer_id, second.customer_id, second.codes) == ("001", "1", ("overlap",))
    assert '"1" and "001" were taken for one supply' in second.message


@pytest.mark.parametrize("spellings", list(permutations(["1-101", "01-101", "11-01", "1101"])))
def test_a_spelling_that_fits_two_numbers_joins_neither_in_any_order(spellings):
    first = first_spellings(spellings)
    assert first["1-101"] == first["01-101"] and len(set(first.values())) == 3


def test_a_bill_that_could_be_either_supplys_is_queried_if_it_repeats_one(trial):
    rooms = [row(6, 30, "1-101"), row(6, 40, "11-01")]
    assert codes(trial(*rooms, row(6, 40, "1101"))) == [(), (), ("possible-duplicate",)]
    assert codes(trial(*rooms, earlier=[[row(6, 40, "1101")]])) == [(), ("possible-duplicate",)]
    assert trial(*rooms, row(6, 50, "1101")).summary.clean


def test_a_repeat_under_other_zeros_inside_its_number_is_queried(trial):
    padded, twice = row(6, 30, "01-002"), [(), ("possible-duplicate",)]
    assert codes(trial(padded, row(6, 30, "１ー２"))) == twice
    assert codes(trial(padded, earlier=[[row(6, 30, "1-2")]])) == twice[1:]
    assert codes(trial(*(row(6, 30, 供給地点特定番号=point) for point in ("1-02", "1-2")))) == twice
    assert trial(padded, row(6, 31, "1-2"), row(6, 30, "1-20")).summary.clean
    _, other = trial(padded | {"ガス会社": "試験ガス"}, row(6, 30, "1-2", ガス会社="別のガス"))
    assert "possible-duplicate" not in other.codes


def test_two_utilities_may_give_one_number(trial):
    result = trial(row(6, 30, "001", ガス会社="試験ガス"), row(6, 30, "1", ガス会社="別のガス"))
    assert not any("duplicate" in code for line in result for code in line.codes)


def test_slips_reversals_and_indexes_follow_the_supply(trial):
    wrong = row(6, 30, "0012-34", over=500)
    assert trial(slip(6, -500, "1234"), earlier=[[wrong]]).summary.clean
    assert trial(
        wrong, wrong | {"お客さま番号": "1234", "伝票区分": "取消"}, row(6, 30, "12 34")
    ).summary.clean
    june, july = row(6, 30, "07", 前回指針=0, 今回指針=30), row(7, 30, "7", 前回指針=25, 今回指針=55)
    assert codes(trial(july, earlier=[[june]])) == [("index-break",)]


def test_a_file_with_no_supply_points_is_of_the_customers_only_one(trial):
    kitchen, hall = (row(6, 30, 供給地点特定番号=point) for point in (POINT, POINT[:-1] + "5"))
    assert codes(trial(row(6, 30), earlier=[[kitchen]])) == [("duplicate",)]
    assert codes(trial(row(6, 30), earlier=[[kitchen, hall]])) == [("possible-duplicate",)]
    assert trial(kitchen, row(6, 45, 供給地点特定番号="")).summary.clean


def test_a_site_that_one_file_only_names_has_the_number_that_another_gives_it(trial):
    numbered = [row(6, 30, "A7", 店舗名="新宿店", 前回指針=0, 今回指針=30)]
    named = at_site(7, "新宿 店", 前回指針=25, 今回指針=55)
    [line] = trial(named, earlier=[numbered], output="r.xlsx")
    assert (line.customer_id, line.codes) == ("新宿 店", ("index-break",))
    assert codes(trial(*numbered, earlier=[[at_site(6, "新宿 店")]])) == [("duplicate",)]
    two = [*numbered, row(6, 50, "A8", 店舗名="新宿店")]
    assert codes(trial(named, earlier=[two])) == [()]
    assert codes(trial(at_site(6, "新宿店"), earlier=[two])) == [("possible-duplicate",)]


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (row(6, 30, "B7"), ("duplicate",)),
        (row(6, 30, ""), ("duplicate",)),
        (row(6, 45, "B7"), ("overlap",)),
        (row(7, 30, "B7", 前回検針日=day(6, 5), 今回検針日=day(7, 5)), ("overlap",)),
        # The next occupant, who may come on the day that the last one leaves.
        (row(7, 30, "B7"), ()),
        (row(7, 30, "B7", 前回検針日=day(6, 9)), ()),
    ],
)
def test_a_supply_point_is_billed_once_under_any_customer(trial, second, expected):
    first, second = (
        row(6, 30, "A1", 供給地点特定番号=POINT),
        second | {"供給地点特定番号": "001-1234-5678-901234"},
    )
    assert codes(trial(first, second)) == [(), expected]
    assert codes(trial(second, earlier=[[first]])) == codes(trial(first, earlier=[[second]])) == [expected]


def test_a_point_that_is_billed_again_to_the_right_customer_is_billed_once(trial):
    first = row(6, 30, "A1", 供給地点特定番号=POINT)
    assert trial(first, first | {"伝票区分": "取消"}, first | {"お客さま番号": "B7"}).summary.clean


@pytest.mark.parametrize(
    ("point", "customers", "found"),
    [("P1", 2, 1), ("P1", 3, 0), (POINT, 3, 2), ("01", 2, 0), ("本館", 2, 0), ("9" * 17, 2, 0)],
)
def test_a_label_that_any_customer_may_have_is_no_supply_point(trial, point, customers, found):
    result = trial(*(row(6, 30, f"c{n}", 供給地点特定番号=point) for n in range(customers)))
    assert codes(result).count(("duplicate",)) == found


def test_two_numbers_at_one_site_draw_a_hint_and_no_more(trial):
    first = row(6, 30, "A1", 店舗名="新宿店")
    result = trial(first, row(6, 30, "B7", 店舗名="新宿 店"), row(6, 30, "C3", 店舗名="渋谷店"), lang="en")
    assert result.summary.clean and ["parallel meters" in line.message for line in result] == [0, 1, 0]
    assert sum("parallel meters" in notice for notice in result.summary.notices) == 1
    for other in (
        row(7, 30, "B7"),
        row(6, 30, "B7", 契約種別="別の料金"),
        row(6, 30, "B7", お客さま名="別人"),
    ):
        result = trial(first, other | {"店舗名": "新宿店"}, lang="en")
        assert not any("parallel meters" in notice for notice in result.summary.notices)


def test_two_numbers_at_one_site_with_the_same_indexes_may_be_one_meter(trial):
    rows = (row(6, 30, id_, 店舗名="新宿店", 前回指針=100, 今回指針=130) for id_ in ("A1", "B7"))
    assert codes(trial(*rows)) == [(), ("possible-duplicate",)]


def test_the_contract_list_may_spell_it_otherwise(trial):
    bills = [row(6, 30, "7", 契約種別=""), row(6, 30, "1-101", 契約種別="", 供給地点特定番号=POINT[2:])]
    assert trial(*bills, contracts=listing(("007", ""), ("1101", POINT))).summary.clean
    rooms = listing(("1-101", ""), ("11-01", ""))
    result = trial(row(6, 30, "01-101", 契約種別=""), row(6, 40, "1101", 契約種別=""), contracts=rooms)
    assert [line.status for line in result] == ["ok", "review"]


def test_a_closed_month_is_joined_with_or_without_its_digest(cli):
    cli("init", ".")
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    assert reconcile.close(write_csv("6.csv", [row(6, 30, f"00{n}-1") for n in range(1, 6)])).closed
    july = write_csv("7.csv", [row(6, 30, "11"), *(row(7, 30, f"{n}1") for n in range(1, 6))])
    expected = [("duplicate",), *[()] * 5]
    assert codes(reconcile.check(july, folder=".")) == expected
    Path("closed/2026-06/digest.zip").unlink()
    assert codes(reconcile.check(july, folder=".")) == expected


def test_a_ledger_that_has_grown_and_lost_its_zeros_repeats_nothing(trial):
    june = [row(6, 30, f"00{n}") for n in range(1, 13)]
    grown = [row(month, 30, str(n)) for month in (6, 7) for n in range(1, 13)]
    assert trial(*grown, earlier=[june]).summary.clean


def test_a_trend_follows_the_supply(trial):
    export = write_csv("years.csv", [row(6, 30, "007"), row(18, 40, "7")])
    [line] = reconcile.trend(export, tariffs="trial.toml")
    assert (line.prior_total, line.billed_total) == (price(30), price(40))


@pytest.mark.parametrize(
    "number", ["0", "007", "4294967291", POINT, "9" * 41, "0" * 50 + "7", "7" * 5000], ids=len
)
def test_a_number_has_one_group_however_it_is_spelt_and_whatever_is_beside_it(number):
    spellings = [number, f"0{number}", f"{number[0]}-{number[1:]}"]
    groups = {*map(customer_group, spellings), *customer_groups(spellings), *customer_groups([number])}
    assert len(groups) == 1 and 0 <= groups.pop() < 2**32
