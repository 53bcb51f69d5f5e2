"""Notices as PDFs. 試験ガス and its rates are invented; each expected price is the one that is printed."""

from decimal import Decimal
from pathlib import Path

import pytest

import reconcile
from reconcile.core.messages import ReconcileError, causes_of
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.jobs.desk.drops import drop, prepare
from tests.support import write_csv
from tests.typeset import as_pictures, typeset, width

TITLE = (60, 60, "試験ガス 一般料金 2026年9月検針分")
BANDS = (("A表", "0m3から22m3まで", "902.00"), ("B表", "22m3をこえる場合", "1,119.80"))
CENTRES = (80, 170, 280, 380, 480)
SEPTEMBER = {"2026-09": ["22 902.00 226.12", "None 1119.80 216.20"]}


def across(y, *cells):
    return [(x - width(cell) / 2, y, cell) for x, cell in zip(CENTRES, cells, strict=False)]


def body(*columns, top=160):
    rows = zip(BANDS, *columns, strict=True)
    return [word for at, (band, *own) in enumerate(rows) for word in across(top + 24 * at, *band, *own)]


PLAIN = [*across(130, "料金表", "ご使用量", "基本料金", "単位料金"), *body(("226.12", "216.20"))]


def spanned(left, right):
    return [
        *across(118, "料金表", "ご使用量", "基本料金"),
        (410, 106, "単位料金"),
        *across(130, "", "", "", left, right),
        *body(("244.12", "234.20"), ("226.12", "216.20")),
    ]


def saved(*pages, name="notice.pdf"):
    Path(name).write_bytes(typeset(*pages))
    return Path(name)


def prices(path):
    return {
        str(read.notice.month): [f"{r.up_to} {Decimal(r.basic):.2f} {r.unit:.2f}" for r in read.notice.rates]
        for read in load_tariffs([path]).dated_prices
    }


def refusal(path):
    with pytest.raises(ReconcileError) as raised:
        load_tariffs([path])
    return causes_of(raised.value)[0]


LAYOUTS = {
    "plain": [TITLE, *PLAIN, (290, 800, "1/1")],
    "a header over two columns": [TITLE, *spanned("値引き前", "値引き後")],
    "the sender at the foot": [(60, 60, "一般料金 2026年9月検針分"), *PLAIN, (400, 300, "試験ガス株式会社")],
    "wrapped cells": [
        TITLE,
        *across(116, "", "1か月の", "基本料", "単位料金"),
        *across(123, "料金表"),
        *across(130, "", "ご使用量", "金", "(円/m3)"),
        *across(153, "", "0m3から"),
        *across(160, "A表", "", "902.00", "226.12"),
        *across(167, "", "22m3まで"),
        *across(195, "B表", "22m3をこえる場合", "1,119.80", "216.20"),
    ],
    "on its side": [
        TITLE,
        *across(100, "料金表", "A表", "B表"),
        *across(124, "ご使用量", *(band[1] for band in BANDS)),
        *across(148, "基本料金", "902.00", "1,119.80"),
        *across(172, "単位料金", "226.12", "216.20"),
    ],
    "a subsidy in a note that is wrapped": [
        TITLE,
        *across(130, "料金表", "ご使用量", "基本料金", "単位料金"),
        *body(("236.12", "226.20")),
        (60, 220, "※上記の単位料金には、政府の支援による値引き(1m3あたり10円)は含まれてお"),
        (60, 234, "りません。"),
    ],
    "a model household below": [
        TITLE,
        *PLAIN,
        (60, 240, "標準家庭における影響"),
        *across(264, "ご使用量", "ガス料金", "前月比"),
        *across(288, "30m3", "7,605円", "180円"),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_notice_gives_its_printed_prices(layout):
    assert prices(saved(LAYOUTS[layout])) == SEPTEMBER


def test_two_months_under_one_header():
    found = prices(saved([TITLE, *spanned("2026年8月検針分", "2026年9月検針分")]))
    assert found == SEPTEMBER | {"2026-08": ["22 902.00 244.12", "None 1119.80 234.20"]}


def test_a_fault_names_the_page():
    page = [word if word[2] != "216.20" else (*word[:2], "2l6.20") for word in PLAIN]
    assert "page 2" in refusal(saved([TITLE], page)).text("en")


def test_bills_are_proved_on_it_from_a_folder_that_holds_other_pdfs():
    Path("rates").mkdir()
    saved([TITLE, *PLAIN], name="rates/notice.pdf")
    saved([(60, 60, "ガス小売供給約款")], name="rates/terms.pdf")
    bill = {"お客さま番号": "1", "ガス会社": "試験ガス", "検針月": "2026-09", "使用量": 30, "ガス料金": 7605}
    bill["契約種別"] = "一般料金"
    write_csv(Path("bills.csv"), [bill, bill | {"お客さま番号": "2", "ガス料金": 7700}])
    found = reconcile.check("bills.csv", tariffs="rates", lang="en")
    assert [(row.status, row.basis) for row in found] == [("ok", "notice"), ("overcharged", "notice")]


SLIP = [TITLE, (60, 90, "お客さま番号"), (160, 90, "1291-417-7763"), *PLAIN]
SLIP += [(60, 240, "ご使用量"), (160, 240, "30m3"), (60, 264, "ガス料金"), (160, 264, "7,605円")]


def test_a_slip_with_a_table_of_prices_and_a_scan_are_no_rates(monkeypatch):
    assert refusal(saved(SLIP)).key == "desk.bills-not-rates"
    as_pictures(monkeypatch, "scan.pdf")
    assert refusal(saved([TITLE, *PLAIN], name="scan.pdf")).key == "notices.pdf-picture"


def test_a_dropped_pdf_is_told_to_be_a_notice_or_an_invoice():
    folder = Path("office").resolve()
    prepare(folder, "en")
    dropped = drop(folder, [saved(LAYOUTS["a model household below"]), saved(SLIP, name="slip.pdf")])
    assert [file.name for file in dropped.proposal.files] == ["notice.pdf"]
    assert dropped.check.record().exports == ["slip.pdf"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_notice_among_invoices_is_said_to_be_one(layout):
    notice, slip = saved(LAYOUTS[layout]), saved(SLIP, name="slip.pdf")
    found = reconcile.check([slip, notice], lang="en")
    assert [row.file for row in found] == ["slip.pdf"]
    assert any("notice.pdf is a notice of rates" in said for said in found.summary.notices)
    with pytest.raises(ReconcileError) as refused:
        reconcile.check(notice)
    assert [cause.key for cause in causes_of(refused.value)] == ["document.is-rate-notice"]
