"""Months that another release closed. All bills are invented, and 30 m3 is 7,526 yen.

Release 0.1.0 itself (commit e1f5196) closed June to August 2026 in `closed-by-0.1.0.zip`, for five homes:

over      June, 500 too much: Refund, still open
slipped   June, 300 too much: Refund, settled by a slip in July
accepted  July, 10 too much: Accepted
under     August, 200 too little: Bill the rest, still open
steady    always right
"""

import hashlib
import json
from pathlib import Path
from zipfile import ZipFile

import pytest

import reconcile
from reconcile.audit.results import place_of
from reconcile.folder.filings import seal_of
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.history.filed_month import Libraries
from reconcile.jobs.requests import Caller
from tests.filed import extracted
from tests.months import row, slip
from tests.support import DATA, ROOT, read_csv, sheet_records, write_csv

JUNE = Path("closed", "2026-06", "1")
HOMES = ("over", "slipped", "accepted", "under", "steady")


@pytest.fixture(autouse=True)
def _their_folder():
    with ZipFile(DATA / "closed-by-0.1.0.zip") as archive:
        archive.extractall()


def refile(version, results=None):
    """Make June what that release would have filed, had it given these results."""
    manifest = json.loads((JUNE / "manifest.json").read_bytes())
    if results:
        write_csv(JUNE / "results.csv", results)
    files = {name: hashlib.sha256((JUNE / name).read_bytes()).hexdigest() for name in manifest["files"]}
    manifest |= {"version": version, "files": files}
    (JUNE / "manifest.json").write_text(json.dumps(manifest | {"seal": seal_of(manifest)}))


def missed_the_overcharge():
    over, *others = read_csv(JUNE / "results.csv")
    return [over | {"status": "ok", "expected_total": "8026"}, *others]


def september(**changes):
    indexes = {"前回指針": 240, "今回指針": 270, "精算額": 0}
    return [row(9, 30, name, **indexes | changes.get(name, {})) for name in HOMES]


def owed(report):
    lines = sheet_records(report, "Refunds")
    return {line["Customer"]: line["Overcharged"] or line["Undercharged"] for line in lines}


def test_every_month_verifies(cli):
    assert [filing.version for filing in WorkingFolder(Path()).closed()] == ["0.1.0"] * 3
    ran = cli("verify", "--lang", "en")
    assert ran.status == 0 and ran.out.count("same results again") == 3


def test_the_next_month_carries_on(cli):
    before = {path: path.read_bytes() for path in Path("closed").glob("*/1/**/*.*")}
    options = {"output": "september.xlsx", "lang": "en"}
    ran = cli("check", write_csv("9.csv", september()), "-o", "september.xlsx", "--lang", "en", "--strict")
    assert ran.status == 0
    assert owed("september.xlsx") == {"over": 500, "under": 200}
    assert reconcile.close(write_csv("9.csv", september(over={"精算額": -500})), **options).closed
    assert reconcile.close(write_csv("10.csv", [row(10, 30, name) for name in HOMES]), **options).closed
    assert owed(extracted("closed/2026-10/1", "report.xlsx")) == {"under": 200}
    assert cli("verify").status == 0 and before == {path: path.read_bytes() for path in before}


def test_their_readings_slips_and_decisions_still_count(cli):
    rows = [*september(steady={"前回指針": 250, "今回指針": 280}), slip(6, -300, "slipped")]
    cli("check", write_csv("9.csv", rows), "--csv", "september.csv")
    *_, steady, second_slip = read_csv("september.csv")
    assert "index-break" in steady["codes"] and second_slip["status"] == "undercharged"
    cli("check", "7月.csv", "--csv", "july.csv")
    assert [read_csv("july.csv")[2][name] for name in ("decision", "note")] == ["accepted", "少額のため"]


@pytest.mark.parametrize("version", ["0.1.0", "99.0.0"])
def test_rows_that_another_release_judged_differently_are_listed_and_are_no_fault(cli, version):
    refile(version, missed_the_overcharge())
    changed = (
        '6月.csv row 2 over: status was "ok" and is now "overcharged",'
        ' expected_total was "8026" and is now "7526"'
    )
    ran, found = cli("verify", "2026-06", "--lang", "en"), reconcile.verify(JUNE, lang="en")
    assert ran.status == 0 and changed in ran.out and f"closed with release {version}" in ran.out
    assert (found, found.differences) == ((), (changed,)) and "1 row(s) differently" in found.notices[-1]


def test_the_same_difference_is_a_fault_within_one_release(cli):
    refile(reconcile.__version__, missed_the_overcharge())
    ran, found = cli("verify", "2026-06", "--lang", "en"), reconcile.verify(JUNE, lang="en")
    assert ran.status == 1 and "row 2 over" in ran.out
    assert "row 2 over" in found[1] and found.differences == ()


def test_damage_to_another_releases_filing_is_still_damage(cli):
    write_csv(JUNE / "results.csv", missed_the_overcharge())
    ran = cli("verify", "2026-06", "--lang", "en")
    assert ran.status == 1 and "results.csv has been changed" in ran.out


def test_a_filing_cannot_be_passed_off_as_another_releases(cli):
    manifest = JUNE / "manifest.json"
    manifest.write_bytes(manifest.read_bytes().replace(b'"0.1.0"', b'"0.0.9"'))
    assert cli("verify", "2026-06").status == 1


def test_a_row_or_a_column_that_one_release_lacks_shifts_no_other():
    _, *others = (line | {"retired": "x"} for line in read_csv(JUNE / "results.csv"))
    lines = [*others, others[-1] | {"source_row": "7", "customer_id": "gone"}]
    refile("0.1.0", [{name: cell for name, cell in line.items() if name != "basis"} for line in lines])
    assert reconcile.verify(JUNE, lang="en").differences == (
        '6月.csv row 7 gone: status was "ok" and is now ""',
        '6月.csv row 2 over: status was "" and is now "overcharged"',
    )


@pytest.mark.parametrize(
    ("version", "options", "status"),
    [("0.1.0", [], 0), ("99.0.0", [], 0), ("0.1.0", ["--csv", "r.csv"], 2), (reconcile.__version__, [], 2)],
)
def test_a_filing_that_this_release_cannot_run_again(cli, version, options, status):
    with (JUNE / "rates" / "trial.toml").open("a", encoding="utf-8") as tariff:
        tariff.write("[unheard_of]\n")
    refile(version)
    ran = cli("verify", "2026-06", "--lang", "en", *options)
    said = ran.out + ran.err
    assert ran.status == status and "could not be run again" in said and "unheard_of" in said
    assert ("were not compared" in said) == (status == 0)


def test_the_changelog_begins_with_this_release():
    assert (ROOT / "CHANGELOG.md").read_text(encoding="utf-8").split("## ")[1].strip(
        "#\n"
    ) == reconcile.__version__


def test_a_stored_digest_gives_the_rows_of_a_new_one(monkeypatch):
    """If it does not, a month is now read or proved otherwise: raise DIGEST_FORMAT."""

    def history():
        request = CheckRequest.of([write_csv("9.csv", september())], {}).under(
            WorkingFolder(Path()).settings()
        )
        rows = run_check(request, Caller("en")).audit.history.results
        return [(place_of(r), r.bill[2:], r.tariff, r.expected, r.messages) for r in rows]

    monkeypatch.setattr(Libraries, "shipped_hash", "any")
    afresh = history()
    Path("closed/2026-07/digest.zip").write_bytes((DATA / "digest-format-5.zip").read_bytes())
    assert history() == afresh and len(afresh) == 16
