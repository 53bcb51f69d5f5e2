"""A supply's earlier bills speak for its contract, discounts and usage. All figures are invented."""

from pathlib import Path

import pytest

from reconcile.intake.bills.list_reader import read_contracts
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tariffs.book_sheets import CONTRACTS, RATES
from tests.months import TARIFF, day, price, row
from tests.reviewing import decide
from tests.support import read_csv, sheet_text, tariff_text, write_csv

# 30 m3 are 7,526 yen on the general tariff, and 1,000 + 200 x 30 on the heater's.
GENERAL, HEATER = 7526, 7000
HEATER_TARIFF = tariff_text(id='"heater"', utility='"試験ガス"', name='"給湯器契約"')
DEBIT_TARIFF = TARIFF + '\n[[discounts]]\nname = "口座振替割引"\nyen = 55\noption = "口座振替"\n'


def heater(month, customer="1", **columns):
    return row(month, 30, customer, 契約種別="給湯器契約", ガス料金=HEATER) | columns


def debited(month, customer="1"):
    return row(month, 30, customer, -55, 口座振替割引=55)


@pytest.fixture
def check(trial, tmp_path):
    (tmp_path / "heater.toml").write_text(HEATER_TARIFF, encoding="utf-8")
    return lambda *rows, **options: trial(*rows, tariffs=["trial.toml", "heater.toml"], **options)


@pytest.fixture
def check_debits(trial, tmp_path):
    (tmp_path / "trial.toml").write_text(DEBIT_TARIFF, encoding="utf-8")
    return lambda *rows, **options: trial(*rows, lang="ja", **options)


def statuses(result):
    return [bill.status for bill in result]


def test_a_contract_that_changes_is_queried_once_with_its_likely_total(check):
    first, second = check(row(12), row(13), earlier=[[heater(10), heater(11)]])
    assert (first.status, first.codes, first.estimated_total) == ("review", ("plan",), HEATER)
    assert "526 yen too much" in first.message
    assert second.status == "ok"


def test_the_return_from_one_wrong_month_is_not_queried(check):
    assert statuses(check(heater(10), row(11), heater(12))) == ["ok", "review", "ok"]


def test_a_new_occupant_or_the_list_explains_a_change(check):
    assert statuses(check(heater(11, 検針区分="閉栓"), row(12, 検針区分="定例"))) == ["ok", "ok"]
    listed = write_csv("list.csv", [{"お客さま番号": "1", "契約種別": "一般料金"}])
    assert statuses(check(row(12), earlier=[[heater(11)]], contracts=listed)) == ["ok"]


def test_many_that_move_together_are_one_question(check):
    result = check(*(row(12, 30, n) for n in "123456"), earlier=[[heater(11, n) for n in "123456"]])
    assert set(statuses(result)) == {"unverifiable"}
    (message,) = {bill.message for bill in result}
    assert "on 6 bills" in message


@pytest.mark.parametrize("earlier", [debited(10), row(10, over=-55), row(10, over=-55, 口座振替="有")])
@pytest.mark.parametrize("columns", [{}, {"口座振替割引": 0}])
def test_a_discount_that_is_dropped_is_queried(check_debits, earlier, columns):
    (bill,) = check_debits(row(11, **columns), earlier=[[earlier]])
    assert (bill.status, bill.estimated_total) == ("review", GENERAL - 55)
    assert "discount-missing" in bill.codes
    assert "plausible" not in bill.codes
    assert "口座振替割引が、この請求にはありません" in bill.message


@pytest.mark.parametrize("columns", [{}, {"口座振替割引": 0}])
def test_words_say_that_a_discount_has_ended(check_debits, columns):
    assert statuses(check_debits(row(11, 口座振替="無", **columns), earlier=[[debited(10)]])) == ["ok"]
    listed = write_csv("list.csv", [{"お客さま番号": "1", "契約種別": "一般料金", "口座振替": "無"}])
    assert statuses(check_debits(row(11, **columns), earlier=[[debited(10)]], contracts=listed)) == ["ok"]


def test_a_discount_that_it_never_had_is_named_and_not_queried(check_debits):
    (bill,) = check_debits(row(11), earlier=[[row(10)]])
    assert bill.status == "unverifiable"
    assert "口座振替割引の対象でなければ" in bill.message
    assert "オプション" not in bill.message


@pytest.mark.parametrize(("decision", "then"), [("refund", "review"), ("accepted", "ok")])
@pytest.mark.parametrize(
    ("tariff", "first", "columns"),
    [(TARIFF, heater(10), {}), (DEBIT_TARIFF, debited(10), {"口座振替割引": 0})],
)
def test_the_next_month_follows_the_decision(cli, tmp_path, tariff, first, columns, decision, then):
    assert cli("init", ".").status == 0
    Path("tariffs", "trial.toml").write_text(tariff, encoding="utf-8")
    Path("tariffs", "heater.toml").write_text(HEATER_TARIFF, encoding="utf-8")
    assert cli("close", write_csv("10.csv", [first])).status == 0
    cli("check", write_csv("11.csv", [row(11, **columns)]))
    decide("11_report.xlsx", {"1": decision})
    assert cli("close", "11.csv").status == 0
    cli("check", write_csv("12.csv", [row(12, **columns)]), "--csv", "results.csv")
    assert [line["status"] for line in read_csv("results.csv")] == [then]


def winter(own, others=(50, 60, 85)):
    peers = [row(month, usage + n, n) for n in range(4) for month, usage in enumerate(others, 10)]
    return [row(month, usage, "x") for month, usage in enumerate(own, 10)] + peers


@pytest.mark.parametrize(
    ("rows", "is_raised"),
    [
        (winter((51, 60, 0)), True),
        # Little hangs on it; it has had empty months; the others fall too.
        (winter((9, 12, 0)), False),
        (winter((0, 60, 0)), False),
        (winter((51, 60, 0), (50, 60, 5)), False),
    ],
)
def test_a_first_month_with_no_usage(trial, rows, is_raised):
    raised = [bill for bill in trial(*rows) if "stopped-meter" in bill.codes]
    assert [(bill.customer_id, bill.period_end) for bill in raised] == [("x", day(12))] * is_raised
    # 60 m3 rise with the peers to 83.5, at about the 216 yen each that the 60 added to the basic charge.
    assert (price(60) - price(0)) // 60 == 216
    assert all("about 84 m3" in bill.message and "18,000 yen" in bill.message for bill in raised)


def test_a_site_that_has_closed_may_use_nothing(trial):
    sites = [{"お客さま番号": "x", "契約種別": "一般料金", "閉店日": day(11, 20)}]
    result = trial(*winter((51, 60, 0)), contracts=write_csv("list.csv", sites))
    assert not any("stopped-meter" in bill.codes for bill in result)


@pytest.mark.parametrize("header", ["前月調整分", "備考", "次回分", "差額"])
@pytest.mark.parametrize("is_gas_shown", [True, False])
def test_a_column_that_is_just_the_gap_is_one_question(trial, header, is_gas_shown):
    rows = [
        row(11, 30, n) | {header: yen, "請求額": GENERAL + yen} for n, yen in enumerate((0, -27, 310, -519))
    ]
    rows = [{key: cell for key, cell in each.items() if is_gas_shown or key != "ガス料金"} for each in rows]
    result = list(trial(*rows))
    assert statuses(result) == ["ok", *["unverifiable"] * 3]
    assert all("guess:items" in bill.codes and header in bill.message for bill in result[1:])
    assert ("settles earlier bills" in result[1].message) == (header == "前月調整分")


def test_one_figure_that_equals_one_gap_excuses_nothing(trial):
    rows = [row(11, 30, n) | {"台数": 2, "請求額": GENERAL + yen} for n, yen in enumerate((0, 2, 0))]
    assert [bill.codes for bill in trial(*rows)] == [(), ("field:invoice_total",), ()]


def test_a_month_that_was_decided_and_left_open_is_named(cli):
    assert cli("init", ".").status == 0
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    cli("check", write_csv("10.csv", [row(10, over=5)]))
    decide("10_report.xlsx", {"1": "refund"})
    november = write_csv("11.csv", [row(11)])
    assert "has not been closed" not in cli("check", "10.csv").err
    assert "2026-10 has decisions, but has not been closed" in cli("check", november).err
    assert cli("close", "10.csv").status == 0
    assert "has not been closed" not in cli("check", november).err


@pytest.mark.parametrize(("columns", "department"), [({}, "0210"), ({"部門名": "製造部"}, "製造部")])
def test_a_departments_code_serves_where_the_list_has_no_name(columns, department):
    listed = write_csv(
        "list.csv", [{"店舗名": "北口店", "お客さま番号": "1", "部門コード": "0210"} | columns]
    )
    (contract,), _ = read_contracts(Path(listed), Renaming())
    assert contract.department == department


@pytest.mark.parametrize("utility", [{}, {"事業者": "試験ガス"}])
def test_a_code_is_asked_about_and_its_answer_proves_the_bills(check, trial, utility):
    rows = [row(11, 契約種別="11", **utility), heater(11, "2", 契約種別="21", **utility)]
    general, other = check(*rows)
    assert {general.status, other.status} == {"unverifiable"}
    assert "11' " in general.message
    assert "試験ガス 一般料金?" in general.message
    assert "試験ガス 給湯器契約?" in other.message
    # That there is only one tariff to choose from proves nothing.
    assert statuses(trial(rows[0])) == ["unverifiable"]
    said = {"区分": "値", "項目": "契約種別", "読み替え先": "試験ガス 一般料金"}
    source = f"{utility.get('事業者', '事業者不明')} 11"
    assert f"{source} / " in general.message
    mapping = write_csv("mapping.csv", [said | {"請求データでの表記": source}])
    assert statuses(check(*rows, mapping=mapping)) == ["ok", "unverifiable"]


def test_a_reversal_needs_no_rates(trial, tmp_path):
    rows = [row(10, ガス料金=-GENERAL, 伝票区分="取消"), row(11, 30, "2", 契約種別="別の契約")]
    trial(*rows, output="r.xlsx", lang="ja")
    asked = sheet_text(tmp_path / "単価の確認.xlsx", "単価表")
    assert "別の契約" in asked
    assert "一般料金" not in asked


def test_the_form_requires_only_what_cannot_be_blank():
    assert [key for key in CONTRACTS.by_key if CONTRACTS.must_be_filled(key)] == ["contract"]
    assert [key for key in RATES.by_key if RATES.must_be_filled(key)] == ["basic", "unit"]


def test_the_question_names_the_discount(trial, tmp_path):
    (tmp_path / "trial.toml").write_text(DEBIT_TARIFF.replace("口座振替", "床暖房"), encoding="utf-8")
    (bill,) = trial(row(11), lang="ja")
    assert "床暖房割引の対象かどうかがわかりません" in bill.message
