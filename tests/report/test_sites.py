"""The table of sites by month. The bills are invented, and priced by tests.months."""

from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.analysis import sites as analysis
from reconcile.analysis.sites import site_table
from reconcile.audit.bill_table import BillTable
from reconcile.core.messages import show
from reconcile.core.roles import Role
from reconcile.jobs.desk import drops
from reconcile.jobs.requests import Caller
from reconcile.report import sites
from reconcile.web.views import bill
from reconcile.web.views import sites as screen
from reconcile.web.views.findings import Query
from reconcile.web.views.held import check_and_hold
from reconcile.web.worker import Context
from tests.auditing import REBILL, REVERSAL, UNKNOWN, audit_of, english
from tests.months import TARIFF, day, price, row, slip
from tests.support import sheet_rows, write_csv

USUAL = price(30)


def table_of(*files, **options):
    return site_table(audit_of(*files, **options), None)


def lines_of(table):
    return {show(line.name, "en"): line for line in sites.lines(table)}


def cells(line):
    return [(*shown.figures, shown.status, show(shown.remark, "en")) for shown in line.months]


def steady(*months, customer="9"):
    return [row(month, customer=customer) for month in months]


def test_thirteen_months_with_the_changes_and_a_month_that_no_file_has():
    earlier = [row(month, 10 + month, c) for month in range(1, 15) if month != 8 for c in "12"]
    table = table_of([row(15, 50, "1", over=100), row(15, 40, "2")], earlier=[earlier])
    lines = lines_of(table)
    assert [str(month) for month in table.months[::12]] == ["2026-03", "2027-03"]
    assert cells(lines["1"])[-1] == (50, price(50) + 100, "overcharged", "")
    assert cells(lines["1"])[5] == cells(lines["Total"])[5] == (None, None, "", "No data")
    on_month, on_year = lines["2"].changes
    assert (on_month.usage, on_year.usage) == ((16, Decimal("66.7")), (27, Decimal("207.7")))
    assert on_year.yen.amount == price(40) - price(13)
    assert lines["2"].total.yen == price(40) + sum(price(10 + m) for m in range(4, 15) if m != 8)
    assert "Like for like" not in lines and not table.left_out


def test_a_month_to_compare_with_that_is_absent_is_named():
    table = table_of(steady(3))
    assert lines_of(table)["9"].changes == []
    assert "no comparison with last month (2026-02)" in english(sites.headline(table))


def test_slips_and_reversals_go_to_the_month_of_their_bill():
    earlier = [row(2, customer="1", over=500), row(2, customer="2"), row(2, customer="3")]
    back = {"ガス料金": -USUAL, "使用量": -30} | REVERSAL
    own = [slip(2, -500), row(2, customer="2") | back, row(2, 25, "2") | REBILL, row(2, customer="3") | back]
    lines = lines_of(table_of([*own, *(row(3, customer=c) for c in "123")], earlier=[earlier]))
    assert cells(lines["1"])[0] == (30, USUAL, "", "Amended")
    assert cells(lines["2"])[0] == (25, price(25), "", "Amended")
    assert cells(lines["3"])[0] == (None, None, "review", "Reversed")
    assert lines["1"].changes[0].yen == (0, 0) and lines["3"].changes[0].yen is None


def test_the_table_and_what_it_leaves_out_come_to_the_billed_total():
    own = [
        *steady(2, 3),
        *steady(3, 3, customer="twice"),
        row(3, customer="unread", 使用量="abc"),
        row(3, customer="no-yen", ガス料金="abc"),
        row(2, customer="undated"),
        row(3, customer="undated", 今回検針日="someday"),
        slip(2, -700, "lone"),
        row(2, customer="again", ガス料金=-USUAL) | REVERSAL,
        row(2, 25, "again") | REBILL,
        row(3, customer="unknown") | UNKNOWN,
        row(-20, customer="old"),
    ]
    table = table_of(own)
    lines = lines_of(table)
    assert cells(lines["twice"])[1][:2] == (30, 2 * USUAL) and cells(lines["twice"])[1][3] == "Twice"
    assert cells(lines["unread"])[1] == (None, USUAL, "invalid", "")
    assert cells(lines["no-yen"])[1][1:3] == (None, "invalid")
    assert cells(lines["undated"])[1] == (None, None, "invalid", "Undated")
    assert cells(lines["again"])[0][:2] == (25, price(25))
    assert cells(lines["unknown"])[1][2] == "unverifiable"
    assert cells(lines["Total"])[1][3] == "Not all"
    outside = {why: sum(each.bill.total for each in rows) for why, rows in table.left_out.items()}
    assert outside == {"undated": USUAL, "lone-slips": -700 - USUAL, "outside": USUAL}
    billed = sum(each["ガス料金"] for each in own if each["ガス料金"] != "abc")
    assert lines["Total"].total.yen + sum(outside.values()) == billed


def test_a_total_is_also_compared_over_the_sites_that_both_months_have():
    own = [
        *steady(1, 2),
        row(3, 60, "9"),
        row(3, customer="new", 検針区分="開栓"),
        row(1, customer="gone"),
        row(2, 20, "gone", 検針区分="閉栓"),
        *steady(1, 2, customer="stops"),
        *steady(1, 2, customer="two"),
        row(3, customer="two", 今回検針日=day(3, 1)),
        row(3, customer="two", 前回検針日=day(3, 1), 今回検針日=day(3, 31)),
    ]
    table = table_of(own)
    lines = lines_of(table)
    assert [each[3] for each in cells(lines["new"])] == ["Not open", "Not open", "Opening"]
    assert [each[3] for each in cells(lines["gone"])] == ["", "Closing", "Closed"]
    assert cells(lines["stops"])[2] == (None, None, "", "No bill")
    assert cells(lines["two"])[2][:2] == (60, 2 * USUAL) and lines["two"].changes[0].yen is None
    assert lines["Total"].changes[0].yen.amount == price(60) - price(20)
    assert lines["Like for like"].changes[0].usage == (30, 100)
    said = english(sites.headline(table))
    assert f"+{USUAL:,} yen at sites that opened (1), -{price(20):,} yen at sites that closed (1)" in said
    assert "0 yen where a bill is absent, repeated or unreadable (2)" in said


def test_the_contract_list_gives_departments_and_the_sites_with_no_bill():
    listed = [
        {"お客さま番号": number, "契約種別": "一般料金", "店舗名": name, "部門": department, "閉店日": closed}
        for number, name, department, closed in [
            ("1", "北店", "外食", ""),
            ("2", "南店", "物販", ""),
            ("3", "東店", "外食", day(2, 20)),
            ("4", "西店", "物販", ""),
        ]
    ]
    own = [*steady(2, 3, customer="1"), *steady(2, 3, customer="2"), *steady(2, customer="3")]
    table = table_of(own, contracts=write_csv("list.csv", listed))
    lines = lines_of(table)
    names = [name for name in lines if name != "Like for like"]
    assert names == ["Total", "外食: total", "北店", "東店", "物販: total", "南店", "西店"]
    assert [each[1] for each in cells(lines["外食: total"])] == [2 * USUAL, USUAL]
    assert (cells(lines["東店"])[1][3], cells(lines["西店"])[1][3]) == ("Closed", "No bill")


def test_an_undated_row_casts_no_doubt_on_the_history():
    own = [*steady(3), row(3, 今回検針日="someday")]
    line = lines_of(table_of(own, earlier=[steady(2), [row(1)]]))["1"]
    assert [each[3] for each in cells(line)] == ["", "No bill", "Undated"]


def test_a_stray_bill_of_the_next_month_does_not_become_the_month():
    table = table_of([*(row(m, customer=c) for m in (2, 3) for c in "12345"), row(4, 検針区分="閉栓")])
    assert (str(table.month), str(table.months[-1])) == ("2026-03", "2026-04")


def test_one_places_ledger_needs_no_number():
    own = [{key: value for key, value in row(m).items() if key != "お客さま番号"} for m in (2, 3)]
    [line] = sites.lines(table_of(own))
    assert line.changes[0].yen == (0, 0)


def test_it_is_for_payers_and_fetches_no_row_of_a_utilitys_run(monkeypatch):
    monkeypatch.setitem(analysis.MOST_SITES, None, 2)
    few, many = (audit_of([row(3, customer=str(n)) for n in range(count)]) for count in (3, 5))
    assert site_table(few, None) is None and len(site_table(many, Role.CUSTOMER).sites) == 5
    monkeypatch.setattr(BillTable, "fetch", lambda *_: pytest.fail("fetched"))
    assert [site_table(many, role) for role in (None, Role.UTILITY, Role.AUDITOR)] == [None] * 3


@pytest.mark.parametrize("usage", [30, 30_000, 3_000_000])
def test_the_sheet_prints_at_eight_points_and_each_colour_has_its_word(usage):
    own = [row(m, usage, c, over=(m, c) == (13, "1"), 店舗名=f"={c}") for m in range(1, 14) for c in "12"]
    audit_of(own, output="r.xlsx")
    sheet = openpyxl.load_workbook("r.xlsx")["Sites by month"]
    digits = sum(each.width * (each.max - each.min + 1) for each in sheet.column_dimensions.values())
    points = (842 - 2 * 72 * sheet.page_margins.left) * (sheet.page_setup.fitToWidth or 1)
    # A digit of Yu Gothic is 0.556 of the font's size.
    assert digits * 0.556 * 8 <= points and sheet.page_setup.orientation == "landscape"
    rows = sheet_rows("r.xlsx", "Sites by month")
    at = next(at for at, values in enumerate(rows) if values[0] == "=1")
    assert [values[13] for values in rows[at : at + 2]] == [usage, price(usage) + 1]
    assert rows[at + 2][13].startswith("Over") and sheet.cell(at + 2, 14).fill.fgColor.rgb == "FFF8CBCB"


def test_on_the_page_a_cell_leads_to_its_bill_in_a_closed_month_too(tmp_path):
    Path("reconcile.toml").write_text("tariffs = 'trial.toml'\n")
    Path("trial.toml").write_text(TARIFF, encoding="utf-8")
    contexts = {}
    for month in (2, 3):
        export = write_csv(tmp_path / "a.csv", [row(month, 20 + month + n, str(n)) for n in (1, 2)])
        check = drops.drop(tmp_path, [export]).check
        contexts[check.name] = context = Context(Caller("en"))
        check_and_hold(context, check)
        if month == 2:
            assert reconcile.close(check.exports).closed
            check_and_hold(context, check)
    _, links = screen.view(context, 1).lines[-1]
    bills = [bill.view(contexts[name], address, Query()) for name, address in links]
    assert [each.billed for each in bills] == [price(24), price(25)]
