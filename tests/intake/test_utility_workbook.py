"""One workbook for a utility's tariffs. 架空ガス is invented."""

import shutil
from datetime import date

import openpyxl
import pytest

import reconcile
from reconcile.intake.tariffs.files import load_tariffs, stated
from tests.support import DATA

APRIL, NEXT_APRIL = date(2024, 4, 1), date(2025, 4, 1)
UTILITIES = sorted({family[-1].utility for family in load_tariffs([]).catalogue.editions.values()})


def rows(**changes):
    return {
        "契約": [{"契約名": "一般"}, {"契約名": "暖房", "別名": "あったか"}],
        "版": [{"実施日": APRIL}, {"契約名": "暖房", "実施日": NEXT_APRIL}],
        "料金表": [
            {"契約名": "一般", "基本料金": 1000, "基準単位料金": 200},
            {"契約名": "暖房", "基本料金": 2000, "基準単位料金": 150},
            {"契約名": "暖房", "適用する版": NEXT_APRIL, "基本料金": 2500, "基準単位料金": 150},
        ],
        "割引": [{"契約名": "暖房", "割引の名称": "エコ割", "割引率(%)": 10}],
    } | changes


@pytest.fixture
def book(cli, no_help_sheets):
    def fill(sheets):
        cli("template", "utility", "-o", "u.xlsx", "--lang", "ja")
        workbook = openpyxl.load_workbook("u.xlsx")
        for label, value, _ in workbook["共通"].iter_rows(min_row=4):
            value.value = {"事業者": "架空ガス", "消費税率(%)": 10, "支払期限までの日数": 20}.get(label.value)
        for name, lines in sheets.items():
            headers = [cell.value for cell in workbook[name][3]]
            for line in lines:
                assert set(line) <= set(headers)
                workbook[name].append([line.get(header) for header in headers])
        workbook.save("u.xlsx")
        return "u.xlsx"

    return fill


def quote(path, name, year):
    return reconcile.quote(name, f"{year}-05-11", f"{year}-06-10", 10, tariffs=path)


def totals(path):
    return [quote(path, name, year).total for name in ("架空ガス 一般", "あったか") for year in (2024, 2025)]


def test_a_revision_is_a_few_new_rows(book):
    assert totals(book(rows())) == [3000, 3000, 3500 - 350, 4000 - 400]


def test_a_discount_is_added_changed_or_ended_by_name(book):
    later = {"契約名": "暖房", "適用する版": NEXT_APRIL}
    for row, total in (
        ({"割引の名称": "長期割", "定額の割引": 100}, 4000 - 400 - 100),
        ({"割引の名称": "エコ割", "割引率(%)": 5}, 4000 - 200),
        ({"割引の名称": "エコ割", "廃止": "有"}, 4000),
    ):
        assert totals(book(rows(割引=[*rows()["割引"], later | row])))[2:] == [3150, total]
        shutil.move("u.xlsx", "used.xlsx")


def test_a_contracts_own_term_outranks_the_shared_one_until_it_is_reset(book):
    term = {"契約名": "暖房", "項目": "支払期限までの日数"}
    path = book(rows(個別の条件=[term | {"入力": 10}, term | {"適用する版": NEXT_APRIL, "入力": "既定"}]))
    due = [
        quote(path, *which).due_date for which in (("架空ガス 一般", 2025), ("暖房", 2024), ("暖房", 2025))
    ]
    # The last edition states no payment terms, and so borrows the nearest edition's.
    assert due == [date(2025, 6, 30), date(2024, 6, 20), date(2025, 6, 20)]


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        (
            {"割引": [{"契約名": "暖防", "割引の名称": "割", "定額の割引": 1}]},
            r"\[割引\].*A4.*not on the Contracts sheet",
        ),
        (
            {"割引": [{"適用する版": date(2025, 4, 2), "割引の名称": "割", "定額の割引": 1}]},
            "B4.*no edition of 2025-04-02",
        ),
        ({"割引": [{"割引の名称": "割", "廃止": "有"}]}, "No earlier edition has"),
        ({"割引": [{"割引の名称": "割", "割引率(%)": 300}]}, "sheet '割引' D4"),
        ({"版": [{"契約名": "暖房", "実施日": NEXT_APRIL}]}, "This contract has no edition"),
        ({"個別の条件": [{"項目": "支払期限の日数", "入力": 1}]}, "C4"),
        ({"個別の条件": [{"項目": "fuel", "入力": 1}, {"項目": "fuel.cap", "入力": 1}]}, "個別の条件"),
        ({"個別の条件": [{"項目": "割引率(%)", "入力": n} for n in (1, 2)]}, "different value"),
    ],
)
def test_a_fault_names_its_sheet_and_cell(book, changes, says):
    with pytest.raises(reconcile.ReconcileError, match=says):
        totals(book(rows(**changes)))


def editions_in(path):
    return {(e.id, e.effective): stated(e) for _, e in load_tariffs([path]).supplied}


@pytest.mark.parametrize(("utility", "lang"), [(u, ("ja", "en")[at % 2]) for at, u in enumerate(UTILITIES)])
@pytest.mark.sweep
def test_every_shipped_tariff_comes_back_from_its_workbook_unchanged(cli, tmp_path, utility, lang):
    assert cli("tariffs", "export", utility, "-o", "u.xlsx", "--lang", lang).status == 0
    loaded = load_tariffs([])
    shipped = [edition for id_ in loaded.catalogue.ids_of(utility) for _, edition in loaded.written(id_)]
    assert editions_in(tmp_path / "u.xlsx") == {(e.id, e.effective): stated(e) for e in shipped}
    ran = cli("tariffs", "validate", "u.xlsx")
    assert ran.status == 0 and all("do not meet" in line for line in ran.err.splitlines())


def test_a_users_files_are_gathered_with_each_thing_said_once(cli, tariff, tmp_path):
    discount = '[[discounts]]\nname = "{}"\nyen = 50\noption = "口座振替"\n'
    tariff(more=discount.format("甲") + discount.format("乙") + "[payment]\ndays = 20")
    tariff(
        more=discount.format("乙") + discount.format("甲") + "[payment]\ndays = 20", effective="2021-04-01"
    )
    folder = tariff(more='[[charges]]\nname = "手数料"\nprice = 110\nkind = "fee"', effective="2022-04-01")
    assert (
        cli("tariffs", "export", "架空ガス", "--tariffs", folder, "-o", "u.xlsx", "--lang", "ja").status == 0
    )
    assert editions_in(tmp_path / "u.xlsx") == editions_in(folder)
    assert openpyxl.load_workbook("u.xlsx")["料金表"].max_row == 4


def test_nothing_is_written_for_an_unknown_name_or_a_value_that_would_change(cli, tariff, tmp_path):
    assert "tariffs search" in cli("tariffs", "export", "どこかのガス", "-o", "u.xlsx").err
    folder = tariff("{ basic = 1000, unit = 200.12345678 }")
    assert "cannot hold exactly" in cli("tariffs", "export", "test", "--tariffs", folder, "-o", "u.xlsx").err
    assert not (tmp_path / "u.xlsx").exists()


def test_a_workbook_stored_in_format_1_still_opens():
    assert totals(DATA / "format-1" / "utility.xlsx") == [3000, 3000, 3150, 3600]
