"""Every rule of a changeover can be entered in both Excel forms. The tariffs are invented."""

from datetime import date
from typing import get_args

import openpyxl
import pytest

from reconcile.core.messages import say, show
from reconcile.intake.tariffs.book_sheets import EDITIONS
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.intake.tariffs.form_terms import BY_KEY
from reconcile.report.text.terms import terms_of
from reconcile.tariff.terms import Changeover
from tests.intake.books import book

RULES = """[changeover]
rule = "by-calorific-value"
earlier_until = 2021-11-30
old_mj = 43.14
new_mj = 45
cut_side = "old"
usage_rounding = "half-up 0.1"
basic = "shared"
basic_rounding = "none"
side_rounding = "down 1000"
tables = "each-side-monthly"
old_prices_month = "2021-10"
new_prices_until = "period-end"
earlier_sample = "reconstructed"
"""


def latest(path):
    return load_tariffs([path]).supplied[-1][1]


def said(terms):
    return {key: getattr(terms, key) for key in terms.model_fields_set}


def form(*terms):
    first = [["事業者", "架空ガス"], ["契約名", "一般"], ["実施日", date(2021, 11, 1)], ["消費税率(%)", 10]]
    return book(
        {"基本": [["項目", "入力"], *first, *terms], "料金表": [["基本料金", "基準単位料金"], [900, 100]]}
    )


def utility(shared=(), columns=(), cells=(), exceptions=()):
    return book(
        {
            "共通": [["項目", "入力"], ["事業者", "架空ガス"], ["消費税率(%)", 10], *shared],
            "契約": [["契約名", "別名"], ["一般"]],
            "版": [["契約名", "実施日", *columns], ["", date(2020, 1, 1)], ["", date(2021, 11, 1), *cells]],
            "料金表": [["契約名", "基本料金", "基準単位料金"], ["一般", 900, 100]],
            "個別の条件": [["契約名", "適用する版", "項目", "入力"], *exceptions],
        }
    )


@pytest.mark.usefixtures("no_help_sheets")
def test_no_key_of_a_changeover_lacks_its_line_or_its_drop_down(cli):
    for kind in ("tariff", "utility"):
        assert cli("template", kind, "-o", f"{kind}.xlsx", "--lang", "ja").status == 0
    terms, editions = (
        openpyxl.load_workbook("tariff.xlsx")["基本"],
        openpyxl.load_workbook("utility.xlsx")["版"],
    )
    for name, field in Changeover.model_fields.items():
        label = say(f"term.changeover-{name}", "ja")
        assert f"changeover.{name}" in BY_KEY and f"changeover.{name}" in EDITIONS.by_key
        for sheet, step in ((terms, (0, 1)), (editions, (1, 0))):
            (cell,) = (cell.offset(*step) for row in sheet.iter_rows() for cell in row if cell.value == label)
            lists = [
                v for v in sheet.data_validations.dataValidation if v.type == "list" and cell.coordinate in v
            ]
            is_choice = all(isinstance(value, str) for value in get_args(field.annotation) or [None])
            assert bool(lists) == (is_choice or "rounding" in name or "prices" in name), name


@pytest.mark.parametrize("lang", ["ja", "en"])
def test_what_a_report_prints_is_read_by_both_forms(tariff, lang):
    edition = latest(tariff(more=RULES, effective="2021-11-01"))
    assert edition.changeover.model_fields_set == set(Changeover.model_fields)
    printed = {show(title, lang): text for title, text in terms_of(edition, lang)}
    pairs = [part.split(": ") for part in printed[say("evidence.terms-changeover", lang)].split(" / ")]
    labels, cells = zip(*pairs, strict=True)
    assert said(latest(form(*pairs)).changeover) == said(edition.changeover)
    assert said(latest(utility(columns=labels, cells=cells)).changeover) == said(edition.changeover)
    rows = [["", date(2021, 11, 1), *pair] for pair in pairs]
    assert said(latest(utility(exceptions=rows)).changeover) == said(edition.changeover)


def test_the_names_that_earlier_reports_printed_are_read():
    edition = latest(
        form(["方法", "日数按分"], ["基本料金", "変更後の額"], ["料金表の選び方", "全体の使用量"])
    )
    assert said(edition.changeover) == {"rule": "by-days", "basic": "new", "tables": "whole"}
    assert latest(form(["料金表の選び方", "稼働率"])).table_by == "load-factor"


def test_a_shared_line_of_an_earlier_form_is_for_the_editions_that_have_a_changeover():
    path = utility([["切替え時の基本料金", "常に按分"]], ["切替えの方法"], ["日数按分"])
    first, second = (edition.changeover for _, edition in load_tariffs([path]).supplied)
    assert first is None and second.basic == "shared"


def test_a_month_of_import_prices_in_place_of_the_reading_month_is_warned_of(cli):
    path = form(["切替えの方法", "日数按分"], ["旧約款側の原料価格の月", "2021年7月"])
    assert "reading month" in cli("tariffs", "validate", path).err
    path = form(["切替えの方法", "日数按分"], ["旧約款側の原料価格の月", "前月"])
    assert "B7" in (error := cli("tariffs", "validate", path).err) and "period-end" in error
