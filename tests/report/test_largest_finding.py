"""A small fault never hides a large one. 52 m3 cost 8,021 yen, and 42 m3 cost 6,907 less 207."""

from pathlib import Path

from openpyxl import load_workbook

from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.requests import Caller
from reconcile.report.xlsx.page import WIDTHS, Page
from reconcile.report.xlsx.workbook import Workbook
from tests.reviewing import decide
from tests.support import INVENTED, bill, sheet_text, write_csv


def checked(rows):
    request = CheckRequest.of([write_csv(Path("bills.csv"), rows)], INVENTED | {"output": "r.xlsx"})
    return run_check(request, Caller("en"))


def findings():
    heads, *rows = load_workbook("r.xlsx")["Findings"].values
    return [dict(zip(heads, row, strict=True)) for row in rows]


def test_gas_that_was_metered_twice_leads_and_is_summed_beside_a_small_difference():
    earlier = bill(period_start="2016-11-13", period_end="2016-12-12", previous_index=48, current_index=100)
    done = checked([earlier, bill(previous_index=90, current_index=142, total=8027)])
    causes = {cause.code: cause for cause in done.summary.causes}
    assert (causes["index-break"].bills, causes["index-break"].yen) == (1, {"unproved-over": 8021 - 6700})
    assert done.summary.stakes["unproved-over"] == 8021 - 6700
    (line,) = (line for line in findings() if 8027 in line.values())
    assert {6, 8021 - 6700} <= set(line.values())
    assert line["Cause"].startswith("Index break")


def test_a_duplicate_of_an_undercharged_bill_is_no_undercharge():
    done = checked([bill(total=8000)] * 2)
    assert {cause.code: cause.yen for cause in done.summary.causes} == {
        "duplicate": {"billed-twice": 8000},
        "unexplained": {"under": 21},
    }
    (line,) = (line for line in findings() if line["Cause"].startswith("Billed twice"))
    assert (line["Status"], line["Difference"]) == ("Wrong (billed twice)", 8000)


def test_the_doubt_about_our_rates_stands_until_every_bill_is_decided():
    rows = [
        bill(customer_id=name, total=total) for name, total in zip("ABC", (9000, 8500, 9777), strict=True)
    ]
    checked(rows)
    for decisions, stands in (({"A": "Refund", "B": "Refund"}, True), ({"C": "Refund"}, False)):
        decide("r.xlsx", decisions)
        checked(rows)
        assert ("3 of 3 bills" in sheet_text("r.xlsx", "Summary")) == stands


def test_no_printed_page_ends_with_a_heading():
    for lines in range(35, 60):
        page = Page(Workbook("en"), "summary", WIDTHS)
        for _ in range(lines):
            page.line("x")
        page.heading("summary.causes")
        page.table("cause", ((10, "wrap"),), [["x"]] * 45)
        page.break_pages()
        assert page.sheet.hbreaks and not {lines + 1, lines + 2} & set(page.sheet.hbreaks)
