"""Tax, percentages and caps in notices and forms. 試験ガス and its rates are invented."""

from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.intake.tariffs.files import load_tariffs, stated
from tests.intake.books import book
from tests.support import tariff_text

TITLE = ["試験ガス 一般料金 2026年11月検針分"]
HEADER = ["使用量", "基本料金", "単位料金"]
TABLES = [["20m3まで", 858, 228.5], ["20m3超", 1232, 209.8]]
FLAT = ["事業者", "契約", "検針月", "基本料金", "調整単位料金"]
FLAT_ROW = ["試験ガス", "一般料金", "2026-11", 1232, 209.8]
# 1,232 + 209.80 x 50, and that with a tenth added.
PLAIN, TAXED = 11722, 12894


def total(*tariffs, usage=50, **more):
    return reconcile.quote(
        "試験ガス 一般料金", "2026-10-11", "2026-11-10", usage, tariffs=tariffs, **more
    ).total


@pytest.mark.parametrize(
    ("note", "expected"),
    [
        ("※価格はすべて税抜です。", TAXED),
        ("上記料金には消費税は含まれておりません。", TAXED),
        ("（注）税別", TAXED),
        ("※別途消費税がかかります。", TAXED),
        ("※価格はすべて税込です。", PLAIN),
        ("※（ ）内の金額は税抜です。", PLAIN),
        ("※平均原料価格は税抜です。", PLAIN),
        ("※延滞利息は、料金の税抜額にかかります。", PLAIN),
    ],
)
def test_a_footnote_may_say_that_prices_are_before_tax(note, expected):
    turned = [list(cells) for cells in zip(HEADER, *TABLES, strict=True)]
    for rows in ([TITLE, HEADER, *TABLES], [TITLE, *turned], [FLAT, FLAT_ROW]):
        assert total(book([*rows, [note]])) == expected


def before_tax():
    rates = "{ up_to = 20, basic = 858, unit = 228.50 }, { basic = 1232, unit = 209.80 }"
    text = tariff_text(rates, "included = false", utility='"試験ガス"', name='"一般料金"')
    Path("t.toml").write_text(text, encoding="utf-8")
    return Path("t.toml")


@pytest.mark.parametrize(
    ("says", "first", "second", "expected", "decided"),
    [
        # 1,243 + 212.80 x 47 is 11,244, and its tax 1,124.
        ("", (869, 231.5), (1243, 212.8), 12368, "read as before tax"),
        # 1,232 + 209.80 x 47 is 11,092, and its tax 1,109.
        ("(税込)", (943.8, 251.35), (1355.2, 230.78), 12201, "brought back"),
        ("", (943.8, 251.35), (1355.2, 230.78), 12201, "brought back"),
        # 1,232 + 212.87 x 47 is 11,236, and its tax 1,123. At the printed prices it would be 12,360.
        ("(税込)", (943.8, 254.727), (1355.2, 234.157), 12359, "brought back"),
        # 212.82 with tax, cut or rounded: 11,234 and 1,123.
        ("(税込)", (943.8, 254.67), (1355.2, 234.1), 12357, "brought back"),
        # Either 212.87 cut or 212.86 rounded, so 1,355.20 + 234.15 x 47.
        ("(税込)", (943.8, 254.72), (1355.2, 234.15), 12360, "cannot be told for certain"),
        # 1,366 + 230.78 x 47.
        ("", (955, 251.35), (1366, 230.78), 12212, "as including tax"),
        ("(税込)", (869, 231.5), (1243, 212.8), 11244, "as including tax"),
    ],
)
def test_a_notice_over_a_tariff_before_tax(says, first, second, expected, decided):
    header = [HEADER[0], *(name + says for name in HEADER[1:])]
    paths = [before_tax(), book([TITLE, header, ["20m3まで", *first], ["20m3超", *second]])]
    assert total(*paths, usage=47) == expected
    assert any(decided in notice.text("en") for notice in load_tariffs(paths).notices)


@pytest.mark.parametrize(
    "cells",
    [
        ("1,232円（税抜1,120円）", "209.8円（税抜190.73円）"),
        ("1120円(税込1232円)", "190円73銭(税込209円80銭)"),
    ],
)
def test_both_prices_in_one_cell(cells):
    assert total(book([TITLE, HEADER, ["一律", *cells]])) == PLAIN


def test_a_lone_price_is_not_taken_with_tax_beside_one_that_is_first_printed_before_it():
    assert total(book([TITLE, HEADER, ["一律", "1,232円（税抜1,120円）", 209.8]])) == PLAIN
    with pytest.raises(reconcile.ReconcileError, match="whether this one includes tax"):
        total(book([TITLE, HEADER, ["一律", "1120円(税込1232円)", 190.73]]))


@pytest.mark.parametrize("title", ["ガス料金のお知らせ（一般料金）", "一般料金のお知らせ（税込料金）"])
def test_the_contract_within_a_titles_words(title):
    assert total(book([["試験ガス株式会社"], [f"令和8年11月検針分 {title}"], HEADER, *TABLES])) == PLAIN


def test_base_prices_alone_are_refused_for_that():
    with pytest.raises(reconcile.ReconcileError, match="only base unit prices"):
        total(book([TITLE, ["基本料金", "基準単位料金", "原料費調整額"], [1232, 204.8, 5]]))


@pytest.mark.parametrize("header", ["割引率", "エコ割引率"])
def test_a_percentage_that_excel_stored_as_a_fraction_is_never_taken_in_silence(header):
    options = {"options": ["エコ"]} if "エコ" in header else {}
    for cell, off in ((3, 351), ("3%", 351), ("0.3%", 35)):
        assert total(book([[*FLAT, header], [*FLAT_ROW, cell]]), **options) == PLAIN - off
    stored = book([[*FLAT, header], [*FLAT_ROW, 0.03]])
    if options:
        with pytest.raises(reconcile.ReconcileError, match=r"F2.*stores a typed 3% as 0\.03"):
            total(stored)
    else:  # A notice of format 1 still loads.
        assert "0.03 looks too small" in load_tariffs([stored]).notices[0].text("en")


@pytest.mark.parametrize("cap", ["エコ割引上限", "エコ割の上限額(円)"])
def test_a_named_discounts_cap(cap):
    path = book([[*FLAT, cap, "エコ割引率"], [*FLAT_ROW, 300, 3]])
    assert (total(path), total(path, options=["エコ"])) == (PLAIN, PLAIN - 300)
    assert "no effect" in load_tariffs([book([[*FLAT, cap], [*FLAT_ROW, 300]])]).notices[0].text("en")


def english_form(cli, discount, **terms):
    Path("in").mkdir()
    cli("template", "tariff", "-o", "in/f.xlsx", "--lang", "en")
    form = openpyxl.load_workbook("in/f.xlsx")
    terms |= {"utility": "試験ガス", "name": "一般料金", "effective": "2024-04-01", "tax.percent": 10}
    for label, value, _ in form["Terms"].iter_rows(min_row=4):
        value.value = terms.get(label.value, value.value)
    for name, line in (("Rates", {"basic": 1232, "unit": 209.8}), ("Discounts", {"name": "割引"} | discount)):
        for cell in form[name][3]:
            form[name].cell(4, cell.column, line.get(cell.value))
    form.save("in/f.xlsx")
    return Path("in/f.xlsx")


def test_the_english_form_alone_and_in_a_folder(cli):
    path = english_form(cli, {"yen": 110})
    assert total(path) == total(path.parent) == PLAIN - 110


def test_the_form_refuses_a_discounts_stored_percentage(cli):
    with pytest.raises(reconcile.ReconcileError, match="stores a typed 3%"):
        total(english_form(cli, {"percent": 0.03}))


@pytest.mark.parametrize(
    "term", ["discount.percent", "payment.late_percent", "payment.interest_percent_per_day"]
)
def test_a_small_percentage_among_the_terms_of_format_1_loads_with_a_warning(cli, term):
    ran = cli("tariffs", "validate", english_form(cli, {"percent": 3}, **{term: 0.0003}))
    assert ran.status == 0 and "looks too small" in ran.err


def test_a_utilitys_workbook_in_english_and_in_a_folder(cli):
    more = '[[discounts]]\nname = "定額"\nyen = 110\n[[discounts]]\nname = "定率"\npercent = 0.3'
    text = tariff_text("{ basic = 1232, unit = 209.80 }", more, utility='"試験ガス"', name='"一般料金"')
    Path("t.toml").write_text(text, encoding="utf-8")
    Path("in").mkdir()
    ran = cli("tariffs", "export", "試験ガス", "--tariffs", "t.toml", "-o", "in/u.xlsx", "--lang", "en")
    assert ran.status == 0, ran.err
    assert total(Path("in")) == PLAIN - 110 - 35
    [(_, written)], [(_, read)] = (load_tariffs([Path(name)]).supplied for name in ("t.toml", "in"))
    assert stated(written) == stated(read)


def test_a_months_tables_are_all_before_tax_or_all_with_it(cli):
    lines = ["事業者,契約,検針月,使用量の上限,基本料金,単位料金,税抜"]
    lines += [f"試験ガス,一般料金,2026-10,{table}" for table in ("20,800,210,有", ",1000,200,無")]
    Path("n.csv").write_text("\n".join(lines), encoding="utf-8")
    assert "different value" in cli("tariffs", "validate", "n.csv").err
