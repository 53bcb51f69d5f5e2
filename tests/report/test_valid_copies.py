"""A marked copy opens in Excel, and its verdicts sort with their bills. The bills are invented."""

from contextlib import contextmanager
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest
import xlsxwriter
from openpyxl.pivot.cache import CacheDefinition, CacheSource, WorksheetSource
from openpyxl.pivot.table import Location, TableDefinition

import reconcile
from tests.report.packages import faults_in
from tests.report.test_annotated import HEADS
from tests.support import rewrite_zip, sheet_rows, through_libreoffice

ROWS = [
    [name, "test", "2020-01-11", "2020-02-10", 50, 1000, total]
    for name, total in (("1", 11000), ("2", 11500))
]
VERDICT = ["Status", "Expected", "Difference", "Cause", "Message"]
TYPES = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'


@pytest.fixture
def copy(tariff):
    def mark():
        reconcile.check("b.xlsx", tariffs=tariff(), annotate=True)
        assert faults_in("b_annotated.xlsx") == []
        return openpyxl.load_workbook("b_annotated.xlsx")

    return mark


def columns(*names):
    return [{"header": name} for name in names]


@contextmanager
def with_table(cells="A2:G4", **options):
    with xlsxwriter.Workbook("b.xlsx") as book:
        sheet = book.add_worksheet("2月 請求")
        sheet.add_table(cells, {"name": "Bills", "data": ROWS, "columns": columns(*HEADS)} | options)
        yield book, sheet


def values(cells):
    return [cell.value for cell in cells]


def add_parts(changes, parts):
    def changed(name, content):
        old, new = changes.get(name, ("", ""))
        assert old.encode() in content
        return content.replace(old.encode(), new.encode(), 1)

    rewrite_zip(Path("b.xlsx"), changed)
    with ZipFile("b.xlsx", "a") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def links(*each):
    listed = (
        f'<Relationship Id="{id_}" Type="{TYPES}/{kind}" Target="{to}"{more}/>'
        for id_, kind, to, more in each
    )
    return f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{"".join(listed)}</Relationships>'


def test_the_verdicts_join_the_table(copy):
    with with_table():
        pass
    sheet = copy().active
    table = sheet.tables["Bills"]
    assert (table.ref, table.autoFilter.ref, table.column_names) == ("A2:L4", "A2:L4", [*HEADS, *VERDICT])
    assert values(sheet[4])[7:10] == ["Wrong (overcharged)", 11000, 500]


def test_a_table_with_totals_a_sort_and_a_column_of_one_of_our_names(copy):
    own = [{"header": HEADS[0], "total_string": "合計"}, *columns(*HEADS[1:], "CAUSE")]
    with with_table("A2:H5", total_row=True, columns=own):
        pass
    sort = '<sortState ref="A3:H4"><sortCondition ref="G3:G4"/></sortState><tableColumns'
    add_parts({"xl/tables/table1.xml": ("<tableColumns", sort)}, {})
    table = copy().active.tables["Bills"]
    assert (table.ref, table.autoFilter.ref, table.sortState.ref) == ("A2:M5", "A2:M4", "A3:M4")
    assert table.column_names[-2] == "Cause2" and table.tableColumns[8].totalsRowLabel == "Skipped"


def test_a_table_without_a_header_of_its_own(copy):
    with with_table("A3:G4", header_row=False) as (_, sheet):
        sheet.write_row("A2", HEADS)
    sheet = copy().active
    assert sheet.tables["Bills"].ref == "A3:L4" and values(sheet["H"])[1:] == [
        "Status",
        "Agrees",
        "Wrong (overcharged)",
    ]


def test_tables_of_different_widths_one_above_the_other(copy):
    with with_table() as (_, sheet):
        more = [["3", *ROWS[0][1:], "本店"]]
        sheet.add_table("A7:H8", {"name": "More", "data": more, "columns": columns(*HEADS, "店舗名")})
    sheet = copy().active
    assert dict(sheet.tables.items()) == {"Bills": "A2:M4", "More": "A7:M8"}
    assert (sheet["H2"].value, sheet["I4"].value, sheet["I8"].value) == (
        "Column",
        "Wrong (overcharged)",
        "Agrees",
    )


def with_things_beside():
    with with_table() as (book, sheet):
        sheet.merge_range("A1:J1", "ガス料金一覧")
        sheet.add_table("I2:J3", {"name": "Side", "data": [["係数", 2]], "columns": columns("項目", "値")})
        sheet.write_formula("L3", '=SUM(G3:G4)/$J$3/1000&"J3"', None, "11.25J3")
        sheet.write_url("L4", "internal:集計!A1")
        sheet.set_column("F:J", 21)
        sheet.data_validation("J3", {"validate": "integer", "criteria": ">", "value": "=K3"})
        sheet.conditional_format("J3", {"type": "formula", "criteria": "=J3>G3"})
        sheet.print_area("A1:L4")
        book.define_name("factor", "='2月 請求'!$J$3")
        other = book.add_worksheet("集計")
        other.write_formula("A1", "=SUM('2月 請求'!J:J)+J3+LOG10(10)+factor+SUM(Side[値])", None, 7)
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "='2月 請求'!$J$3:$J$3"})
        sheet.insert_chart("N2", chart)


def test_what_stands_beside_the_table_moves_over_with_its_references(copy):
    with_things_beside()
    book = copy()
    sheet = book.active
    assert dict(sheet.tables.items()) == {"Bills": "A2:L4", "Side": "N2:O3"}
    assert (sheet["Q3"].value, sheet["Q4"].hyperlink.ref) == ('=SUM(G3:G4)/$O$3/1000&"J3"', "Q4")
    assert book["集計"]["A1"].value == "=SUM('2月 請求'!O:O)+J3+LOG10(10)+factor+SUM(Side[値])"
    assert book.defined_names["factor"].attr_text == "'2月 請求'!$O$3" and str(sheet.merged_cells) == "A1:O1"
    [validation], [conditional] = sheet.data_validations.dataValidation, sheet.conditional_formatting
    assert (str(validation.sqref), validation.formula1) == ("O3", "P3")
    assert (str(conditional.sqref), conditional.rules[0].formula) == ("O3", ["O3>G3"])
    [chart] = sheet._charts
    assert (chart.anchor._from.col, chart.series[0].val.numRef.f) == (18, "'2月 請求'!$O$3:$O$3")
    runs = [(run.min, run.max) for run in sheet.column_dimensions.values() if 21 <= run.width < 22]
    assert runs == [(6, 7), (13, 15)] and sheet.print_area.endswith("$A$1:$Q$4")


def test_the_moved_formulas_give_what_they_gave(copy, tmp_path):
    with_things_beside()
    copy()
    again = through_libreoffice(tmp_path / "b_annotated.xlsx")
    assert (sheet_rows(again, "2月 請求")[2][16], sheet_rows(again, "集計")) == ("11.25J3", [[7]])


def test_a_link_to_another_workbook_keeps_its_address(copy):
    with with_table():
        pass
    outside = ' TargetMode="External"'
    link = f'<Relationship Id="link" Type="{TYPES}/externalLink" Target="externalLinks/externalLink1.xml"/>'
    add_parts(
        {
            "xl/workbook.xml": (
                "<calcPr",
                '<externalReferences><externalReference r:id="link"/></externalReferences><calcPr',
            ),
            "xl/_rels/workbook.xml.rels": ("</Rel", f"{link}</Rel"),
        },
        {
            "xl/externalLinks/externalLink1.xml": f'<externalLink {MAIN} xmlns:r="{TYPES}"><externalBook r:id="rId1"/></externalLink>',  # noqa: E501
            "xl/externalLinks/_rels/externalLink1.xml.rels": links(
                ("rId2", "externalLinkPath", "file:///C:/master.xlsx", outside),
                ("rId1", "externalLinkPath", "master.xlsx", outside),
            ),
        },
    )
    assert [link.file_link.Target for link in copy()._external_links] == ["master.xlsx"]


def test_a_querys_table_becomes_a_plain_one_and_a_printers_settings_go(copy):
    with with_table() as (_, sheet):
        sheet.set_landscape()
    old = 'totalsRowShown="0"><autoFilter ref="A2:G4"/><tableColumns count="7"><tableColumn '
    add_parts(
        {
            "xl/tables/table1.xml": (
                old,
                f'tableType="queryTable" connectionId="1" {old}queryTableFieldId="1" ',
            ),
            "xl/worksheets/sheet1.xml": ("<pageSetup ", '<pageSetup r:id="rId9" '),
        },
        {},
    )
    assert copy().active.page_setup.orientation == "landscape"


def test_a_pivot_table_stays_unless_it_draws_on_a_connection(copy):
    with with_table():
        pass
    book = openpyxl.load_workbook("b.xlsx")
    own = CacheSource("worksheet", worksheetSource=WorksheetSource(name="Bills"))
    for number, source in enumerate((own, CacheSource("external", connectionId=1)), 1):
        place = Location(f"J{4 * number}:K{4 * number + 1}", 1, 1, 1)
        pivot = TableDefinition(name=f"P{number}", cacheId=number, dataCaption="値", location=place)
        pivot.cache = CacheDefinition(cacheSource=source)
        book.active.add_pivot(pivot)
    book.save("b.xlsx")
    assert [pivot.location.ref for pivot in copy().active._pivots] == ["O4:P5"]
