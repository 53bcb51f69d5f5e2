"""What the report and the letters tell someone who has seen nothing else. The bills are invented."""

from pathlib import Path

import openpyxl
import pytest

from tests.months import TARIFF, day, price, row
from tests.paying import debits, receipts, statement
from tests.reviewing import column, decide, editing
from tests.support import SAMPLES, read_csv, sheet_records, sheet_text, write_csv

SHOPS, CLAIMS = SAMPLES / "shops-2026" / "bills.xlsx", "r_papers/claims.xlsx"
GAS = price(100)


@pytest.fixture
def run(cli):
    Path("t.toml").write_text(TARIFF, encoding="utf-8")

    def run(rows, *options, command="check", name="b.csv"):
        if rows:
            write_csv(name, rows)
        return cli(command, name, "--tariffs", "t.toml", *options)

    return run


@pytest.fixture
def office(cli):
    assert cli("init", ".").status == 0


def letter():
    return sheet_text(CLAIMS, openpyxl.load_workbook(CLAIMS).sheetnames[0])


def test_all_of_a_duplicate_is_its_difference(run):
    run([row(11, 100), row(11, 100)], "-o", "r.xlsx")
    [line] = sheet_records("r.xlsx", "Findings")
    assert (line["Billed"], line["Expected"], line["Difference"]) == (GAS, 0, GAS)


def test_findings_are_counted_in_bills_however_few_their_lines(run, office):
    rows = [row(11, 30 + n, str(n), 契約種別="謎の契約", ガス料金=5000 + 911 * n * n) for n in range(9)]
    asked, refused = run(rows, "-o", "r.xlsx"), run(None, command="close")
    assert len(sheet_records("r.xlsx", "Findings")) == 1
    assert (
        "Decision for 9 finding(s)" in asked.out and "9 finding(s) are undecided" in refused.out + refused.err
    )


def test_an_estimate_asks_once_for_each_utilitys_notices_and_spells_out_no_mapping(cli):
    cli("check", SHOPS, "-o", "r.xlsx")
    summary = sheet_text("r.xlsx", "Summary")
    for utility in ("東京ガス", "大阪ガス", "東邦ガス", "架空ガス"):
        assert summary.count(f"The notices of {utility} for readings in 2026-09 to 2026-11") == 1
    assert "trade statistics" not in summary and "mapping" not in summary
    assert "to the mapping" in sheet_text("r.xlsx", "Evidence")


def test_a_bill_with_no_estimate_still_says_what_it_lacks(run):
    run([row(11, 契約種別="謎の契約")], "-o", "r.xlsx")
    summary = sheet_text("r.xlsx", "Summary")
    assert "謎の契約" in summary and "The notices of" not in summary


def test_a_difference_from_an_estimate_is_no_cause_in_the_journal(cli):
    options = ("check", SHOPS, "-o", "r.xlsx", "--role", "customer")
    cli(*options)
    decide("r.xlsx", {"00005014": "Refund"})
    cli(*options)
    memos = {list(line.values())[-1] for line in read_csv("r_papers/journal.csv")}
    assert memos == {"Gas refund 00005014 2026-11 Charge differs"}


@pytest.mark.parametrize("columns", [{"over": -500}, {"契約種別": "謎の契約", "事業者": "試験ガス"}])
def test_a_queried_bill_is_asked_about_though_nothing_is_claimed(run, columns):
    options = ("-o", "r.xlsx", "--role", "customer")
    run([row(11, 100, "7001", **columns)], *options)
    assert "7001" not in letter()
    decide("r.xlsx", {"7001": "Queried"})
    run(None, *options)
    assert "7001" in letter() and "Enquiry" in letter() and "Amount claimed" not in letter()


def test_a_letter_for_a_double_debit_names_no_tariff_and_no_tax(run):
    bank = statement(*((day(11, at), "ｼｹﾝｶﾞｽ", GAS) for at in (25, 26)))
    options = ("-o", "r.xlsx", "--role", "customer", "--payments", bank)
    run([row(11, 100)], *options)
    decide("r.xlsx", {"1": "Refund"})
    run(None, *options)
    assert f"{GAS:,} yen" in letter() and "tariff" not in letter() and "with tax" not in letter()


@pytest.mark.parametrize(
    ("yen", "paid", "is_open"),
    [(10_000, 20, False), (GAS // 2, 20, False), (GAS - 1000, 20, True), (10_000, 50, True)],
)
def test_an_instalment_is_short_only_after_its_deadline(run, yen, paid, is_open):
    given = receipts((day(11, paid) if paid < 30 else day(12, paid - 30), yen, "1"))
    assert run([row(11, 100)], "--payments", given, "--strict", "--no-report").status == is_open


@pytest.mark.parametrize("rest", [0, GAS - 10_000])
def test_an_instalment_whose_rest_never_comes_stops_a_later_month(run, office, rest):
    first = receipts((day(11, 20), 10_000, "1"))
    assert run([row(11, 100), row(11, 50, "2")], "--payments", first, command="close").status == 0
    later = receipts((day(12, 1), price(50), "2"), *[(day(11, 30), rest, "1")] * bool(rest), name="later.csv")
    ran = run([row(12, 100), row(12, 50, "2")], "--payments", later, command="close", name="c.csv")
    assert (ran.status, f"{GAS - 10_000:,} yen" in ran.out + ran.err) == ((0, False) if rest else (1, True))


def test_a_bounce_has_its_customers_name_and_its_reason_apart(run):
    given = debits(day(11, 26), ("1", GAS, True))
    run([row(11, 100, お客さま名="架空商店")], "--payments", given, "-o", "r.xlsx")
    lines = sheet_records("r.xlsx", "Payments")
    assert [line["Name"] for line in lines] == ["架空商店"] * 2 and "資金不足" in lines[1]["Remark"]


def test_closing_renews_the_report_that_said_it_could_not(run, office):
    run([row(11, over=100)])
    assert "Not ready" in sheet_text("b_report.xlsx", "Summary")
    decide("b_report.xlsx", {"1": "Refund"})
    assert run(None, command="close").status == 0
    assert "Not ready" not in sheet_text("b_report.xlsx", "Summary")


@pytest.mark.parametrize(("options", "is_cut"), [((), True), (("--working", "20"), False)])
def test_the_working_prints_a_few_bills_and_says_so_unless_more_were_asked_for(run, options, is_cut):
    run([row(11, 30 + n, str(n), over=1009 + 137 * n * n) for n in range(8)], "-o", "r.xlsx", *options)
    sheet = openpyxl.load_workbook("r.xlsx")["Working"]
    last = int(sheet.print_area.rpartition("$")[2])
    assert (last < sheet.max_row - 1, bool(sheet.oddHeader.right.text)) == (is_cut, is_cut)


def test_a_queried_overcharge_is_asked_about_and_not_claimed(run):
    options = ("-o", "r.xlsx", "--role", "customer")
    run([row(11, 100, "7001", over=1009), row(11, 100, "7002", over=2017)], *options)
    decide("r.xlsx", {"7001": "Refund", "7002": "Queried"})
    run(None, *options)
    assert "Amount claimed, on 1 bill(s) 1,009 yen" in letter() and "7002" in letter()


@pytest.mark.parametrize(("typed", "is_taken"), [(1000, True), (50_001, False)])
def test_a_part_of_an_unknown_debit_may_be_claimed(run, typed, is_taken):
    bank = statement((day(11, 25), "ｼｹﾝｶﾞｽ", GAS), (day(11, 26), "ｼｹﾝｶﾞｽ", 50_000))
    options = ("-o", "r.xlsx", "--role", "customer", "--payments", bank)
    run([row(11, 100), row(11, 10, "2"), row(11, 11, "3")], *options)
    with editing("r.xlsx") as sheet:
        sheet.cell(2, column(sheet, "Decision")).value = "Refund"
        sheet.cell(2, column(sheet, "Amount")).value = typed
    assert ("Not ready" not in run(None, *options).out) == is_taken
    assert not is_taken or "on 1 bill(s) 1,000 yen" in letter()


def test_gas_that_two_bills_share_has_its_amount_and_its_readings_wherever_it_is_claimed(run):
    options = ("-o", "r.xlsx", "--role", "customer")
    rows = [row(10, 100, 前回指針=400, 今回指針=500), row(11, 130, 前回指針=470, 今回指針=600)]
    twice = price(130) - price(100)
    run(rows, *options)
    assert twice in sheet_records("r.xlsx", "Findings")[0].values()
    decide("r.xlsx", {"1": "Refund"})
    [decided] = [
        line for line in run(None, *options).out.splitlines() if line.lstrip("- ").startswith("Claim a")
    ]
    assert f"{twice:,}" in decided and all(said in letter() for said in ("470", "500", "30 m3"))


def test_a_bill_after_a_closing_gives_the_day_in_the_letter(run):
    listed = write_csv("list.csv", [{"お客さま番号": "1", "契約種別": "一般料金", "閉栓日": day(9, 30)}])
    run([row(11, 0)], "-o", "r.xlsx", "--role", "customer", "--contracts", listed)
    assert "2026-09-30" in letter()
