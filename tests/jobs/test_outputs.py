"""No file is lost to an output, and a run that is stopped leaves nothing behind."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from reconcile.folder.drafts import draft_in
from tests.support import INVENTED_OPTIONS, ROOT, SAMPLES, bill, write_csv


@pytest.fixture
def run(cli):
    write_csv("bills.csv", [bill(total=9000)])
    return lambda *options: cli("check", "bills.csv", *INVENTED_OPTIONS, *options)


def python(code):
    return subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("other.xlsx", (SAMPLES / "contracts.xlsx").read_bytes()),
        ("other.csv", "\ufeff店舗,金額,a,b,c\n本店,1,,,\n".encode()),
        ("other.csv", b"file,sheet,source_row\nmine,,\n"),
    ],
    ids=range(3),
)
def test_a_file_that_is_not_ours_is_kept(run, name, content):
    Path(name).write_bytes(content)
    ran = run("--csv", name, "--no-report")
    (kept,) = Path().glob("other_earlier_*")
    assert kept.read_bytes() == content and kept.suffix == Path(name).suffix and kept.name in ran.err


def test_our_own_results_are_replaced_unless_a_person_added_a_column(run):
    for _ in range(2):
        run("--csv", "r.csv", "-o", "r.xlsx")
    assert not list(Path().glob("*earlier*"))
    Path("r.csv").write_bytes(Path("r.csv").read_bytes().replace(b"\r\n", b",mine\r\n"))
    run("--csv", "r.csv", "--no-report")
    run("--csv", "r.xlsx", "--no-report")
    assert sorted(path.suffix for path in Path().glob("r_earlier*")) == [".csv", ".xlsx"]


def test_the_drafts_of_a_killed_run_are_cleared_and_a_live_runs_are_not(run):
    python(
        "import os, pathlib; from reconcile.jobs.outputs import Outputs\n"
        "Outputs().draft(pathlib.Path('r.xlsx'), lambda out: os._exit(9))"
    )
    assert len(list(Path().glob(".reconcile-*"))) == 1
    elsewhere, abandoned = (Path(f".reconcile-0000000{n}-1-00000000.tmp") for n in (1, 2))
    staying = [draft_in(Path()), elsewhere, Path(".reconcile-mine.tmp")]
    for path in (*staying, abandoned, Path(".reconcile-0123abcd.tmp")):
        path.touch()
    for path in (abandoned, staying[0]):
        os.utime(path, (0, 0))
    run("-o", "r.xlsx")
    assert sorted(Path().glob(".reconcile-*")) == sorted(staying)


@pytest.mark.parametrize("loading", ["click", "reconcile.core.messages", "pydantic", "xlsxwriter"])
@pytest.mark.parametrize("comes_out_as", ["KeyboardInterrupt", "ImportError"])
def test_an_interrupt_while_the_program_loads_gives_no_traceback(loading, comes_out_as):
    write_csv("bills.csv", [bill()])
    ran = python(
        f"""
import runpy, signal, sys
class Interrupting:
    def find_spec(self, name, *_):
        if name == {loading!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise {comes_out_as}
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupting())
sys.argv[1:] = ["check", "bills.csv"]
runpy.run_module("reconcile", run_name="__main__")
"""
    )
    assert ran.returncode == 2 and "Interrupted" in ran.stderr and "Traceback" not in ran.stderr
