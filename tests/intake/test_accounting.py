"""Every file, sheet, row and column is read, or is listed as left out and stops "ready" if it may matter."""

from datetime import date
from pathlib import Path

import pytest

import reconcile
from reconcile.intake.reading_notices import reading_notices
from reconcile.intake.tables.records import InputFile
from tests.intake.books import END, HEADER, START, book, due, mapping, row, text, write_tariff
from tests.support import outcomes, sheet_text

GOOD = [row(), row("1002", "佐藤", 721)]
WRONG = [row("1009", "高橋", 242, 10_000), row("1010", "田中", 242, 20_000)]


def check(*paths, **options):
    return reconcile.check(*paths, **{"tariffs": write_tariff()} | options)


def said(result):
    return "\n".join(result.summary.notices)


def statuses(path, **options):
    return [line.status for line in check(path, **options)]


UNREAD = {
    "above the header": ([*WRONG, HEADER, *GOOD], "[明細] row(s) 1-2", ("行", "[明細] 1-2")),
    "under an incomplete header": (
        [["1月分"], [*HEADER[:6], "料金"], *WRONG, [], ["2月分"], HEADER, *GOOD],
        "[明細] row(s) 3-4",
        ("行", "10*"),
    ),
    "under a later incomplete header": (
        [HEADER, *GOOD, [], [*HEADER[:5], "料金", "使用量"], *WRONG],
        "[明細] row(s) 5-7",
        ("行", "bills.xlsx [明細] 5～7"),
    ),
    "under unknown headers": (
        {"明細": [HEADER, *GOOD], "別": [["No", "名称", "プラン", "開始", "終了", "使用量", "金額"], *WRONG]},
        "bills.xlsx [別]",
        ("シート", "別"),
    ),
    "with no header and other columns": (
        {"明細": [HEADER, *GOOD], "別": [cells[::-1] for cells in WRONG]},
        "bills.xlsx [別]",
        ("sheet", "*.xlsx [別]"),
    ),
    "with a header too far down": (
        {"明細": [HEADER, *GOOD], "別": [*[["-"]] * 300, HEADER, *WRONG]},
        "bills.xlsx [別]",
        ("シート", "[別]"),
    ),
    "as a slip": (
        {"明細": [HEADER, *GOOD], "検針票": [["お名前", "高橋"], ["ご請求金額", "69,975円"]]},
        "bills.xlsx [検針票]",
        ("シート", "検針*"),
    ),
    "beside the table": ([HEADER, GOOD[0], [*GOOD[1], "", *WRONG[0]]], "[明細] row(s) 3", ("行", "3")),
}


@pytest.mark.parametrize("place", UNREAD)
def test_bills_that_were_not_read_are_named_and_stop_ready_until_declared(cli, place):
    sheets, named, declaration = UNREAD[place]
    arguments = ("check", book(sheets), "--tariffs", write_tariff(), "--strict", "-o", "r.xlsx")
    ran = cli(*arguments)
    summary = sheet_text("r.xlsx", "Summary")
    assert ran.status == 1 and named in " ".join((ran.out + ran.err).split())
    assert named in summary and "Ready to close" not in summary
    assert cli(*arguments, "--mapping", mapping(("シート", "other"), ("行", "9"))).status == 1
    assert cli(*arguments, "--mapping", mapping(declaration)).status == 0
    assert "declares it irrelevant" in sheet_text("r.xlsx", "Columns read")


def test_titles_covers_and_totals_stop_nothing():
    whole = due(131) + due(721)
    sheets = {
        "表紙": [
            ["2026年11月 請求明細"],
            ["作成日", date(2026, 12, 1)],
            ["内線", 1234],
            ["ご請求金額", whole],
        ],
        "明細": [
            ["請求明細", "", "ページ", 1],
            ["出力日時: 2026/12/01 10:15", "件数", 2],
            ["", "", "", "", "", 852, whole],
            [1, 2, 3, 4, 5, 6, 7],
            HEADER,
            *GOOD,
            ["※ 金額は税込（10%）です"],
            ["以上", "2件"],
        ],
        "Sheet3": [],
    }
    assert check(book(sheets), output="r.xlsx").summary.clean
    listed = sheet_text("r.xlsx", "Columns read")
    assert "表紙" in listed and "Sheet3" in listed


def test_a_sheet_with_no_header_continues_the_one_before():
    result = check(book({"明細": [HEADER, *GOOD], "続き": [["（続き）"], *WRONG]}))
    assert [(line.sheet, line.source_row, line.difference) for line in result][3:] == [
        ("続き", 2, 10_000),
        ("続き", 3, 20_000),
    ]
    assert "continuing sheet '明細'" in said(result)


def test_an_html_header_in_a_table_of_its_own():
    def table(rows):
        lines = ("".join(f"<td>{cell}</td>" for cell in cells) for cells in rows)
        return "<table><tr>" + "</tr><tr>".join(lines) + "</tr></table>"

    Path("web.xls").write_text(f"<html>{table([HEADER])}{table([*GOOD, WRONG[0]])}</html>", encoding="cp932")
    assert statuses("web.xls") == ["ok", "ok", "overcharged"]


@pytest.mark.parametrize("separator", ["\t", ",", " ", ";", "、"])
@pytest.mark.parametrize("write", [book, text])
def test_a_row_in_one_cell_is_invalid(separator, write):
    *_, last = check(write([HEADER, *GOOD, [separator.join(map(str, WRONG[0]))]]))
    assert last.status == "invalid" and "one cell" in last.message


@pytest.mark.parametrize(
    "cells",
    [
        ["※1009", "", "", "", "", "", 69975],
        ["", "(株)高橋", "", "", "", "", 69975],
        ["注文住宅", "", "", "", "", "", 50],
        ["", "", "", "", "", "", 69975],
        ["", "", "", "", "", "", "", "高橋", 69975],
        ["", "北地区計", "", "", "", 242, 69975],
    ],
)
def test_a_row_with_an_amount_is_no_footnote(cells):
    assert statuses(book([HEADER, *GOOD, cells]))[2] == "invalid"


def test_names_that_end_like_a_total_are_customers():
    rows = [
        ["お客さま名", *HEADER[3:]],
        ["山田", START, END, 131, due(131)],
        ["田中会計", "", "", 131, due(131)],
        ["山田設計", "8.10.11", "8.11.10", 242, 69975],
        ["鈴木商店", "", "", 242, 69975],
    ]
    assert statuses(book(rows), tariff="trial") == ["ok", "invalid", "invalid", "invalid"]


def test_a_total_with_no_plain_label_is_skipped_if_it_adds_up():
    for label in ("", "北地区計"):
        result = check(book([HEADER, *GOOD, [label, "", "", "", "", 852, due(131) + due(721)]]))
        assert [line.status for line in result] == ["ok", "ok", "skipped"] and result.summary.clean


@pytest.mark.parametrize(
    ("period", "usage", "total", "status"),
    [
        ("-", "-", "-", "skipped"),
        ("-", 0, 0, "skipped"),
        ("-", "-", 900, "invalid"),
        ("-", 12, 0, "invalid"),
        ("", "", 0, "invalid"),
        ("2026年9月11日～2026年10月10日", 0, 0, "undercharged"),
    ],
)
def test_a_downloads_month_with_no_bill(period, usage, total, status):
    rows = [
        ["ご請求月", "ガス使用期間", "ガス使用量(m3)", "ガス料金"],
        [202611, "2026年10月11日～2026年11月10日", 131, due(131)],
        [202610, period, usage, total],
    ]
    assert statuses(text(rows), tariff="trial") == ["ok", status]


def test_ditto_marks_repeat_the_record_above():
    rows = [HEADER, GOOD[0], ["小計", "", "", "", "", "", due(131)], ["〃", "同上", *GOOD[0][2:]]]
    assert outcomes(check(book(rows))) == [("ok",), ("skipped",), ("review", "duplicate")]
    assert statuses(book([HEADER, GOOD[0], ["1002", "佐藤", "〃", "〃", "″", 721, due(721)]])) == ["ok", "ok"]
    [first] = check(book([HEADER, ["〃", *GOOD[0][1:]]]))
    assert first.status == "invalid" and "A2" in first.message


def test_a_bill_repeated_with_a_blank_or_an_unusual_id_is_a_duplicate():
    assert outcomes(check(book([HEADER, GOOD[0], ["", "", *GOOD[0][2:]], GOOD[1]])))[1] == (
        "review",
        "duplicate",
    )
    assert outcomes(check(book([["顧客No", *HEADER[1:]], GOOD[0], GOOD[0]])))[1] == ("review", "duplicate")


def test_another_customers_blank_id_is_not_filled_in():
    rows = check(book([HEADER, GOOD[0], ["", "", *GOOD[1][2:]]]))
    assert [line.customer_id or None for line in rows] == ["1001", None]


def test_meters_merged_down_or_with_a_counter_in_their_header():
    """Muroran's senior plan charges 11,000 yen for each meter, and 37,511 is the bill for one."""
    december = ["1001", "山田", "シニア・エコ割契約", date(2022, 12, 5), date(2023, 1, 3), 131, 0, 2]
    january = [*december[:3], date(2023, 1, 4), date(2023, 2, 3), 131, 37511, 2]
    header = [*HEADER, "メーター数"]
    for path in (
        book([header, december, january], "plain.xlsx"),
        book([header, december, ["", "", *january[2:7]]], "merged.xlsx", ("A2:A3", "B2:B3", "H2:H3")),
        book([[*HEADER, "メーター数（台数）"], january], "counter.xlsx"),
    ):
        assert list(reconcile.check(path))[-1].difference == -11_000


@pytest.mark.parametrize("merges", [("F1:G1",), ()])
def test_a_budget_is_not_taken_for_the_bill(merges):
    top, cells = ["", "", "", "", "", "実績", "", "予算"], [*WRONG[0], due(242)]
    [line] = check(book([top, [*HEADER[:6], "請求金額", "ガス料金"], cells], merges=merges))
    assert (line.status, line.difference) == ("overcharged", 10_000)
    with pytest.raises(reconcile.ReconcileError, match="missing: total"):
        check(book([top, [*HEADER[:6], "KINGAKU", "ガス料金"], cells], merges=merges))
    with pytest.raises(reconcile.ReconcileError, match="several columns"):
        check(book([[*top[:7], "当方"], [*HEADER[:6], "請求金額", "ガス料金"], cells], merges=merges))


def test_a_header_of_three_rows():
    rows = [
        ["お客さま番号", "契約種別", "当月", "", "", "", "前年同月", ""],
        ["", "", "使用期間", "", "使用量", "ガス料金", "使用量", "ガス料金"],
        ["", "", "自", "至", "(m3)", "(円)", "(m3)", "(円)"],
        ["1009", *WRONG[0][2:], 100, due(100)],
    ]
    for path in (text(rows), book(rows, merges=("A1:A3", "B1:B3", "C1:F1", "G1:H1", "C2:D2"))):
        assert [line.difference for line in check(path)] == [10_000]


def test_a_second_table_with_a_header_of_two_rows():
    second = [[*HEADER[:3], "使用期間", "", "ガス料金", "使用量"], ["", "", "", "自", "至"]]
    rows = check(book([HEADER, GOOD[0], [], *second, [*WRONG[0][:5], WRONG[0][6], 242]]))
    assert [(line.status, line.source_row) for line in rows][1:] == [
        ("skipped", 4),
        ("skipped", 5),
        ("overcharged", 6),
    ]


def test_a_note_of_many_lines():
    assert statuses(text([[*HEADER, "備考"], [*GOOD[0], "行\n" * 60], [*GOOD[1], ""]])) == ["ok", "ok"]


def test_fixed_width_text_is_named_for_what_it_is():
    lines = ("".join(f"{cell!s:<14}" for cell in cells) for cells in (HEADER, *GOOD))
    Path("fixed.txt").write_text("\n".join(lines), encoding="cp932")
    with pytest.raises(reconcile.ReconcileError, match=r"fixed-width.*Text Import Wizard"):
        check("fixed.txt")


def test_an_unread_column_is_listed_with_a_warning_if_it_resembles_ours():
    header = [*HEADER, "設置メーター数", "前年同月使用量", "担当"]
    result = check(book([header, [*GOOD[0], 2, 99, "甲", "x"]]), output="r.xlsx")
    assert result.summary.clean and said(result).count("resembles") == 1
    assert "'設置メーター数' was not read, but resembles meters" in said(result)
    assert "K1 (no header)" in sheet_text("r.xlsx", "Columns read")


@pytest.mark.parametrize("header", ["契約最大使用量", "契約年間使用量"])
def test_a_contract_volume_with_a_point_before_three_digits_is_ambiguous(header):
    lines = list(check(text([[*HEADER, header], [*GOOD[0], "2.400"], [*GOOD[1], "2.4"]])))
    assert [line.status for line in lines] == ["invalid", "ok"] and "Write 2400 or 2.4" in lines[0].message


def test_side_files_are_accounted_for(cli):
    bills, window = book([HEADER, *GOOD]), ["開始月", "終了月", "LNG", "LPG"]
    sheets = {"明細": [window, ["2010-01", "2010-03", 50000, 50000]]}
    prices = book(sheets | {"2022": [["開始", *window[1:]], ["2022-09", "2022-11", 90000, 90000]]}, "p.xlsx")
    result = check(bills, prices=prices)
    assert not result.summary.clean and "p.xlsx [2022]" in said(result)
    assert check(bills, prices=prices, mapping=mapping(("シート", "p.xlsx [2022]"))).summary.clean

    listed = [["お客さま番号", "契約種別"], ["1001", "一般料金"], ["1002", "一般料金"]]
    assert "c.xlsx has no row" in said(check(bills, contracts=book(listed[:1], "c.xlsx")))
    assert check(bills, contracts=book(listed, "c.xlsx")).summary.clean
    more = ["1003", "一般料金"]
    for contracts in ({"甲": listed, "乙": [more]}, [more, *listed], [*listed, more]):
        options = ("--tariffs", "trial.toml", "--contracts", book(contracts, "c.xlsx"), "--no-report")
        ran = cli("check", bills, *options, "--strict")
        assert ran.status == 1 and "Not ready" in ran.out


def test_a_sheet_that_another_option_reads_is_not_left_out():
    listed = [["お客さま番号", "契約種別", "契約年間使用量"], ["1001", "一般料金", 2400]]
    path = book({"請求": [["お客さま番号", *HEADER[3:]], ["1001", *GOOD[0][3:]]], "契約": listed})
    assert check(path, contracts=path).summary.clean


@pytest.mark.parametrize(
    ("name", "is_ready"),
    [
        ("more.dat", False),
        ("more.csv", False),
        ("more.pdf", False),
        ("old/more.csv", False),
        ("old/readme.md", True),
        ("Thumbs.db", True),
    ],
)
@pytest.mark.parametrize("role", ["exports", "tariffs"])
def test_the_rest_of_a_folder(name, is_ready, role):
    Path("in/old").mkdir(parents=True)
    bills = text([HEADER, *GOOD], "in/bills.csv" if role == "exports" else "bills.csv")
    write_tariff().rename("in/trial.toml")
    text([HEADER, *WRONG] if role == "tariffs" else WRONG, f"in/{name}")
    given, options = ("in", {}) if role == "exports" else (bills, {"tariffs": "in"})
    entry = name.partition("/")[0]
    result = check(given, output="r.xlsx", **options)
    assert result.summary.clean == is_ready and (entry in said(result)) != is_ready
    assert entry in sheet_text("r.xlsx", "Columns read")
    assert check(given, mapping=mapping(("ファイル", entry[:3] + "*")), **options).summary.clean


def test_a_declared_sheet_is_not_read_and_a_declared_row_never_hides_a_bill():
    path = book({"明細": [HEADER, *GOOD, ["繰越", "", "", "", "", "", 900]], "予算": [HEADER, *WRONG]})
    result = check(path, mapping=mapping(("シート", "予算"), ("行", "繰越"), ("行", "2-3")))
    assert [line.status for line in result] == ["ok", "ok", "skipped"] and result.summary.clean


@pytest.mark.parametrize(
    ("rows", "commas", "limit"),
    [
        (1000, 500_000, "95% empty is 5,000,000"),
        (1000, 9000, "95% empty is 5,000,000"),
        (2, 20_000, "16,384 columns"),
    ],
)
def test_a_very_wide_row_of_a_csv_is_refused_with_the_limit_that_it_passed(rows, commas, limit):
    with pytest.raises(reconcile.ReconcileError, match=limit):
        check(text([HEADER, *[GOOD[0]] * rows, [""] * commas]))


def test_a_stray_cell_of_a_workbook_or_a_page_passes_the_limit_for_sparse_sheets():
    Path("web.xls").write_text(
        "<table>" + "<tr><td>1" * 600 + "<tr>" + "<td colspan=1000>1" * 12 + "</table>"
    )
    for path in (book([HEADER, *[[]] * 600, [*[""] * 9000, "x"]]), "web.xls"):
        with pytest.raises(reconcile.ReconcileError, match="95% empty is 5,000,000"):
            check(path)


def test_what_the_history_leaves_out_is_only_a_warning():
    earlier = [["1001", "山田", "一般料金", date(2026, 9, 11), date(2026, 10, 10), 131, due(131)]]
    result = check(book([HEADER, *GOOD]), history=book([*WRONG, HEADER, *earlier], "october.xlsx"))
    assert result.summary.clean and "october.xlsx [明細] row(s) 1-2" in said(result)


def test_a_chosen_sheet_is_never_called_the_whole(cli):
    path = book({"北": [HEADER, *GOOD], "南": [HEADER, *WRONG]})
    ran = cli("check", path, "--sheet", "北", "--tariffs", write_tariff(), "--no-report", "--strict")
    assert ran.status == 0 and "Ready to close" not in ran.out and "bills.xlsx [南]" in ran.out + ran.err


def test_an_empty_contract_list_is_named_when_the_export_lacks_its_tariffs():
    with pytest.raises(reconcile.ReconcileError, match="has no row below its header"):
        check(book([HEADER[3:], GOOD[0][3:]]), contracts=book([["お客さま番号", "契約種別"]], "c.xlsx"))


def test_bills_in_a_subfolder_are_seen_behind_any_number_of_pictures():
    Path("in/old/more").mkdir(parents=True)
    for number in range(250):
        Path(f"in/old/{number}.png").touch()
    text([HEADER, *GOOD], "in/bills.csv")
    assert check("in").summary.clean
    text([HEADER, *WRONG], "in/old/more/bills.csv")
    assert not check("in").summary.clean


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("list.csv", "お客さま番号,お客さま名,契約種別\nK-9,高橋,一般料金\n"),
        ("old/damaged.xlsx", "PK\x03\x04 and no more"),
        ("closed/bills.pdf", "%PDF"),
    ],
    ids=["a contract list", "a file that cannot be opened", "a name of ours outside a working folder"],
)
def test_what_else_in_a_folder_may_hold_records(name, content):
    Path("in", name).parent.mkdir(parents=True)
    Path("in", name).write_text(content, encoding="utf-8")
    text([HEADER, *GOOD], "in/bills.csv")
    assert not check("in").summary.clean


@pytest.mark.parametrize(
    "headers", [["メーター数", "設置メーター数"], ["契約最大使用量区分"], ["特別基本料金"]]
)
def test_a_column_resembles_none_that_the_table_has_nor_a_code_or_a_tariffs_line(headers):
    assert "resembles" not in said(check(text([[*HEADER, *headers], [*GOOD[0], *[1] * len(headers)]])))


@pytest.mark.parametrize("yen", [due(131), 1001], ids=["the only bill's amount", "a customer's number"])
def test_a_slips_amount_is_not_explained_by_a_figure_that_it_happens_to_equal(yen):
    assert not check(book({"明細": [HEADER, GOOD[0]], "検針票": [["ご請求金額", yen]]})).summary.clean


def test_a_format_that_hides_error_cells_is_warned_of():
    [notice] = reading_notices([InputFile("export", "old.xls", "", shows_formulas=False)])
    assert notice.key == "notice.formulas-unseen"
