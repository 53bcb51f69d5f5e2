import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

import reconcile
from reconcile.cli.commands import commands
from reconcile.report.templates import TEMPLATES
from tests.support import INVENTED, INVENTED_OPTIONS, SAMPLES, bill, read_csv, write_csv

EVERY_COMMAND = [
    [],
    *([name] for name in commands.commands),
    *(["tariffs", name] for name in commands.commands["tariffs"].commands),
]


def process(*words, **environment):
    return subprocess.run(
        [sys.executable, "-m", "reconcile", *map(str, words)],
        capture_output=True,
        env=os.environ | environment,
    )


@pytest.mark.parametrize("words", EVERY_COMMAND, ids=" ".join)
def test_help_in_both_languages(cli, words):
    assert cli(*words, "--help", "--lang", "ja").out.startswith("使い方: reconcile")
    assert cli(*words, "--help").out.startswith("Usage: reconcile")


def test_help_loads_none_of_the_heavy_libraries():
    code = "import sys; from reconcile.cli import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "click" in loaded and not {"pandas", "pydantic", "xlsxwriter", "python_calamine", "rich"} & set(
        loaded
    )


def test_the_exit_status_and_the_reports_place(cli, tmp_path):
    (tmp_path / "月次").mkdir()
    export = write_csv(tmp_path / "月次" / "請求.csv", [bill(total=1)])
    ran = cli("check", export, *INVENTED_OPTIONS)
    assert ran.status == 0 and str(export.with_name("請求_report.xlsx")) in ran.out
    assert cli("check", export, *INVENTED_OPTIONS, "--strict", "--no-report").status == 1


def test_the_language_follows_the_locale_and_the_csv_does_not(cli, monkeypatch):
    cli("check", SAMPLES / "month-end.xlsx", "--no-report", "--csv", "en.csv")
    monkeypatch.setenv("LC_ALL", "ja_JP.UTF-8")
    assert "過大請求" in cli("check", SAMPLES / "month-end.xlsx", "--no-report", "--csv", "ja.csv").out
    english, japanese = ([row | {"message": ""} for row in read_csv(name)] for name in ("en.csv", "ja.csv"))
    assert english == japanese


def test_a_cp932_console_and_no_progress_bar_in_a_pipe(tmp_path):
    export = write_csv(tmp_path / "b.csv", [bill(tariff="𠮷田ガス¥㎥✓")])
    for words in (
        ["check", export],
        ["explain", SAMPLES / "month-end.xlsx", "--row", 11],
        ["tariffs", "show", "muroran-senior"],
    ):
        ran = process(*words, "--lang", "ja", PYTHONIOENCODING="cp932")
        assert ran.returncode == 0 and "約款" in ran.stdout.decode("cp932")
        assert b"\x1b" not in ran.stdout + ran.stderr and b"Traceback" not in ran.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_progress_bar_on_a_terminal():
    import pty

    master, terminal = pty.openpty()
    words = [sys.executable, "-m", "reconcile", "check", SAMPLES / "month-end.xlsx", "--no-report"]
    subprocess.run(
        words, stderr=terminal, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}, check=True
    )
    assert b"Reading" in os.read(master, 65_536)
    os.close(master), os.close(terminal)


def test_quote_prints_each_steps_clause_expression_exact_value_rounding_and_result(cli):
    ran = cli(
        "quote",
        "yamanashi-water-heater",
        "--from",
        "2016-12-13",
        "--to",
        "H29.1.12",
        "--usage",
        52,
        *INVENTED_OPTIONS,
    )
    lines = [" ".join(line.split()) for line in ran.out.splitlines()]
    assert "9(1) Adjusted unit price 148.97 + (-12.72024) 136.24976 cut to 0.01 136.24" in lines
    assert lines[-1] == "Total 8,021 yen, with 594 yen of tax, due on 2017-02-13"


def test_quote_says_what_is_missing(cli):
    ran = cli("quote", "yamanashi-water-heater", "--from", "2016-12-13", "--to", "2017-01-12", "--usage", 52)
    assert ran.status == 2 and "2016-08 to 2016-10" in ran.err


def test_explain_adds_the_comparison_and_the_cause(cli, tmp_path):
    export = write_csv(tmp_path / "b.csv", [bill(), bill(customer_id="2", total=8269)])
    ran = cli("explain", export, "--row", 3, *INVENTED_OPTIONS)
    assert "Difference: 248" in ran.out and "discount, which should have been given" in ran.out
    found = reconcile.explain(export, 3, **INVENTED)
    assert found.row.codes == ("discount-missing",) and Decimal("136.24") in [
        step.result for step in found.steps
    ]
    assert "from 2 to 3" in cli("explain", export, "--row", 9).err
    assert [path.name for path in tmp_path.iterdir()] == ["b.csv"]


def test_tariffs_list_and_show(cli):
    assert len([line for line in cli("tariffs", "list").out.splitlines() if "契約" in line]) == 5
    shown = cli("tariffs", "show", "yamanashi-water-heater").out
    assert "1,184.97" in shown and "付則2(1)" in shown and "(assumed)" in shown


@pytest.mark.parametrize("lang", ["ja", "en"])
@pytest.mark.parametrize("kind", TEMPLATES)
def test_a_blank_template_is_recognised_by_its_reader(cli, tmp_path, kind, lang):
    assert cli("template", kind, "--lang", lang).status == 0
    export = write_csv(tmp_path / "b.csv", [bill()])
    option = {
        "tariff": "--tariffs",
        "notice": "--tariffs",
        "utility": "--tariffs",
        "mapping": "--mapping",
        "contracts": "--contracts",
    }.get(kind, "--prices")
    words = {"export": ["check"], "settlements": ["settle"]}.get(
        kind, ["check", export, *INVENTED_OPTIONS, "--strict", option]
    )
    ran = cli(*words, f"{kind}.xlsx")
    says = {
        "export": "no row to check",
        "settlements": "no row to check",
        "tariff": "this key is missing",
        "utility": "Contracts sheet is empty",
    }.get(kind)
    assert says in ran.err if says else ran.status == 0


def test_a_working_folder_needs_no_options(cli, tmp_path):
    assert cli("init", "経理", "--lang", "ja").status == 0
    folder = tmp_path / "経理"
    assert b'-m reconcile.cli.launcher check "%~f0" %*\r\n' in (folder / "照合する.bat").read_bytes()
    (folder / "prices" / "mine.csv").write_bytes(INVENTED["prices"].read_bytes())
    (folder / "1月").mkdir()
    export = write_csv(folder / "1月" / "請求.csv", [bill()])
    ran = cli("check", export, "--strict")
    assert ran.status == 0 and Path(folder / "1月" / "請求_照合結果.xlsx").exists()
    assert cli("check", export, "--strict", "--no-settings").status == 1
    assert "Ready to close" in cli("check", export, "--lang", "en").out

    (folder / "reconcile.toml").write_text("tarifs = ['x']\n")
    assert cli("init", "経理").status == 0
    assert "Did you mean 'tariffs'" in cli("check", export).err


def test_the_demo_shows_each_capability(cli):
    assert cli("demo", "--csv", "r.csv").status == 0
    rows = read_csv("r.csv")
    assert len({row["tariff"].split(":")[0] for row in rows if row["status"] == "ok"}) == 5
    found = {code for row in rows for code in row["codes"].split(";")}
    assert {
        "fuel-month",
        "split-by-days",
        "unexplained",
        "price-outlier",
        "assume:closing-month=calendar",
        "duplicate",
    } <= found
