"""A person's corrections to a document: logged, honoured by every job, filed, and kept by `extract`."""

import json
import shutil
from pathlib import Path
from zipfile import ZipFile

import pytest

import reconcile
from reconcile.core.messages import ReconcileError
from reconcile.folder.corrections import CorrectionLog
from reconcile.intake.documents.pages import read_pages
from reconcile.jobs import transcripts
from reconcile.jobs.desk import documents as desk
from reconcile.jobs.desk.documents import Said, documents_of, log_correction, stamp_of
from reconcile.jobs.desk.drops import drop, prepare
from reconcile.jobs.inputs import job
from reconcile.web.views import source_page
from tests.documents import DECEMBER, NO_USAGE, TARIFF, slip, write_pdf
from tests.support import read_csv, sheet_text, write_csv

OFFICE, DATA = Path("office"), Path(__file__).parents[1] / "data"
TWO_USAGES = slip(more="ご使用量          48m3")
TYPED = {"customer_id": "12-9999", "utility": "架空ガス", "tariff": "架空契約", "usage": "２０"}
TYPED |= {"period_start": "2026/10/16", "period_end": "R8.11.17", "total": "5,010円"}


@pytest.fixture(autouse=True)
def office(no_help_sheets):
    prepare(OFFICE, "en")
    (OFFICE / "tariffs/test.toml").write_text(TARIFF, encoding="utf-8")
    with job("en"):
        yield
    desk._OPENED.clear()


@pytest.fixture
def scanned(monkeypatch):
    """Files named scan… give their words as a picture's."""

    def read(data, name):
        return [page._replace(is_picture="scan" in name) for page in read_pages(data, name)]

    monkeypatch.setattr(transcripts, "read_pages", read)


def dropped(name, *drawings):
    return drop(OFFICE, [write_pdf(name, *drawings)]).check


def say(check, act="save", page=1, slip=1, takes_back="", **typed):
    name = check.exports[0].name
    with documents_of(check) as documents:
        stamp = stamp_of(documents.open(name).transcript)
    return log_correction(check, Said(name, page, slip, stamp, act, typed, takes_back))


def checked(*exports, **options):
    return reconcile.check(*exports, folder=OFFICE, **options)


def results(*exports):
    return [(row.customer_id, row.usage, row.status, row.expected_total) for row in checked(*exports)]


def test_a_correction_follows_the_files_content_and_can_be_taken_back():
    check = dropped("a.pdf", slip(usage=48, total=9621))
    before = check.inputs_now()
    entry = say(check, usage="43")
    assert [tuple(change) for change in entry.changes] == [("usage", "48", "43")]
    assert check.inputs_now() != before
    assert results(shutil.copy(check.exports[0], "renamed.pdf")) == [("12-3456", 43, "ok", 9621)]
    assert results(write_pdf("a.pdf", slip("77-0001", 48, 9621))) == [("77-0001", 48, "undercharged", 10624)]
    checked(check.exports, output="r.xlsx")
    evidence = sheet_text("r.xlsx", "Evidence")
    assert f"a.pdf page 1: Usage corrected from '48' to '43' ({entry.by}, {entry.at:%Y-%m-%d}" in evidence
    say(check, "take-back", takes_back=entry.id)
    assert results(check.exports) == [("12-3456", 48, "undercharged", 10624)]
    assert len(list(CorrectionLog(OFFICE).path.iterdir())) == 2


def test_rival_readings_are_offered_and_a_chosen_one_is_boxed_where_it_stands():
    check = dropped("a.pdf", TWO_USAGES)
    shown = source_page.view(None, check, "a.pdf", 1, None)
    usage = next(field for field in shown.fields if field.key == "usage")
    (rival,) = usage.rivals
    assert usage.state == "doubtful" and {usage.value, rival.value} == {"43", "48"}
    say(check, usage=rival.value)
    (mark,) = (m for m in source_page.of_bill(check, "a.pdf", 1).pictures[0].marks if m.key == "usage")
    assert (mark.state, mark.box) == ("typed", rival.figure.box)


def test_a_scan_is_proved_only_once_each_doubtful_figure_is_vouched_for(scanned):
    check = dropped("scan.pdf", slip(usage=48, total=9621))
    say(check, usage="43")
    assert [(row.status, row.codes) for row in checked(check.exports)] == [
        ("unverifiable", ("unconfirmed-scan",))
    ]
    assert ("total", "9621", "9621") in say(check, "confirm").changes
    assert results(check.exports) == [("12-3456", 43, "ok", 9621)]


@pytest.mark.parametrize("place", [2, 1], ids=["on an unread page", "beside another bill"])
def test_a_bill_is_typed(place):
    check = dropped("a.pdf", slip(), NO_USAGE)
    assert not checked(check.exports).summary.clean
    say(check, page=place, slip=0, **TYPED)
    assert results(check.exports) == [("12-3456", 43, "ok", 9621), ("12-9999", 20, "ok", 5010)]
    assert checked(check.exports).summary.clean == (place == 2)


def test_a_file_that_is_said_to_hold_no_bill_is_filed_with_that_word():
    check = drop(OFFICE, [write_pdf("note.pdf", NO_USAGE), write_pdf("a.pdf", slip())]).check
    assert not reconcile.close(check.exports, folder=OFFICE).closed
    say(check, "no-bill", slip=0)
    filing = reconcile.close(check.exports, folder=OFFICE).filing
    assert "no-bills/note.pdf" in json.loads((filing / "manifest.json").read_bytes())["packed"]
    assert not reconcile.verify(filing)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"usage": "forty"}, "Usage 'forty'"),
        ({"total": ""}, "Fill in: Gas charge"),
        ({"period_start": "2026/12/1"}, "first day is after its last"),
        ({"usage": "４３"}, "No figure was changed"),
    ],
)
def test_what_cannot_stand_is_refused_and_not_logged(typed, cause):
    with pytest.raises(ReconcileError) as refusal, job("en"):
        say(dropped("a.pdf", slip()), **typed)
    assert cause in str(refusal.value) and not CorrectionLog(OFFICE).path.exists()


def test_a_screen_that_is_out_of_date_corrects_nothing():
    check = dropped("a.pdf", slip())
    stamp = source_page.view(None, check, "a.pdf", 1, None).stamp
    say(check, usage="44")
    with pytest.raises(ReconcileError) as refusal, job("en"):
        log_correction(check, Said("a.pdf", 1, 1, stamp, "save", {"usage": "43"}, ""))
    assert "corrected since" in str(refusal.value)


def test_a_damaged_entry_stops_its_own_document_alone():
    check = dropped("a.pdf", slip())
    say(check, usage="44")
    next(CorrectionLog(OFFICE).path.iterdir()).write_text("{")
    done = checked(check.exports, write_pdf("b.pdf", slip("77-0001")))
    assert [row.customer_id for row in done] == ["77-0001"] and not done.summary.clean
    assert any("a record of a correction" in notice for notice in done.summary.notices)


def test_a_closed_month_needs_neither_the_log_nor_a_reader(scanned, monkeypatch):
    check = dropped("scan.pdf", slip(usage=48, total=9621))
    say(check, "confirm", usage="43")
    november = reconcile.close(check.exports, folder=OFFICE).filing
    check.change(month="2026-11")
    shutil.rmtree(CorrectionLog(OFFICE).path)
    (november.parent / "digest.zip").unlink()

    def read(data, name):
        assert "scan" not in name
        return read_pages(data, name)

    monkeypatch.setattr(transcripts, "read_pages", read)
    assert not reconcile.verify(november)
    shown = source_page.of_bill(check, "scan.pdf", 1)
    assert shown.is_closed and ("usage", "43", "typed", "48") in [(f.key, *f[2:5]) for f in shown.fields]
    with pytest.raises(ReconcileError):
        say(check, usage="44")
    # Only a bill that stands in the history can be overlapped.
    again = write_pdf("b.pdf", slip(period=DECEMBER.replace("11月18", "11月16")))
    assert "overlap" in next(iter(checked(again))).codes
    december = reconcile.close(write_pdf("c.pdf", slip(period=DECEMBER)), folder=OFFICE).filing
    assert not reconcile.verify(shutil.copytree(december, "alone"))


def test_format_1_still_opens():
    with ZipFile(DATA / "documents-format-1.zip") as archive:
        archive.extractall("old")
    assert [(row.usage, row.status) for row in reconcile.check("old/scan.pdf", folder="old")] == [(43, "ok")]
    verified = reconcile.verify("old/closed/2026-11/1")
    assert not verified and not verified.differences


@pytest.mark.parametrize("name", ["out.xlsx", "out.csv"])
def test_an_extract_is_checked_as_its_documents_are(name, scanned):
    lease = slip("12-0004", more="リース料  385円\n    ご請求金額  10,006円")
    documents = [
        write_pdf("a.pdf", slip(), slip("12-0002", total=9721), lease, TWO_USAGES.replace("3456", "0005")),
        write_pdf("=scan.pdf", slip("12-0006")),
        write_pdf("mixed.pdf", slip("12-0007", total=9921).replace("ガス料金", "請求金額")),
    ]
    done = reconcile.extract(documents, output=name)
    assert (done.bills, done.in_doubt) == (6, 2)

    def judged(*exports):
        rows = (row for row in checked(*exports) if row.status != "skipped")
        return sorted((row.customer_id, row.status, row.billed_total, row.codes) for row in rows)

    assert judged(name) == judged(documents)
    statuses = {row.customer_id: row.status for row in checked(name)}
    assert [statuses[f"12-000{n}"] for n in (2, 4, 5, 6)] == ["overcharged", "ok", "invalid", "unverifiable"]


def test_an_extract_names_the_pages_without_bills_and_is_not_cleared_while_one_may_hold_any(cli):
    Path("broken.pdf").write_bytes(b"%PDF-1.7\n")
    documents = [write_pdf("a.pdf", slip(), "いつもありがとうございます", NO_USAGE), "broken.pdf"]
    done = reconcile.extract(documents, output="out.csv")
    assert [said.split(":")[0] for said in done.left_out[:2]] == ["a.pdf page 2", "a.pdf page 3"]
    assert "broken.pdf is damaged" in done.left_out[2]
    rows = read_csv("out.csv")
    assert [(row["source_file"], row["page"]) for row in rows] == [
        ("a.pdf", "1"),
        ("a.pdf", "3"),
        ("broken.pdf", ""),
    ]
    assert [row.status for row in checked("out.csv")] == ["ok", "invalid", "invalid"]
    assert checked(write_csv(Path("mended.csv"), rows[:1])).summary.clean
    with pytest.raises(ReconcileError):
        reconcile.extract(documents, output="out.csv")


def test_the_command_marks_what_was_typed(cli):
    check = dropped("a.pdf", slip(usage=48, total=9621))
    say(check, usage="43")
    cli("extract", str(check.exports[0]), "-o", "out.csv")
    (row,) = read_csv("out.csv")
    assert row["usage"] == "43" and "corrected from '48' to '43'" in row["typed_or_confirmed"]


def test_a_scans_dates_stay_in_doubt_where_the_price_depends_on_them(scanned):
    lines = "基本料金 1,100.00円\n    従量料金 8,621.50円\n    単位料金 200.50円"
    scan = write_pdf("scan.pdf", slip(total=9721, more=lines))
    reconcile.extract(scan, output="out.xlsx")
    for export in (scan, "out.xlsx"):
        assert [(row.status, row.codes) for row in checked(export)] == [
            ("unverifiable", ("unconfirmed-scan",))
        ]


def test_confirming_a_total_does_not_say_that_it_is_all_gas(scanned):
    mixed = slip(total=9921).replace("ガス料金", "請求金額")
    say(check := dropped("scan.pdf", mixed), "confirm")
    say(other := dropped("scan-2.pdf", slip("12-0002", total=9921)), "confirm")
    documents = [*check.exports, *other.exports]
    tables = (reconcile.extract(documents, output=name, folder=OFFICE).path for name in ("a.csv", "a.xlsx"))
    for exports in (documents, *tables):
        assert [row.status for row in checked(exports) if row.status != "skipped"] == [
            "review",
            "overcharged",
        ]


def test_a_correction_stays_with_its_customer_if_the_page_is_cut_up_otherwise():
    check = dropped("a.pdf", slip("12-0001", 20) + "\n" * 4 + slip(usage=48, total=9621))
    say(check, slip=2, usage="43")
    entry = next(CorrectionLog(OFFICE).path.iterdir())
    entry.write_text(json.dumps(json.loads(entry.read_bytes()) | {"slip": 1}))
    assert results(check.exports) == [("12-0001", 20, "ok", 5010), ("12-3456", 43, "ok", 9621)]
