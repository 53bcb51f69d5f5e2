"""A run on the disk, in many pages, gives what it gives in memory and in one."""

import shutil
from datetime import datetime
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
from reconcile.jobs import inputs
from reconcile.jobs.requests import Caller
from reconcile.store import scratch
from tests.audit.test_estimates import month_of, off
from tests.months import TARIFF, price, row, slip
from tests.reviewing import decide
from tests.support import INVENTED, SAMPLES, read_csv, sheet_text, write_csv

EDITIONS = {
    "tariffs": [SAMPLES / "reconstructed", SAMPLES / "invented-editions"],
    "prices": SAMPLES / "invented-prices.csv",
}


@pytest.fixture(autouse=True)
def _trial_tariff_and_a_stopped_clock(monkeypatch):
    monkeypatch.setattr(inputs, "datetime", SimpleNamespace(now=lambda: datetime(2026, 1, 1)))
    Path("trial.toml").write_text(TARIFF, encoding="utf-8")


def contents(path):
    if path.suffix != ".xlsx":
        return path.read_bytes()
    with ZipFile(path) as book:
        return {name: book.read(name) for name in book.namelist() if not name.startswith("docProps")}


@pytest.fixture
def same(as_large):
    """Runs both ways, and returns the rows."""

    def written(files, options):
        shutil.rmtree("out", ignore_errors=True)
        Path("out").mkdir()
        result = reconcile.check(*files, output="out/report.xlsx", csv="out/results.csv", **options)
        outputs = {path: contents(path) for path in Path("out").rglob("*.*")}
        return result.summary, list(result), outputs

    def compare(*files, **options):
        summary, rows, outputs = written(files, options)
        as_large()
        in_pages = written(files, options)
        assert in_pages[:2] == (summary, rows)
        assert in_pages[2].keys() == outputs.keys()
        assert [path for path in outputs if in_pages[2][path] != outputs[path]] == []
        return rows

    return compare


def codes(rows):
    return {code for line in rows for code in line.codes}


def eventful_year():
    """80 customers' months, most of them uneventful, and then the export's total row."""
    random, rows = Random(3), []
    for number, usages in enumerate(seasonal_usages(5, 80)):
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


def test_a_year_with_every_kind_of_event(same):
    year = eventful_year()
    rows = same(
        write_csv("year.csv", year), tariffs="trial.toml", role="utility", control_total=1, control_count=2
    )
    assert {"usage-spike", "stopped-meter", "usage-shift", "bills-stop", "gap", "duplicate"} <= codes(rows)
    assert [line.customer_id for line in rows if "bills-stop" in line.codes].count("00006") == 0
    assert len(rows) == len(year)


def test_lone_bills_that_stop_are_known_by_other_customers(same):
    """Those who go on share an invoice, so no part has a customer with two rows."""
    going_on = [row(m, 30, str(number), 請求書番号=f"N{m}") for number in range(1, 5) for m in (1, 2)]
    rows = same(write_csv("a.csv", [*going_on, row(1, 30, "90")]), tariffs="trial.toml")
    assert [line.customer_id for line in rows if line.codes == ("bills-stop",)] == ["90"]


def test_one_customers_rows_may_fill_many_pages(same):
    lines = [row(m, 30, "1", 供給地点特定番号=f"P{point}") for point in range(30) for m in (1, 2)]
    rows = same(
        write_csv("a.csv", [row(1, 30, "2"), *lines, row(2, 30, "2"), lines[0]]), tariffs="trial.toml"
    )
    assert [line.codes for line in rows] == [()] * 62 + [("duplicate",)]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("month-end.xlsx", EDITIONS | {"contracts": SAMPLES / "contracts.xlsx", "lang": "ja"}),
        ("changeover.xlsx", EDITIONS),
        ("chain/invoices.xlsx", {"tariffs": SAMPLES / "chain" / "notice.xlsx", "role": "customer"}),
        ("shops-2026/bills.xlsx", {}),
    ],
)
def test_the_samples(same, name, options):
    assert same(SAMPLES / name, **options)


def test_every_route_and_mistake_in_several_files(same):
    prices = write_prices(Path("prices.csv"), invented_prices())
    routes = write_table(Path("routes.xlsx"), every_route(150))
    months = [
        write_table(Path(f"{month}.csv"), (r for r, _ in month_rows(4, 100, month, 0.03))) for month in (2, 3)
    ]
    assert len(same(routes, *months, prices=prices, tariffs=INVENTED["tariffs"], role="auditor")) == 350


def test_invoices_and_conventions_are_decided_on_the_whole_table(same):
    lines = []
    for number in range(600):
        usage, lease = 10 + number % 70, 550 * (number % 97 == 0)
        line = row(1, usage + 5, str(number), ガス料金=price(usage), 子メーター使用量=5, リース料=lease)
        lines.append(line | {"請求書番号": f"N{number}", "請求合計": price(usage) + lease + (number == 50)})
    for first in (100, 200):
        together = sum(line["請求合計"] for line in lines[first : first + 5]) + (first == 200)
        for line in lines[first : first + 5]:
            line |= {"請求書番号": f"T{first}", "請求合計": together}
    rows = same(write_csv("a.csv", lines), tariffs="trial.toml")
    assert [line.customer_id for line in rows if line.status == "review"] == ["50", "200"]
    assert all("guess:items" in line.codes for line in rows)


def test_proved_bills_bear_out_the_estimate_of_other_months(same):
    proved = [month_of(TOKYO, (2026, month), [300], first=month)[0] for month in (2, 3)]
    high = [month_of(TOKYO, (2026, month), [300 + month], first=9)[0] for month in (5, 6, 7, 8)]
    lines = [*proved, *(off(line, line["ガス料金"] // 20) for line in high)]
    rows = same(write_csv("a.csv", [line | {"契約種別": "tokyo-general"} for line in lines]))
    assert ["price-outlier" in line.codes for line in rows] == [False] * 2 + [True] * 4


def test_a_note_follows_its_bill_once_that_is_right(same):
    lines = [row(1, 30, str(number), over=100 * (number < 3)) for number in range(50)]
    reconcile.check(write_csv("a.csv", lines), tariffs="trial.toml", output="first.xlsx")
    decide("first.xlsx", {"1": ("返金", "asked"), "2": "承認"})
    lines[1] = row(1, 30, "1")
    rows = same(write_csv("a.csv", lines), tariffs="trial.toml", previous="first.xlsx")
    assert (rows[1].status, rows[1].note) == ("ok", "asked")


@pytest.mark.parametrize(("sheet_rows", "fit"), [(51, True), (50, False)])
def test_rows_that_do_not_fit_a_sheet_go_to_a_csv(as_large, monkeypatch, sheet_rows, fit):
    as_large()
    monkeypatch.setattr(check_job, "EXCEL_ROWS", sheet_rows)
    files = [write_csv(f"{n}.csv", [row(1, 30, f"{n}-{m}") for m in range(25)]) for n in "ab"]
    reconcile.check(*files, tariffs="trial.toml", output="report.xlsx")
    assert ("b-24" in sheet_text("report.xlsx", "All rows")) if fit else len(read_csv("report.csv")) == 50
    assert Path("report.csv").exists() != fit


@pytest.fixture
def month(as_large):
    as_large()
    return write_csv(Path("a.csv"), [row(1, 30, str(number), over=number == 7) for number in range(3000)])


@pytest.mark.parametrize("stage", ["progress.reading", "progress.checking", "progress.writing"])
def test_a_run_that_is_stopped_writes_nothing(month, stage):
    def on_progress(now, share):
        if now == stage:
            raise KeyboardInterrupt

    request = check_job.CheckRequest.of([month], {"tariffs": "trial.toml", "csv": "results.csv"})
    with pytest.raises(KeyboardInterrupt):
        check_job.run_check(request, Caller("en", on_progress=on_progress))
    assert sorted(path.name for path in Path().iterdir()) == ["a.csv", "trial.toml"]


def test_a_full_disk_is_named_and_spoils_nothing(month, monkeypatch):
    reconcile.check(month, tariffs="trial.toml", csv="results.csv")
    before, make = Path("results.csv").read_bytes(), scratch.Scratch.__init__
    monkeypatch.setattr(
        scratch.Scratch, "__init__", lambda self, schema: make(self, f"{schema}; PRAGMA max_page_count = 4")
    )
    with pytest.raises(reconcile.ReconcileError, match=r"The disk is full.*TEMP"):
        reconcile.check(month, tariffs="trial.toml", csv="results.csv")
    assert Path("results.csv").read_bytes() == before
