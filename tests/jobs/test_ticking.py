"""From plausible to proved: the sheet of rates to tick."""

import shutil
from collections import Counter
from datetime import date
from fractions import Fraction as F
from pathlib import Path
from random import Random

import openpyxl
import pytest

import reconcile
from devtools.unpriced import INVENTED, TOHO, chain, households, rates_in, row_of, total, true_prices
from tests.support import DATA, read_csv, write_csv

SHEET, SAVED = "rates-to-confirm.xlsx", DATA / "saved-sheets"


def export(path="bills.csv", utility=TOHO, month=(2026, 6), usages=(12, 35, 64, 110, 150, 230, 310, 480)):
    # June's are those from which the sheet stored in format 1 was made.
    prices = true_prices(Random(1)) | {(2026, 6): (86730, 89550)}
    rates = (utility.tables, 0) if utility in INVENTED else rates_in(utility, month, prices)
    rows = [
        row_of(n, utility, date(*month, 15), 30, usage, total(*rates, usage))
        for n, usage in enumerate(usages)
    ]
    return write_csv(path, rows)


def edit(path, change=lambda row: {"ticked": "○"}, sheet="Notice"):
    """`change` takes a row by its headers, and returns the cells to write. Returns the rows."""
    book = openpyxl.load_workbook(path)
    headers, *rows = book[sheet].iter_rows(min_row=3)
    records = [{header.value: cell for header, cell in zip(headers, row, strict=True)} for row in rows]
    for record in records:
        for key, value in (change({key: cell.value for key, cell in record.items()}) or {}).items():
            record[key].value = value
    book.save(path)
    return [{key: cell.value for key, cell in record.items()} for record in records]


def bases(path="bills.csv", **options):
    return [(row.status, row.basis) for row in reconcile.check(path, **options)]


def test_only_ticked_rows_prove_and_the_others_stay_estimates(cli):
    cli("check", export())
    assert set(bases(tariffs=SHEET)) == {("unverifiable", "estimate")}
    edit(SHEET, lambda row: row["table"] in "BD" and {"ticked": "✓"})
    assert [status == "ok" for status, _ in bases(tariffs=SHEET)] == [0, 1, 0, 1, 1, 1, 0, 0]
    assert set(bases(tariffs=SHEET)) == {("ok", "notice"), ("unverifiable", "estimate")}
    edit(SHEET)
    assert set(bases(tariffs=SHEET)) == {("ok", "notice")}


def test_a_corrected_row_shows_a_mistake_common_to_all(cli):
    cli("check", export(usages=(30, 40, 50)))
    edit(SHEET, lambda row: {"ticked": "○", "unit_price": round(row["unit_price"] - 1, 2)})
    assert [row.difference for row in reconcile.check("bills.csv", tariffs=SHEET)] == [30, 40, 50]


@pytest.mark.parametrize("lang", ["ja", "en"])
def test_learnt_tables_prove_every_bill_once_ticked(cli, lang):
    made = [*households(4, 1500, 2, 0.01), *chain(4, 9, (2026, 9), 4, 0)]
    write_csv(
        "bills.csv",
        [one.row | {"お客さま番号": f"{one.row['ガス会社']}{one.row['お客さま番号']}"} for one in made],
    )
    assert cli("tariffs", "learn", "bills.csv", "-o", "n.xlsx", "--lang", lang).status == 0
    edit("n.xlsx", lambda row: {next(iter(row)): "○"}, {"ja": "単価表", "en": "Notice"}[lang])
    rows = list(reconcile.check("bills.csv", tariffs="n.xlsx"))
    proved = [
        (row.expected_total, one.right) for row, one in zip(rows, made, strict=True) if row.basis == "notice"
    ]
    assert len(proved) > 0.99 * len(made) and all(expected == right for expected, right in proved)


def test_usages_that_were_not_learnt_are_not_proved_by_a_tick(cli):
    cli("check", export(utility=INVENTED[0], usages=(*range(20, 67), 400)))
    rows = edit(SHEET)
    assert [(row["up_to"], row["unit_price"]) for row in rows] == [(66, 207.43), (None, None)]
    assert Counter(bases(tariffs=SHEET)) == {("ok", "notice"): 47, ("unverifiable", None): 1}
    edit(SHEET, lambda row: row["up_to"] is None and {"basic": 5720, "unit_price": 177.34})
    assert set(bases(tariffs=SHEET)) == {("ok", "notice")}


def test_prices_before_tax_are_written_as_such(cli):
    rows = read_csv(export(utility=INVENTED[0], usages=range(20, 67)))
    cli(
        "check",
        write_csv("bills.csv", [row | {"ガス料金": int(int(row["ガス料金"]) * F("1.1"))} for row in rows]),
    )
    assert [(row["unit_price"], row["before_tax"]) for row in edit(SHEET)] == [(207.43, "○")]
    assert set(bases(tariffs=SHEET)) == {("ok", "notice")}


def test_a_working_folder_picks_up_its_filled_in_sheets(cli, tmp_path):
    cli("init")
    Path("june").mkdir()
    june = export("june/bills.csv")

    def statuses(*given):
        assert cli("check", *given, "--csv", "r.csv").status == 0
        return Counter(row["status"] for row in read_csv("r.csv"))

    assert statuses(june) == {"unverifiable": 8}
    edit(SHEET, lambda row: row["table"] == "D" and {"ticked": "○"})
    assert statuses(june) == {"ok": 3, "unverifiable": 5}
    assert not list(tmp_path.rglob("*_2.xlsx"))
    assert statuses(june, "--no-settings") == {"unverifiable": 8}
    # A sheet from `tariffs learn` is known under any name, and may repeat another's rows.
    cli("tariffs", "learn", june, "-o", "any name.xlsx", "--no-settings")
    edit("any name.xlsx")
    assert statuses(june) == statuses("june") == {"ok": 8}
    assert cli("check", "june", "--strict").status == 0


def test_filled_in_prices_are_picked_up_too(cli):
    cli("init")
    rows = [
        row | {"ガス会社": "東京ガス", "契約種別": "一般料金(東京地区等)"}
        for row in (one.row for one in chain(1, 1, (2026, 1), 1, 0))
    ]
    cli("check", write_csv("bills.csv", rows))
    lng, lpg = true_prices(Random(1))[2026, 1]
    edit(SHEET, lambda row: row["from"] and {"lng": lng, "lpg": lpg}, "Import prices")
    cli("check", "bills.csv", "--csv", "r.csv")
    assert [(row["status"], row["basis"]) for row in read_csv("r.csv")] == [("ok", "tariff")]


def test_a_second_round_of_ticking_keeps_each_rows_limit(cli):
    export(utility=INVENTED[0], usages=range(1, 150))
    cli("tariffs", "learn", "bills.csv", "-o", "a.xlsx")
    edit("a.xlsx", lambda row: row["unit_price"] == 207.43 and {"ticked": "○"})
    cli("check", "bills.csv", "--tariffs", "a.xlsx")
    offered = [(row["ticked"], row["up_to"], row["unit_price"]) for row in edit(SHEET, lambda row: None)]
    assert offered == [(None, 18, 231.45), ("○", 67, 207.43), (None, 149, 191.55), (None, None, None)]
    edit(SHEET)
    assert set(bases(tariffs=["a.xlsx", SHEET])) == {("ok", "notice")}


def test_saved_sheets_that_put_a_limit_in_two_places_accuse_no_bill():
    """The second offered 37 for the limit of 18, and with the first it proved 19 right bills wrong."""
    found = bases(
        export(utility=INVENTED[0], usages=range(1, 150)), tariffs=list(SAVED.glob("*_to_tick.xlsx"))
    )
    assert [status for status, _ in found] == ["unverifiable"] * 67 + ["ok"] * 82


def test_a_saved_sheet_of_missing_prices_still_loads(cli):
    row = next(chain(1, 1, (2026, 1), 1, 0)).row | {
        "ガス会社": "東京ガス",
        "契約種別": "一般料金(東京地区等)",
    }
    saved = Path(shutil.copy(SAVED / "report_missing_prices.xlsx", "."))
    assert bases(write_csv("bills.csv", [row]), prices=saved) == [("ok", "tariff")]
    cli("init")
    assert cli("check", "bills.csv", "--strict").status == 0


def test_what_cannot_be_trusted_is_refused_with_its_cell(cli):
    for name in ("a.xlsx", "b.xlsx"):
        cli("tariffs", "learn", export(), "-o", name)
    edit("a.xlsx", lambda row: {"ticked": "x"})
    with pytest.raises(reconcile.ReconcileError, match=r"a\.xlsx.*A4"):
        bases(tariffs="a.xlsx")
    edit("a.xlsx")
    edit("b.xlsx", lambda row: {"ticked": "○", "basic": row["basic"] + 1})
    with pytest.raises(reconcile.ReconcileError, match="ticked with other figures"):
        bases(tariffs=["a.xlsx", "b.xlsx"])
    assert cli("tariffs", "learn", "bills.csv", "-o", "a.xlsx").status == 2
    assert "no rates to learn" in cli("tariffs", "learn", export(utility=INVENTED[0], usages=[20])).err


def test_a_sheet_stored_in_format_1_still_opens():
    assert Counter(bases(export(), tariffs=DATA / "rates-to-tick-1.xlsx"))["ok", "notice"] == 3


def notice(path, *tables):
    names = {"utility": "架空ガス", "tariff": "架空契約", "reading_month": "2021-06", "basic": 1000}
    return write_csv(path, [names | table for table in tables])


def june_total(usage, *tariffs):
    return reconcile.quote("test", "2021-06-01", "2021-06-30", usage, tariffs=tariffs).total


def test_a_ticked_block_is_not_used_over_an_unticked_one(tariff):
    folder = tariff(
        "{ up_to = 5, basic = 1000, unit = 200 }, { basic = 1000, unit = 100 }", top="blocks = true"
    )
    sheet = notice("n.csv", {"up_to": 5, "unit_price": 210, "ticked": ""}, {"unit_price": 110, "ticked": "○"})
    assert june_total(10, folder, sheet) == 1000 + 5 * 200 + 5 * 100


def test_a_notice_that_was_typed_outranks_a_ticked_one(tariff):
    sheets = notice("a.csv", {"unit_price": 210, "ticked": "○"}), notice("b.csv", {"unit_price": 220})
    assert june_total(1, tariff(), *sheets) == 1220
