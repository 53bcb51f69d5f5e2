"""Invented notices whose notes give a discount or leave a question, and the answers on the page."""

from pathlib import Path

import pytest

import reconcile
from reconcile import ReconcileError
from reconcile.core.months import Month
from reconcile.folder.settings import read_settings
from reconcile.folder.settings_editor import remember_readings
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.intake.tariffs.note_answers import ANSWERS_FILE
from reconcile.web.views import note_questions, preview, rates
from tests.intake.test_notice_notes import GROSS, NET, notice, statuses, taken_off
from tests.support import period, tariff_text, write_csv
from tests.web import test_rates
from tests.web.test_rates import PAGE, cell, drop, drop_bills, grid, saved

folder = test_rates.folder
OCTOBER, UNCLEAR = Month(2026, 10), "※政府の支援により{}円/m3を値引きします。"


@pytest.mark.parametrize(
    ("note", "option"),
    [
        ("口座振替のお客さまは、毎月55円（税込）を割り引きます。", "口座振替"),
        ("※口座振替でお支払いの場合、1か月あたり55円を値引きいたします。", "口座振替"),
        ("口座引き落としのお客さまには、ガス料金から55円を差し引いています。", "口座振替"),
        ("口座振替割引：55円/月", "口座振替"),
        ("口座振替のお客さまは55円引きです。\n値引き: 反映済み", "口座振替"),
        ("Web明細をご利用のお客さまは、毎月55円を割り引きます。", "Web明細"),
        ("「エコ割引」は、1契約につき55円です。", "エコ"),
    ],
)
def test_yen_off_each_bill_with_an_option_is_that_discount(note, option):
    assert statuses([GROSS - 55, GROSS], notice(note), options=option) == ["ok", "overcharged"]


@pytest.mark.parametrize(
    "note",
    [
        "口座振替のお客さまは、単位料金を2円割り引きます。",
        "口座振替のお客さまは、1m3あたり2円を割り引きます。",
        "口座振替とWeb明細のお客さまは、毎月55円を割り引きます。",
        "口座振替のお客さまは、初回に限り550円を割り引きます。",
        "当社のガスをご利用のお客さまは、毎月55円を割り引きます。",
    ],
)
def test_any_other_discount_is_asked_about(note):
    assert taken_off(notice(note)) == [None]


def office(folder, total, note, **more):
    about = {"utility": "試験ガス", "tariff": "一般料金", "billing_month": "2026-10", "usage": 30}
    check = drop_bills(folder, {"customer_id": 1, **about, "total": total, **more})
    saved(drop(folder, notice(note)).proposal)
    return check


def answer(folder, **typed):
    [asked] = cell(folder, "試験ガス", OCTOBER).questions
    form = {"utility": asked.utility, "month": str(asked.month), "note": asked.note}
    note_questions.answer(PAGE, folder, form | typed)


@pytest.mark.parametrize(
    ("note", "typed", "total"),
    [
        (UNCLEAR.format(14), {"means": "nothing"}, GROSS),
        (UNCLEAR.format(14), {"means": "per-m3", "figure": "１４円"}, NET),
        # 3% of 8,313 is 249.39.
        ("上記の料金から3%を割引します。", {"means": "percent", "figure": "3"}, GROSS - 249),
        (
            "=会員さまは最大110円を割引します。",
            {"means": "per-bill", "figure": "110", "option": "会員"},
            GROSS - 110,
        ),
    ],
)
def test_a_button_answers_a_note_and_can_be_taken_back(folder, note, typed, total):
    check = office(folder, total, note, options=typed.get("option", ""))
    assert grid(folder) == {("試験ガス", 10): {"in-doubt": 1}}
    answer(folder, **typed)
    assert test_rates.statuses(check) == {"ok": 1}
    note_questions.take_back(PAGE, folder, *note_questions.given(folder))
    assert test_rates.statuses(check) == {"unverifiable": 1}


@pytest.mark.parametrize(("figure", "november"), [("14", 18), ("12", None)])
def test_an_answer_serves_later_months_with_the_notes_own_figure(folder, figure, november):
    office(folder, NET, UNCLEAR.format(14))
    answer(folder, means="per-m3", figure=figure)
    answers = folder / "tariffs" / ANSWERS_FILE
    assert taken_off(notice(UNCLEAR.format(18), month=(2026, 11)), answers) == [november]
    assert taken_off(notice("※当社独自の値引きは14円です。", month=(2026, 11)), answers) == [None]


def test_a_note_that_was_about_another_month_is_asked_again_in_that_month(folder):
    note = "政府の支援により、10月使用分は14円/m3を値引きします。"
    office(folder, GROSS, note)
    answer(folder, means="nothing")
    answers = folder / "tariffs" / ANSWERS_FILE
    assert taken_off(notice(note), answers) == [0]
    assert taken_off(notice(note, month=(2026, 11)), answers) == [None]


def test_a_bad_figure_is_refused_and_so_is_a_damaged_list(folder):
    office(folder, NET, UNCLEAR.format(14))
    for figure in ("", "0", "-3", "1400", "abc"):
        with pytest.raises(ReconcileError, match="Type what comes off"):
            answer(folder, means="per-m3", figure=figure)
    with pytest.raises(ReconcileError, match="cannot be read"):
        taken_off(notice(), write_csv(ANSWERS_FILE, [{"a": 1}]))


def test_a_later_table_says_why_it_changes_nothing_and_can_replace_the_earlier(folder):
    office(folder, GROSS, UNCLEAR.format(14))
    proposal = drop(folder, notice("値引き: 反映済み", name="later.csv")).proposal
    shown = preview.preview(PAGE, proposal)
    assert [each.key for each in shown.said] == ["onnote.earlier-stands"] and len(shown.questions) == 1
    assert saved(proposal._replace(withdrawing=shown.rivals)).effects.counts == {"proved": 1}


def test_a_months_subsidy_can_be_typed_though_no_bill_asks_for_it(folder):
    about = {"utility": "試験ガス", "tariff": "一般料金", "billing_month": "2031-12", "usage": 30}
    drop_bills(folder, {"customer_id": 1, **about, "total": GROSS})
    saved(drop(folder, notice(month=(2031, 12))).proposal)

    def boxes():
        figures = cell(folder, "試験ガス", Month(2031, 12)).figures
        return {name: figure for name, figure in figures.items() if figure.table == "subsidy"}

    [name] = figures = boxes()
    saved(rates.type_figures(PAGE, folder, figures, {f"{name}-yen_per_m3": "0"}))
    assert boxes() == {}


def test_readings_are_kept_in_japanese(folder):
    settings = folder / "reconcile.toml"
    assert not remember_readings(settings, {"closing-month": "next-reading"}, "ja")
    assert remember_readings(settings, {"closing-month": "calendar"}, "ja")
    assert '"閉栓の月" = "閉栓日の月"' in settings.read_text("utf-8")
    assert remember_readings(settings, {"split-table": "thirty"}, "en")
    assert read_settings(settings).assume == {"closing-month": "calendar", "split-table": "thirty"}
    settings.write_text("[assume]\n'日割の切替えの換算日数' = '３０日'", "utf-8")
    assert read_settings(settings).assume == {"split-table": "thirty"}


def test_a_closing_that_waits_for_the_next_month_is_offered_its_own():
    Path("t.toml").write_text(tariff_text(more="[subsidy]\nnational = true"), encoding="utf-8")
    prices = write_csv("subsidy.csv", [{"reading_month": "2031-10", "yen_per_m3": 14}])
    [(_, edition)] = load_tariffs([Path("t.toml")]).supplied
    # 30 days: 1,000 + 10 x (200 - 14).
    closing = {"tariff": edition.id, "period_kind": "閉栓", "usage": 10, **period("2031-10-02", "2031-10-31")}
    bills = write_csv("b.csv", [closing | {"customer_id": n, "total": n} for n in (2860, 2861)])
    rows = reconcile.check(bills, tariffs="t.toml", prices=prices)
    assert ["assume:closing-month=calendar" in row.codes for row in rows] == [True, False]
    rows = reconcile.check(bills, tariffs="t.toml", prices=prices, assume={"closing-month": "calendar"})
    assert [row.status for row in rows] == ["ok", "overcharged"]
