"""Closing a month, and what can be done with it afterwards."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import reconcile
from reconcile.core import shipped
from reconcile.core.decisions import Decision
from reconcile.core.months import Month
from reconcile.folder.working import WorkingFolder
from reconcile.jobs import close as close_job
from reconcile.jobs import verify as verify_job
from reconcile.jobs.check import run_check
from tests.filed import extracted, packed, spoil
from tests.reviewing import decide
from tests.support import DATA, ROOT, bill, period, read_csv, sheet_text, write_csv

RIGHT, WRONG = bill(customer_id="A"), bill(customer_id="B", total=9000)
FILING = Path("closed", "2017-01", "1")


@pytest.fixture
def close(cli, office):
    return lambda *rows, options=(): cli("close", write_csv("bills.csv", rows), *options)


@pytest.fixture
def closed(close):
    assert close(RIGHT, WRONG).status == 1
    decide("bills_report.xlsx", {"B": ("Refund", "=2月に返金")}, by="佐藤")
    assert close(RIGHT, WRONG, options=["--by", "鈴木", "--control-total", "17,021"]).status == 0
    return FILING


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def states():
    return [(str(state.month), state.name, len(state.filings)) for state in WorkingFolder(Path()).months()]


def python(code):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.Popen([sys.executable, "-c", code], env=environment, stdout=subprocess.DEVNULL)


def test_a_refusal_lists_every_reason_and_files_nothing(close):
    rows = [bill(customer_id=name, total=9000) for name in "UQHS"]
    close(*rows)
    decide("bills_report.xlsx", {"Q": "Queried", "H": "On hold", "S": "Accepted"})
    ran = close(*rows[:3], rows[3] | {"total": 9100}, options=["--control-count", 5])
    reasons = ran.out.partition("2017-01 was not closed")[2]
    named = (
        "on hold",
        "row 4 H",
        "stale",
        "row 5 S",
        "undecided",
        "row 2 U",
        "count",
    )
    assert ran.status == 1 and sorted(named, key=reasons.index) == list(named)
    assert "row 3 Q" not in reasons
    assert not Path("closed").exists() and states() == [("2017-01", "open", 0)]


def test_no_decision_excuses_a_control_figure(close):
    assert close(RIGHT, options=["--control-total", 8022]).status == 1
    assert close(RIGHT, options=["--control-total", 8021]).status == 0


def test_a_contract_with_no_bill_is_explained_by_a_decision(close):
    listed = [{"customer_id": name, "tariff": RIGHT["tariff"], "start": "2016-11-01"} for name in "AZ"]
    options = ["--contracts", write_csv("list.csv", listed)]
    ran = close(RIGHT, options=options)
    assert ran.status == 1 and "Z in 2017-01 (a contract with no bill)" in ran.out
    decide("bills_report.xlsx", {"Z": ("Accepted", "休止中")})
    ran = close(RIGHT, options=options)
    assert "1 of them months of a contract with no bill" in ran.out
    assert ran.status == 0 and reconcile.verify("2017-01") == ()


def test_data_left_out_keeps_the_month_open(cli, office):
    Path("january").mkdir()
    write_csv("january/a.csv", [RIGHT])
    Path("january/b.csv").write_text("B,2016-12-13,2017-01-12,52,9000\n" * 3)
    ran = cli("close", "january")
    assert ran.status == 1 and "b.csv" in ran.out.partition("was not closed")[2]


def test_the_month_is_that_of_most_bills_unless_it_is_named(close):
    later = [bill(customer_id=name, tariff="x", **period("2017-01-13", "2017-02-10")) for name in "XY"]
    assert "2017-02 was not closed" in close(RIGHT, *later).out
    assert close(RIGHT, options=["--month", "平成28年12月"]).status == 0
    assert states() == [("2016-12", "closed", 1)]
    assert close(RIGHT, options=["--month", "13"]).status == 2


def test_a_filing_is_loose_papers_and_a_zip_with_their_hashes(closed):
    manifest = json.loads((closed / "manifest.json").read_bytes())
    files = {path.relative_to(closed).as_posix(): content for path, content in contents(closed).items()}
    del files["manifest.json"]
    assert manifest["files"] == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    assert sorted(files) == ["decisions.csv", "files.zip", "results.csv"]
    files = packed(closed)
    assert manifest["packed"] == {
        name: hashlib.sha256(content).hexdigest() for name, content in files.items()
    }
    assert (manifest["format"], manifest["by"], manifest["summary"]["billed"]) == (2, "鈴木", "17021")
    assert files["inputs/bills.csv"] == Path("bills.csv").read_bytes() and "rates/prices.csv" in files
    assert "Ready to close" in sheet_text(extracted(closed, "report.xlsx"), "Summary")
    assert [(row["By"], row["Decision"], row["Remark"]) for row in read_csv(closed / "decisions.csv")] == [
        ("佐藤", "Refund", "'=2月に返金")
    ]
    (filing,) = WorkingFolder(Path()).closed()
    assert [(row["decision"], row["note"]) for row in filing.results()] == [
        ("", ""),
        ("refund", "=2月に返金"),
    ]


def test_a_month_is_run_again_from_its_folder_alone(cli, closed, tmp_path_factory, monkeypatch):
    elsewhere = tmp_path_factory.mktemp("auditor")
    shutil.move(closed, elsewhere / "1月")
    for name in ("prices", "decisions"):
        shutil.rmtree(name)
    monkeypatch.chdir(elsewhere)
    # As if a later release shipped no such tariff.
    monkeypatch.setattr(shipped, "__file__", str(elsewhere / "package" / "core" / "shipped.py"))
    before = contents(Path("1月"))
    ran = cli("verify", "1月", "-o", "again.xlsx", "--csv", "again.csv")
    assert ran.status == 0 and "same results again" in ran.out and contents(Path("1月")) == before
    assert Path("again.csv").read_bytes() == Path("1月/results.csv").read_bytes()
    assert "Ready to close" in sheet_text("again.xlsx", "Summary")


def test_exports_of_one_name_and_history_are_filed_apart(cli, office):
    for folder, row in (("east", RIGHT), ("west", bill(customer_id="W")), ("old", RIGHT)):
        Path(folder).mkdir()
        earlier = period("2016-11-13", "2016-12-12", usage=1) if folder == "old" else {}
        write_csv(f"{folder}/bills.csv", [row | earlier])
    assert cli("close", "east", "west", "--history", "old").status == 0
    assert sum(name.endswith("bills.csv") for name in packed(FILING)) == 3 and reconcile.verify(FILING) == ()


@pytest.mark.parametrize(
    ("name", "change", "says"),
    [
        ("files.zip", lambda content: content + b" ", "has been changed"),
        ("files.zip", lambda content: content[:5000], "has been changed"),
        ("files.zip", None, "missing"),
        ("results.csv", None, "missing"),
        ("more.csv", lambda text: b"x", "was added"),
        ("manifest.json", lambda text: text.replace(b"17021", b"17022"), "has been changed"),
    ],
)
def test_verifying_names_what_is_not_as_it_was(cli, closed, name, change, says):
    (closed / "Thumbs.db").touch()
    assert cli("verify").status == 0
    path = closed / name
    path.write_bytes(change(path.read_bytes() if path.exists() else b"")) if change else path.unlink()
    ran = cli("verify", "2017-01")
    assert ran.status == 1 and says in ran.out and path.name in ran.out


@pytest.mark.parametrize("name", ["inputs/bills.csv", "report.xlsx"])
def test_verifying_names_a_file_that_was_changed_within_the_zip(cli, closed, name):
    spoil(closed, name)
    ran = cli("verify")
    assert ran.status == 1 and f"{Path('files.zip', name)} has been changed" in ran.out


def test_a_second_run_that_gives_other_results_is_a_fault(closed, monkeypatch):
    monkeypatch.setattr(
        verify_job,
        "run_check",
        lambda asked, caller: run_check(replace(asked, only=("muroran-senior",)), caller),
    )
    assert "2 row(s) now get another result" in reconcile.verify("2017-01")[0]


def test_a_closed_month_changes_only_by_reopening_which_keeps_its_filing(cli, close, closed):
    before = contents(closed)
    ran = close(RIGHT)
    assert ran.status == 2 and "already closed, by 鈴木" in ran.err
    assert "does not change what was filed" in cli("check", "bills.csv").err
    assert "never changes" in cli("check", "bills.csv", "-o", closed / "again.xlsx").err
    assert [cli("reopen", "2017-01", *reason).status for reason in ([], ["--reason", " "])] == [2, 2]
    assert cli("reopen", "2017-01", "--reason", "請求漏れ", "--by", "田中").status == 0
    assert states() == [("2017-01", "reopened", 1)] and WorkingFolder(Path()).closed() == []
    assert cli("reopen", "2017-01", "--reason", "again").status == 2
    assert close(RIGHT).status == 0 and states() == [("2017-01", "closed", 2)]
    assert contents(closed) == before and "田中" in (listed := cli("months").out) and "請求漏れ" in listed
    assert cli("verify").out.count("Intact") == 2


@pytest.mark.parametrize("step", ["file_inputs", "file_decisions", "working.write_filing", "working.claim"])
@pytest.mark.parametrize("after", [False, True])
@pytest.mark.sweep
def test_a_crash_leaves_the_month_closed_or_not(close, step, after):
    write_csv("bills.csv", [RIGHT])
    name = step if "." in step else f"close.{step}"
    crash = f"lambda *a: (work(*a) if {after} else None, os._exit(9))"
    imports = "import os; from reconcile.jobs import close; from reconcile.folder import working"
    assert python(f"{imports}\nwork = {name}\n{name} = {crash}\nclose.close('bills.csv')").wait() == 9
    if not (after and step == "working.claim"):
        assert states() == [] and close(RIGHT).status == 0
    assert states() == [("2017-01", "closed", 1)] and reconcile.verify("2017-01") == ()
    assert [path.name for path in Path("closed").iterdir()] == ["2017-01"]


def test_of_two_who_close_at_once_one_does_and_the_other_is_told(close, monkeypatch):
    file_decisions = close_job.file_decisions

    def overtaken(*arguments):
        write_csv("other.csv", [RIGHT, bill(customer_id="C")])
        assert python("import reconcile; assert reconcile.close('other.csv', by='first').closed").wait() == 0
        file_decisions(*arguments)

    monkeypatch.setattr(close_job, "file_decisions", overtaken)
    ran = close(RIGHT)
    assert ran.status == 2 and "already closed, by first" in ran.err and reconcile.verify("2017-01") == ()
    assert [filing.names("exports") for filing in WorkingFolder(Path()).filings()] == [["inputs/other.csv"]]
    assert [path.name for path in Path("closed").iterdir()] == ["2017-01"]


@pytest.mark.parametrize("what", ["export", "log", "workbook"])
def test_what_changes_during_the_run_stops_the_closing(close, monkeypatch, what):
    close(WRONG)
    decide("bills_report.xlsx", {"B": "Accepted"})
    file_inputs = close_job.file_inputs

    def meanwhile(*arguments):
        log = WorkingFolder(Path()).log()
        {
            "export": lambda: write_csv("bills.csv", [RIGHT]),
            "log": lambda: log.decide([log.entries[0].key], Decision.HOLD),
            "workbook": lambda: decide("bills_report.xlsx", {"B": "On hold"}),
        }[what]()
        return file_inputs(*arguments)

    monkeypatch.setattr(close_job, "file_inputs", meanwhile)
    ran = close(WRONG)
    assert ran.status == 2 and "during the run" in ran.err and not list(Path().glob("closed/*"))


def test_close_as_a_function(office, tmp_path_factory, monkeypatch):
    export, folder = write_csv("bills.csv", [RIGHT, WRONG]), Path.cwd()
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    refused = reconcile.close(folder / export, output="r.xlsx")
    assert (refused.closed, refused.month, refused.check.summary.overcharged) == (False, "2017-01", 979)
    assert "1 finding(s) are undecided" in refused.reasons[0]
    decide("r.xlsx", {"B": "Accepted"})
    done = reconcile.close(folder / export, previous="r.xlsx")
    assert (done.closed, done.filing, done.reasons) == (True, folder / FILING, ())
    assert [row.decision for row in reconcile.check(folder / export, folder=folder)] == [None, "accepted"]
    assert reconcile.reopen("2017-01", "a mistake", folder=folder) == done.filing
    with pytest.raises(reconcile.ReconcileError, match="No working folder"):
        reconcile.close(write_csv("bills.csv", [RIGHT]))


def test_a_working_folder_stored_in_format_1_still_opens(cli, tmp_path):
    shutil.copytree(DATA / "format-1" / "working-folder", tmp_path, dirs_exist_ok=True)
    folder = WorkingFolder(Path())
    assert [(e.by, e.decision) for e in folder.log().entries] == [("sample", "hold"), ("sample", "refund")]
    (filing,) = folder.month(Month(2017, 1)).filings
    assert filing.reopening.reason == "見本" and [row["decision"] for row in filing.results()] == [
        "",
        "refund",
    ]
    assert reconcile.verify("2017-01") == ()
    export, prices = (filing.path / filing.names(option)[0] for option in ("exports", "prices"))
    assert cli("close", export, "--prices", prices, "--no-report").status == 0


def test_a_month_is_run_again_with_the_closed_months_that_it_rested_on(cli, close, tmp_path_factory):
    assert close(RIGHT | {"previous_index": 0, "current_index": 52}).status == 0
    february = RIGHT | period("2017-01-13", "2017-02-10", previous_index=60, current_index=112)
    assert close(february).status == 1
    decide("bills_report.xlsx", {"A": "Accepted"})
    assert close(february).status == 0
    filing = shutil.move("closed/2017-02/1", tmp_path_factory.mktemp("auditor"))
    shutil.rmtree("closed")
    assert (
        "index-break" in read_csv(Path(filing, "results.csv"))[0]["codes"] and reconcile.verify(filing) == ()
    )


def test_a_later_or_damaged_manifest_is_refused(cli, closed):
    manifest = json.loads((closed / "manifest.json").read_bytes())
    for change, says in (({"format": 3}, "Update reconcile"), ({"files": {"../x": ""}}, "damaged")):
        (closed / "manifest.json").write_text(json.dumps(manifest | change))
        ran = cli("verify")
        assert ran.status == 2 and says in ran.err


def test_a_draft_that_was_cleared_meanwhile_is_not_filed(close, monkeypatch):
    copyfile = shutil.copyfile

    def clearing(source, target):
        for draft in Path().glob("closed/.reconcile-*"):
            shutil.rmtree(draft)
        return copyfile(source, target)

    monkeypatch.setattr(shutil, "copyfile", clearing)
    assert close(RIGHT).status == 2 and WorkingFolder(Path()).filed_months() == []
