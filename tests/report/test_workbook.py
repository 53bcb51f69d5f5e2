import hashlib
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.jobs import check as check_job
from tests.support import (
    SAMPLES,
    bill,
    read_csv,
    sheet_records,
    sheet_rows,
    sheet_text,
    through_libreoffice,
    write_csv,
)

HOSTILE = [
    "=1+1",
    "+81",
    "-x",
    "@SUM(A1)",
    "https://example.invalid/",
    "<b>&amp;</b>",
    "[red]x[/]",
    "_x0041_",
    "a\x01\x1b[2Jb",
    "{0}",
    "𠮷",
]


def test_findings_come_largest_first_and_rows_that_lack_the_same_thing_make_one_line(check):
    unknown = [bill(customer_id=f"u{n}", tariff="一般料金") for n in range(300)]
    check(
        *unknown,
        bill(total=8000, tax=594),
        bill(customer_id="2", total=9000, tax=666),
        bill(customer_id="3"),
        output="r.xlsx",
    )
    lines = sheet_records("r.xlsx", "Findings")
    assert [(line["Status"], line["Difference"], line["Row"]) for line in lines] == [
        ("Wrong (overcharged)", 979, 303),
        ("Wrong (undercharged)", -21, 302),
        ("Not checked", "", 2),
    ]
    assert (lines[0]["Billed tax"], lines[0]["Expected tax"], lines[2]["Billed"]) == (666, 594, 300 * 8021)
    sheet = openpyxl.load_workbook("r.xlsx")["Findings"]
    tax = [cell.value for cell in sheet[1]].index("Billed tax")
    assert [sheet[row][tax].fill.fill_type for row in (2, 3)] == ["solid", None]
    assert [sheet[row][0].fill.fgColor.rgb for row in (2, 3, 4)] == ["FFF8CBCB", "FFF8CBCB", "FFE4D7F1"]


def test_the_summary_never_nets_and_its_rows_add_up(check):
    check(
        bill(total=8121),
        bill(customer_id="2", total=7921),
        bill(customer_id="3", tariff="x"),
        {"customer_id": "※ 注"},
        output="r.xlsx",
    )
    summary = sheet_text("r.xlsx", "Summary")
    assert "All bills 3.0 24063.0" in summary and "Overcharged Undercharged\n100.0 100.0" in summary
    assert "Invented" not in summary


def test_invented_figures_and_old_editions_are_pointed_out(check):
    dates = [("2016-08-13", "2016-09-12"), ("2018-08-13", "2018-09-12")]
    check(*(bill(period_start=start, period_end=end) for start, end in dates), output="r.xlsx")
    summary = sheet_text("r.xlsx", "Summary")
    assert (
        summary.index("Invented (illustrative) figures") < summary.index("Not ready")
        and "over a year before" in summary
    )


def test_all_rows_keeps_the_exports_columns_with_their_types(check):
    check(
        bill(total="8,021円", period_end="H29.1.12", Note="mine", extra="007"),
        bill(usage="?"),
        output="r.xlsx",
    )
    good, bad = sheet_records("r.xlsx", "All rows")
    assert list(good.values()) == [
        "Agrees",
        8021,
        0,
        "",
        2,
        "0001",
        "家庭用高効率給湯器契約",
        date(2016, 12, 13),
        date(2017, 1, 12),
        52,
        8021,
        "mine",
        "007",
    ]
    assert (bad["Status"], bad["usage"]) == ("Not checked", "?") and "Note" not in good


def test_users_text_stays_text(cli, tmp_path):
    rows = [
        bill(
            customer_id=text, customer_name=text, tariff=text if number % 2 else "hamada-heating", remark=text
        )
        for number, text in enumerate(HOSTILE)
    ]
    ran = cli("check", write_csv(tmp_path / "b.csv", rows), "-o", "r.xlsx", "--csv", "r.csv")
    assert "\x1b" not in ran.out + ran.err + cli("explain", "b.csv", "--row", 10).out
    assert [row["customer_id"] for row in read_csv("r.csv")] == [
        f"'{text}" for text in HOSTILE[:4]
    ] + HOSTILE[4:]
    for path in ("r.xlsx", through_libreoffice(tmp_path / "r.xlsx")):
        assert [row["remark"] for row in sheet_records(path, "All rows")] == HOSTILE
    cells = [cell for sheet in openpyxl.load_workbook("r.xlsx") for row in sheet for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


@pytest.mark.parametrize("lang", ["ja", "en"])
def test_the_streamed_sheets_read_alike_in_three_readers(cli, tmp_path, lang):
    assert cli("demo", "-o", "r.xlsx", "--lang", lang).status == 0
    office, book = (
        through_libreoffice(tmp_path / "r.xlsx"),
        openpyxl.load_workbook("r.xlsx", data_only=True, read_only=True),
    )

    def filled(rows):
        cells = (
            (r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell not in ("", None)
        )
        return [
            (
                r,
                c,
                cell.date()
                if isinstance(cell, datetime)
                else round(cell, 6)
                if isinstance(cell, float)
                else cell,
            )
            for r, c, cell in cells
        ]

    for sheet in book:
        assert (
            filled(sheet.values)
            == filled(sheet_rows("r.xlsx", sheet.title))
            == filled(sheet_rows(office, sheet.title))
        )
    notes = [
        sheet.title for sheet in book if {"確認メモ", "Note"} & {cell for row in sheet.values for cell in row}
    ]
    assert notes == {"ja": ["指摘一覧", "原因別の請求"], "en": ["Findings", "Bills by cause"]}[lang]
    book.close()


def test_every_sheet_prints_one_page_wide_and_tables_keep_their_header(cli):
    cli("demo", "-o", "r.xlsx")
    for sheet in openpyxl.load_workbook("r.xlsx"):
        setup = sheet.page_setup
        assert setup.paperSize == 9
        if setup.scale:
            width = sum(each.width * (each.max - each.min + 1) for each in sheet.column_dimensions.values())
            # A digit of the widest font that may stand in for ours is 6.37 points.
            assert (sheet.title, setup.scale) == ("Summary", 80) and width * 6.37 * 0.8 <= 595 - 2 * 0.4 * 72
        else:
            assert (sheet.sheet_properties.pageSetUpPr.fitToPage, setup.fitToHeight) == (True, 0)
        if sheet.title in ("Findings", "All rows", "Changeover", "Refunds"):
            assert sheet.freeze_panes and sheet.auto_filter.ref and sheet.print_title_rows


def test_the_refund_list(check):
    february = {"period_start": "2017-01-13", "period_end": "2017-02-12", "usage": 0, "total": 700}
    check(bill(total=8121), bill(**february), bill(customer_id="2"), output="r.xlsx")
    [line] = sheet_records("r.xlsx", "Refunds")
    assert [line[key] for key in ("Customer", "Bills", "Months", "Overcharged", "Undercharged")] == [
        "0001",
        2,
        "2017-01, 2017-02",
        100,
        45,
    ]


def test_the_evidence(cli):
    export, notice = SAMPLES / "chain" / "invoices.xlsx", SAMPLES / "chain" / "notice.xlsx"
    cli("check", export, "--tariffs", notice, "-o", "r.xlsx", "--lang", "ja")
    evidence = sheet_text("r.xlsx", "証跡")
    for path in (export, notice):
        assert f"{path.name}\nSHA-256: {hashlib.sha256(path.read_bytes()).hexdigest()}" in evidence
    wanted = (
        "作成 確認 承認",
        "請求明細: 40 行",
        reconcile.__version__,
        "reconcile check",
        "標準の解釈 値引きは、約款に書かれたものだけを適用する",
        "確認していないこと",
    )
    assert [text for text in wanted if text not in evidence] == []
    # Only the rates of the two wrong bills are to be ticked. The others are among the rates.
    assert evidence.count("□ 料金表") == 2 and "料金表A 20 m3 以下" in sheet_text("r.xlsx", "適用単価")


def test_past_excels_last_row_nothing_is_dropped_silently(check, monkeypatch):
    monkeypatch.setattr(check_job, "EXCEL_ROWS", 4)
    check(*(bill(customer_id=number, total=8021 + number) for number in range(5)), output="r.xlsx")
    assert "all the rows are in r.csv" in sheet_text("r.xlsx", "Summary")
    assert (len(read_csv("r.csv")), len(sheet_records("r.xlsx", "Findings"))) == (5, 4)
    assert "All rows" not in openpyxl.load_workbook("r.xlsx").sheetnames


def test_the_results_csv(check):
    check(bill(paid_date="2017-02-23", late_charge=20), csv="r.csv", lang="ja")
    assert Path("r.csv").read_bytes().decode() == (
        "\ufefffile,sheet,source_row,customer_id,tariff,period_start,period_end,usage,status,billed_total,expected_total,difference,"
        "expected_unit_price,expected_tax,expected_due_date,billed_late_charge,expected_late_charge,codes,note,message,"
        "basis,estimated_total,decision,sampled,source_cell,cause_id,payment,paid_amount,page\r\n"
        "bills.csv,,2,0001,yamanashi-water-heater,2016-12-13,2017-01-12,52,ok,8021,8021,0,136.24,594,2017-02-13,20,20,,,,tariff,,,,,,,,\r\n"
    )


@pytest.mark.parametrize("odd", ["100%", "%s %d", " a", "a ", "a\u3000", "<&>", "_x0041_", "a\nb"])
def test_a_column_of_all_rows_keeps_odd_text_whether_it_repeats_or_not(check, odd):
    own = [f"n{n}" for n in range(39)] + [odd]
    check(*(bill(customer_id=n, same=odd, own=text) for n, text in enumerate(own)), output="r.xlsx")
    rows = sheet_records("r.xlsx", "All rows")
    assert [(row["same"], row["own"]) for row in rows] == [(odd, text) for text in own]
