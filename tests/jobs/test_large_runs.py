"""A run that is audited in parts writes just what one in memory does, and leaves nothing behind."""

import gc
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from types import SimpleNamespace
from zipfile import ZipFile

import pytest

import reconcile
from devtools.bills import invented_prices, month_rows, write_prices, write_table
from devtools.compare_release import every_route
from devtools.seasons import seasonal_usages
from devtools.unpriced import TOKYO
from reconcile.jobs import check as check_job
from reconcile.jobs import exports, inputs
from reconcile.jobs.large import bills, crew, run, work
from reconcile.jobs.requests import Caller, sources_of
from tests.audit.test_estimates import month_of, off
from tests.months import TARIFF, day, price, row, slip
from tests.reviewing import decide
from tests.support import INVENTED, ROOT, SAMPLES, read_csv, write_csv

EDITIONS = {
    "tariffs": [SAMPLES / "reconstructed", SAMPLES / "invented-editions"],
    "prices": SAMPLES / "invented-prices.csv",
}


@pytest.fixture
def large(tmp_path, monkeypatch):
    """Makes any run a large one, in one process. No report has room for its rows."""
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(check_job, "EXCEL_ROWS", 2)
    monkeypatch.setattr(inputs, "datetime", SimpleNamespace(now=lambda: datetime(2026, 1, 1)))
    monkeypatch.setattr(exports, "MOST_BILLS_HELD", 0)
    monkeypatch.setattr(bills, "PARTS", 7)
    monkeypatch.setattr(bills, "STRETCH_ROWS", 100)
    monkeypatch.setattr(run, "processes_to_use", lambda: 0)
    Path("trial.toml").write_text(TARIFF, encoding="utf-8")
    return scratch


def contents(path):
    if path.suffix != ".xlsx":
        return path.read_bytes()
    with ZipFile(path) as book:
        return {name: book.read(name) for name in book.namelist() if not name.startswith("docProps")}


@pytest.fixture
def same(large, monkeypatch):
    """Runs both ways, and returns the rows and how many of them were folded."""

    def written(files, options):
        shutil.rmtree("out", ignore_errors=True)
        Path("out").mkdir()
        result = reconcile.check(*files, output="out/report.xlsx", csv="out/results.csv", **options)
        outputs = {path: contents(path) for path in Path("out").rglob("*.*")}
        return result.summary, list(result), outputs

    def compare(*files, **options):
        audits, audit = [], exports.audit
        with monkeypatch.context() as patch:
            patch.setattr(exports, "MOST_BILLS_HELD", 10**9)
            summary, rows, outputs = written(files, options)
        with monkeypatch.context() as patch:
            patch.setattr(exports, "audit", lambda *given: audits.append(audit(*given)) or audits[-1])
            in_parts = written(files, options)
        assert in_parts[:2] == (summary, rows)
        assert in_parts[2].keys() == outputs.keys()
        assert [path for path in outputs if in_parts[2][path] != outputs[path]] == []
        return rows, len(rows) - len(audits[-1].results)

    return compare


def codes(rows):
    return {code for line in rows for code in line.codes}


def eventful_year():
    """160 customers' months, most of them uneventful, and then the export's total row."""
    random, rows = Random(3), []
    for number, usages in enumerate(seasonal_usages(5, 160)):
        own = {"customer": f"{number + 1:05}", "供給地点特定番号": f"P{number}", "割引・オプション": ""}
        event = number % 40
        if event == 1:
            usages[6] = 12 * max(usages) + 50
        elif event == 2:
            usages = [40] * 8 + [0] * 4
        elif event == 3:
            usages = [30] * 7 + [120] * 5
        for month, usage in enumerate(usages, 1):
            if (event in (4, 5) and month > 9) or (event == 6 and month == 5):
                if event == 5:
                    rows.append(row(month, usage, **own | {"customer": f"heir{number}"}))
                continue
            rows.append(row(month, usage, over=100 * (event in (7, 8) and month == 3), **own))
        if event == 8:
            rows.append(slip(3, -100, **own))
        elif event in (9, 10):
            rows.append(row(4, usages[3], **own))
            rows += [row(4, usages[3], 伝票区分="取消", **own)] * (event == 10)
        elif event == 11:
            rows.append(row(12, 30, str(number + 1)))
        elif event == 12:
            rows += [row(12, 30, ""), row(11, 30, f"x{number}", 使用量="?")]
        elif event == 13:
            rows.append(row(12, 30, f"y{number}", **{"割引・オプション": "なぞの割引"}))
    random.shuffle(rows)
    total = sum(-r["ガス料金"] if r.get("伝票区分") == "取消" else r["ガス料金"] for r in rows)
    return [*rows, {"お客さま番号": "合計", "ガス料金": total}]


@pytest.mark.parametrize(("parts", "stretch", "processes"), [(1, 5000, 0), (23, 150, 0), (7, 100, 2)])
def test_a_year_with_every_kind_of_event(same, monkeypatch, parts, stretch, processes):
    monkeypatch.setattr(bills, "PARTS", parts)
    monkeypatch.setattr(bills, "STRETCH_ROWS", stretch)
    monkeypatch.setattr(run, "processes_to_use", lambda: processes)
    if processes:
        monkeypatch.setattr(work.Work, "_split", None)  # Nothing is left for this process to do.
    year = eventful_year()
    rows, folded = same(
        write_csv("year.csv", year), tariffs="trial.toml", role="utility", control_total=1, control_count=2
    )
    assert {"usage-spike", "stopped-meter", "usage-shift", "bills-stop", "gap", "duplicate"} <= codes(rows)
    assert [line.customer_id for line in rows if "bills-stop" in line.codes].count("00006") == 0
    assert len(rows) == len(year) and folded > len(year) / 2


def test_lone_bills_that_stop_are_known_by_other_customers(same):
    """Those who go on share an invoice, so no part has a customer with two rows."""
    going_on = [row(m, 30, str(number), 請求書番号=f"N{m}") for number in range(1, 5) for m in (1, 2)]
    rows, _ = same(write_csv("a.csv", [*going_on, row(1, 30, "90")]), tariffs="trial.toml")
    assert [line.customer_id for line in rows if line.codes == ("bills-stop",)] == ["90"]


def test_a_month_is_judged_in_one_pass_though_a_few_customers_repeat(same, monkeypatch):
    monkeypatch.setattr(work.Work, "sift", None)
    lines = [row(m, 30, str(number)) for m, count in ((2, 3), (4, 3000)) for number in range(count)]
    lines += [row(3, 30, str(number)) for number in range(3000, 3400)]
    rows, folded = same(write_csv("a.csv", [*lines, lines[50]]), tariffs="trial.toml")
    assert codes(rows) == {"gap", "duplicate"} and folded == 3396


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("month-end.xlsx", EDITIONS | {"role": "utility"}),
        ("month-end.xlsx", EDITIONS | {"contracts": SAMPLES / "contracts.xlsx", "lang": "ja"}),
        ("month-end.xlsx", EDITIONS | {"only": "muroran-senior"}),
        ("changeover.xlsx", EDITIONS),
        ("chain/invoices.xlsx", {"tariffs": SAMPLES / "chain" / "notice.xlsx", "role": "customer"}),
        ("shops-2026/bills.xlsx", {}),
    ],
)
def test_the_samples(same, name, options):
    folded = same(SAMPLES / name, **options)[1]
    assert folded or name != "month-end.xlsx"


def test_every_route_and_mistake_in_several_files(same, monkeypatch):
    monkeypatch.setattr(run, "processes_to_use", lambda: 2)
    prices = write_prices(Path("prices.csv"), invented_prices())
    routes = write_table(Path("routes.xlsx"), every_route(450))
    months = [
        write_table(Path(f"{month}.csv"), (r for r, _ in month_rows(4, 700, month, 0.03))) for month in (2, 3)
    ]
    assert same(routes, *months, prices=prices, tariffs=INVENTED["tariffs"], role="auditor")[1] > 200


@pytest.mark.parametrize("processes", [0, 2])
def test_invoices_and_conventions_are_settled_on_the_whole_table(same, monkeypatch, processes):
    monkeypatch.setattr(run, "processes_to_use", lambda: processes)
    lines = []
    for number in range(600):
        usage, lease = 10 + number % 70, 550 * (number % 97 == 0)
        line = row(1, usage + 5, str(number), ガス料金=price(usage), 子メーター使用量=5, リース料=lease)
        lines.append(line | {"請求書番号": f"N{number}", "請求合計": price(usage) + lease + (number == 50)})
    for first in (100, 200):
        together = sum(line["請求合計"] for line in lines[first : first + 5]) + (first == 200)
        for line in lines[first : first + 5]:
            line |= {"請求書番号": f"T{first}", "請求合計": together}
    rows, folded = same(write_csv("a.csv", lines), tariffs="trial.toml")
    assert [line.customer_id for line in rows if line.status != "ok"] == ["50", "200"]
    assert folded == 589


def test_folded_bills_still_bear_out_the_estimate_of_other_months(same):
    proved = [month_of(TOKYO, (2026, month), [300], first=month)[0] for month in (2, 3)]
    high = [month_of(TOKYO, (2026, month), [300 + month], first=9)[0] for month in (5, 6, 7, 8)]
    lines = [*proved, *(off(line, line["ガス料金"] // 20) for line in high)]
    rows, folded = same(write_csv("a.csv", [line | {"契約種別": "tokyo-general"} for line in lines]))
    assert ["price-outlier" in line.codes for line in rows] == [False] * 2 + [True] * 4 and folded


def test_a_contract_list_is_covered_by_the_folded_bills_too(same):
    listed = [
        {"お客さま番号": str(n), "契約種別": "一般料金", "適用開始日": "2025-01-01"} for n in range(1, 60)
    ]
    listed.append(listed[6] | {"適用開始日": day(1) + timedelta(1)})
    lines = [row(month, 30, str(n)) for month in (1, 2) for n in range(3, 62) if (month, n) != (2, 9)]
    _, folded = same(write_csv("a.csv", lines), tariffs="trial.toml", contracts=write_csv("c.csv", listed))
    assert folded == 2 * 55


def test_a_note_follows_its_bill_once_that_is_right(same):
    lines = [row(1, 30, str(number), over=100 * (number < 3)) for number in range(50)]
    reconcile.check(write_csv("a.csv", lines), tariffs="trial.toml", output="first.xlsx")
    decide("first.xlsx", {"1": ("返金", "asked"), "2": "承認"})
    lines[1] = row(1, 30, "1")
    rows, folded = same(write_csv("a.csv", lines), tariffs="trial.toml", previous="first.xlsx")
    assert (rows[1].status, rows[1].note, folded) == ("ok", "asked", 47)


def test_rows_that_fit_a_sheet_after_all_are_shown(large, monkeypatch):
    monkeypatch.setattr(check_job, "EXCEL_ROWS", 1600)
    write_csv("a.csv", [row(1, 30, str(number)) for number in range(1500)])
    files = ["a.csv", *(write_csv(f"{n}.csv", [row(1, 30, f"x{n}")]) for n in range(3))]
    reconcile.check(*files, tariffs="trial.toml", output="report.xlsx")
    assert not Path("report.csv").exists() and not list(large.iterdir())


@pytest.fixture
def month(large):
    return write_csv(Path("a.csv"), [row(1, 30, str(number), over=number == 7) for number in range(3000)])


def test_a_month_closed_in_parts_is_found_the_same_in_memory(large, cli, monkeypatch):
    cli("init", "office")
    shutil.copy("trial.toml", "office/tariffs")
    write_csv("office/a.csv", [row(1, 30, str(number)) for number in range(300)])
    with monkeypatch.context() as patch:
        patch.setattr(check_job, "row_values", lambda results, *_: iter(()) if not results else 1 / 0)
        assert cli("close", "office/a.csv").status == 0
    monkeypatch.setattr(exports, "MOST_BILLS_HELD", 10**9)
    monkeypatch.chdir("office")
    assert cli("verify", "2026-01").status == 0


def test_the_spool_lasts_as_long_as_the_result(large, month):
    result = reconcile.check(month, tariffs="trial.toml")
    assert (
        [line.source_row for line in result] == list(range(2, 3002)) == list(result.to_dataframe().source_row)
    )
    assert list(large.iterdir())
    del result
    gc.collect()
    assert not list(large.iterdir())


@pytest.mark.parametrize("stage", ["progress.reading", "progress.checking", "progress.writing"])
def test_a_run_that_is_stopped_leaves_nothing(large, month, monkeypatch, stage):
    monkeypatch.setattr(run, "processes_to_use", lambda: 2)
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])

    def on_progress(now, share):
        if now == stage and list(large.iterdir()):
            raise KeyboardInterrupt

    sources = sources_of(tariffs="trial.toml")
    request = check_job.CheckRequest([month], sources, csv=Path("results.csv"), may_fold=True)
    with pytest.raises(KeyboardInterrupt) as _held_with_its_frames:
        check_job.run_check(request, Caller("en", on_progress=on_progress))
    assert not list(large.iterdir()) and not Path("results.csv").exists()
    assert all(process.poll() is not None for process in started)


@pytest.mark.parametrize("name", ["bills.db", "lines.db"])
def test_a_full_disk_is_named_and_spoils_nothing(large, month, monkeypatch, name):
    connect = sqlite3.connect

    def with_little_room(path):
        database = connect(path)
        if path.name == name and path.stat().st_size:
            database.execute("PRAGMA max_page_count = 6")
        return database

    reconcile.check(month, tariffs="trial.toml", csv="results.csv")
    before = Path("results.csv").read_bytes()
    monkeypatch.setattr(sqlite3, "connect", with_little_room)
    with pytest.raises(reconcile.ReconcileError, match=r"The disk is full.*scratch.*TEMP"):
        reconcile.check(month, tariffs="trial.toml", csv="results.csv")
    assert Path("results.csv").read_bytes() == before and not list(large.iterdir())


@pytest.mark.parametrize("fault", ["cannot start", "dies", "other rates"])
def test_what_other_processes_fail_to_do_is_done_here(same, month, monkeypatch, fault):
    monkeypatch.setattr(run, "processes_to_use", lambda: 2)
    if fault == "cannot start":
        monkeypatch.setattr(sys, "executable", str(Path("nowhere", "python").absolute()))
    elif fault == "dies":
        receive = crew._Process.receive

        def once(process):
            data = receive(process)
            if process._process:
                process._process.kill()
            return data

        monkeypatch.setattr(crew._Process, "receive", once)
    else:
        hire = crew.Crew.hire

        def after_a_change(*given):
            Path("trial.toml").write_text(TARIFF.replace("209.80", "209.84"), encoding="utf-8")
            hire(*given)

        monkeypatch.setattr(crew.Crew, "hire", after_a_change)
    assert same(month, tariffs="trial.toml")[1] == 2999


def test_a_script_with_no_main_guard_runs_once(large, month):
    Path("pickle.py").write_text("raise SystemExit")
    Path("mine").mkdir()
    Path("mine/script.py").write_text(
        "import reconcile, reconcile.jobs.exports, reconcile.jobs.large.run as run\n"
        "reconcile.jobs.exports.MOST_BILLS_HELD, run.processes_to_use, run.Work._split = 0, lambda: 2, None\n"
        "print('once', file=open('runs.txt', 'a'))\n"
        "result = reconcile.check('a.csv', tariffs='trial.toml', csv='results.csv')\n"
    )
    scratch = dict.fromkeys(("TMPDIR", "TEMP"), str(large))
    subprocess.run(
        [sys.executable, "mine/script.py"], env={**os.environ, **scratch, "PYTHONPATH": str(ROOT)}, check=True
    )
    assert Path("runs.txt").read_text() == "once\n"
    assert len(read_csv("results.csv")) == 3000 and not list(large.iterdir())
