"""What limits the auditor's memo, and what clears each limit. The revision and its bills are invented."""

import re
from dataclasses import replace
from datetime import date
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest

from devtools.bills import invented_prices, row_of, write_prices
from devtools.reference import Bill, price
from reconcile.core.messages import msg
from reconcile.jobs.check import CheckRequest, examine
from reconcile.jobs.inputs import run_of
from reconcile.jobs.requests import Caller
from reconcile.report.papers.memo.book import write_memo
from reconcile.report.papers.memo.engagement import Engagement
from reconcile.report.papers.memo.layout import Section, Sheet, Table, column, sentence
from reconcile.report.xlsx.workbook import Workbook
from tests.filed import extracted
from tests.report.test_memo import MEMO, RULE, UNQUALIFIED, section, split
from tests.support import period, sheet_text, tariff_text, write_csv

LIMITED, EXCEPT_FOR = "until these limits are cleared", "correctly except for these errors"
RECORD = "Agreed to the filed copy on 2021-08-02"


def write_editions(terms="", year=2021):
    Path("tariffs").mkdir(exist_ok=True)
    old = tariff_text("{ basic = 1000, unit = 200 }", terms)
    new = tariff_text("{ basic = 1000, unit = 220 }", f"{terms}\n{RULE}", effective=f"{year}-06-01")
    for name, text in (("old", old), ("new", new)):
        Path(f"tariffs/{name}.toml").write_text(text, encoding="utf-8")


def july(number, extra=0):
    """1,000 + 10 x 220."""
    return split(number, 100 + extra, **period("2021-06-16", "2021-07-15"))


@pytest.fixture
def run(cli):
    """Runs a command in a working folder, with the ledger's right figures, and returns its memo too."""
    cli("init", ".")
    write_editions()

    def call(rows, *more, command="check", name="june.csv"):
        ledger = "--control-count", len(rows), "--control-total", sum(row["total"] for row in rows)
        options = "--role", "auditor", "-o", "r.xlsx", "--materiality", 5000, *ledger, *more
        done = cli(command, write_csv(name, rows), *options)
        done.memo = sheet_text(MEMO, "Changeover memo") if MEMO.exists() else ""
        return done

    return call


def decide(decision, note=None):
    book = openpyxl.load_workbook("r.xlsx")
    sheet = book["Findings"]
    columns = {cell.value: cell.column for cell in sheet[1]}
    for row in range(2, sheet.max_row + 1):
        sheet.cell(row, columns["Decision"], decision)
        sheet.cell(row, columns["Note"], note)
    book.save("r.xlsx")


def test_a_ledger_total_ties_whatever_else_the_invoices_hold(run):
    said = run([split(1, リース料=500), split(2, リース料=500)]).memo
    assert "The ledger's total (against the gas charges) 6200.0 6200.0 0.0 Agrees" in said
    assert "No ledger total" not in said and UNQUALIFIED in said


@pytest.mark.parametrize(("decision", "is_cleared"), [("refund", True), ("queried", False), ("hold", False)])
def test_a_bill_that_was_looked_into_limits_nothing_and_its_amount_is_weighed(run, decision, is_cleared):
    rows = [split(1), split(1), split(2)]
    assert "still to be looked into" in run(rows).memo
    decide(decision, "Seen on the meter card")
    said = run(rows).memo
    assert re.search(r"0001 .*'Seen on the meter card' \(.*\d{4}-\d\d-\d\d\)", section(said, 6))
    assert (LIMITED not in said, EXCEPT_FOR in said) == (is_cleared, is_cleared)
    assert ("come to 3,100 yen over" in said, "may be there twice" not in said) == (is_cleared, is_cleared)
    if is_cleared:
        assert "was not billed correctly" in run(rows, "--materiality", 3100).memo


def test_a_changed_contract_is_cleared_by_a_decision_and_its_amount_is_weighed_once(run):
    other = tariff_text("{ basic = 1500, unit = 220 }", id='"dear"', name='"割高"')
    Path("tariffs/dear.toml").write_text(other, encoding="utf-8")
    write_csv("earlier.csv", [split(1), split(2)])
    rows = [july(1, 500) | {"tariff": "dear"}, july(2)]
    assert "still to be looked into" in run(rows, "--history", "earlier.csv").memo
    decide("refund")
    said = run(rows, "--history", "earlier.csv").memo
    assert "come to 500 yen over" in said and "Likely differences" not in said and EXCEPT_FOR in said


def test_accepting_a_bill_that_nobody_could_check_clears_nothing(run):
    rows = [split(1), split(2, tariff="未知")]
    run(rows)
    decide("accepted", "Looks fine")
    assert "were not checked" in section(run(rows).memo, 8)


def test_a_doubt_of_our_rates_is_cleared_by_the_originals_or_a_noted_decision(run):
    # Each has 2 yen too much on its new side's 5, 10, 15... m3.
    rows = [split(n, usage=10 * n, total=1000 + 2110 * n) for n in range(1, 9)]
    done = run(rows)
    assert "must be agreed to the originals" in done.memo and "--originals" in done.out + done.err
    said = run(rows, "--originals", RECORD).memo
    assert "8 bill(s), 100% of the population" in said and "For 8 of the wrong bills, what" in said
    assert RECORD in section(said, 1) and EXCEPT_FOR in said and "as filed or published" not in said
    for decision, note, is_cleared in (
        ("refund", None, False),
        ("accepted", "x", False),
        ("refund", "y", True),
    ):
        decide(decision, note)
        assert ("must be agreed" not in run(rows).memo) == is_cleared


def test_prices_that_differ_from_the_published_ones_limit_it_until_they_are_agreed(check):
    bill = Bill("yamanashi", date(2016, 9, 26), date(2016, 10, 25), 40)
    row, prices = (
        row_of(1, bill, price(bill, invented_prices())),
        write_prices(Path("p.csv"), invented_prices()),
    )
    for record in ("originals", "price_originals"):
        check(row, prices=prices, role="auditor", output="r.xlsx", **{record: RECORD})
        said = sheet_text(MEMO, "Changeover memo")
        assert "2016-05 to 2016-07, the supplied LNG price" in section(said, 7)
        assert "2020-05 to" not in said and "no bill was worked on" in said
        assert ("notice(s) on the prices" in section(said, 8)) == (record == "originals")
        assert ("are the published ones" in section(said, 7)) == (record == "originals")


def test_an_unknown_subsidy_limits_it_until_it_is_entered(run):
    write_editions(year=2031)
    rows = [split(1, **period("2031-05-17", "2031-06-15"))]
    said = run(rows, "--originals", RECORD).memo
    assert "subsidised 2031-06 is not known" in section(said, 7) and LIMITED in said
    write_csv("prices/s.csv", [{"reading_month": "2031-06", "値引き単価": 0}])
    assert UNQUALIFIED in run(rows).memo


@pytest.mark.parametrize("kind", ["warnings", "notices"])
def test_a_warning_that_the_memo_has_never_heard_of_is_in_it_and_limits_it(kind):
    write_editions()
    options = {"tariffs": "tariffs", "control_count": 1, "control_total": 3100}
    examined = examine(CheckRequest.of([write_csv("b.csv", [split(1)])], options), Caller("en"))
    audit, out = (
        replace(examined.audited.audit, **{kind: [msg("label.plain", value="Unheard of")]}),
        BytesIO(),
    )
    write_memo(out, Engagement(audit, examined.review, None), run_of("", examined.audited.files), "en")
    Path("m.xlsx").write_bytes(out.getvalue())
    said = sheet_text(Path("m.xlsx"), "Changeover memo")
    assert "Unheard of" in section(said, 7) and LIMITED in said


def test_the_month_after_has_a_memo_that_weighs_both_months(run, cli):
    june, later = [split(1, 3000), split(2)], [july(1), july(2, 2000)]
    run(june)
    decide("refund")
    assert run(june, command="close").status == 0
    said = run(later, name="july.csv").memo
    assert "month that follows the changeover" in said and "The errors of 2021-06" in said
    assert "2021-06 were tied to the ledger" in said and "2021-06 2.0 9200.0 Agrees" in section(said, 3)
    assert "come to 5,000 yen over" in said and "was not billed correctly" in said
    ledger = "--control-count", 4, "--control-total", sum(row["total"] for row in june + later)
    cli("check", "june.csv", "july.csv", "--role", "auditor", "-o", "r.xlsx", *ledger)
    said = sheet_text(MEMO, "Changeover memo")
    assert "with the 2 bill(s) closed already) 17600.0 17600.0" in said and LIMITED not in said
    done = run([july(1) | period("2021-07-16", "2021-08-15")], name="august.csv")
    assert not done.memo and "No changeover memo was written" in done.out + done.err


def test_the_month_after_names_the_causes_of_both_months_and_keeps_the_master(run):
    # 20 yen too much on the new side's 5, 10, 15... m3: 3,600 yen in all.
    june = [split(n, usage=10 * n, total=1000 + 2200 * n) for n in range(1, 9)]
    master = write_csv(
        "m.csv", [{"契約": "架空契約", "検針月": "2021-07", "基本料金": 1000, "単位料金": 240}]
    )
    run(june)
    decide("refund")
    assert run(june, "--master", master, command="close").status == 0
    Path("m.csv").unlink()
    said = run([july(n) for n in range(1, 9)], "--materiality", 3600, name="july.csv").memo
    assert re.search(r"Cause 1\. .*\s+Readings of 2021-06 8.0 3600.0 Yes", section(said, 6))
    assert "1 cause(s) are shared" in said and "material by itself (3,600 yen)" in said
    assert "filed with 2021-06" in section(said, 5) and "it was not compared" not in said


def test_a_missed_bill_with_no_amount_limits_its_month_and_the_next(run):
    listed = [{"customer_id": split(n)["customer_id"], "tariff": split(n)["tariff"]} for n in (1, 2)]
    more = "--contracts", write_csv("listed.csv", listed)
    run([split(1)], *more)
    decide("queried")
    done = run([split(1)], *more, command="close")
    assert done.status == 0 and "1 bill(s) were never issued" in done.memo
    assert "1 missed bill(s) are not known" in section(done.memo, 8) and UNQUALIFIED not in done.memo
    assert "1 missed bill(s) are not known" in section(run([july(1)], name="july.csv").memo, 8)


def test_an_earlier_months_unproved_bill_limits_the_month_after(run):
    write_csv("earlier.csv", [split(1), split(2), split(2)])
    said = run([july(1), july(2)], "--history", "earlier.csv").memo
    assert "The errors of 2021-06" in said
    write_csv("earlier.csv", [split(1), split(2, usage="many")])
    said = run([july(1), july(2)], "--history", "earlier.csv").memo
    assert "1 bill(s) of the earlier months" in section(said, 8)


def test_the_master_and_the_record_are_in_the_memo_and_filed(run, cli):
    assert "master of rates is as the tariffs are: it was not compared" in run([split(1)]).memo
    row = {"契約": "架空契約", "検針月": "2021-07", "基本料金": 1000, "単位料金": 202}
    more = "--master", write_csv("master.csv", [row]), "--originals", RECORD
    said = run([split(1)], *more, command="close").memo
    assert "adjusted unit price 202.0 220.0" in section(said, 5) and "has 1 difference(s)" in section(said, 8)
    filing = Path("closed/2021-06/1")
    assert RECORD in sheet_text(extracted(filing, "report_papers/changeover-memo.xlsx"), "Changeover memo")
    Path("master.csv").unlink()
    assert extracted(filing, "inputs/master.csv").exists() and cli("verify", "2021-06").status == 0


@pytest.mark.parametrize("before", range(36, 52))
def test_a_broken_table_has_three_rows_on_each_page(before):
    book, out = Workbook("en"), BytesIO()
    table = Table([column("item")], [[f"row {n}"] for n in range(7)])
    Sheet(book, "m").write_whole([Section(None, [*[sentence("text")] * before, table])])
    book.save(out)
    sheet = openpyxl.load_workbook(out)["m"]
    rows = [cell.row for cell in sheet["A"] if str(cell.value).startswith("row")]
    for end in (each.id for each in sheet.row_breaks.brk):
        assert sum(row <= end for row in rows) in (0, 3, 4, 7)
