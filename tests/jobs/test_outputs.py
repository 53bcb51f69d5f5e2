"""No file is lost to an output, and a run that is stopped leaves nothing behind."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from reconcile.core.messages import ReconcileError
from reconcile.folder.drafts import draft_in
from reconcile.jobs.outputs import Outputs, Replacing, require_writable, stamp_of, write_new
from tests.reviewing import decide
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


def write(path, content, replacing=None):
    with Outputs("en") as outputs:
        outputs.draft(path, lambda out: out.write(content), replacing)
    return outputs.written[path]


BOM = b"\xef\xbb\xbf"


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        (BOM + b"a,b,c,d,e\r\n1", BOM + b"a,b,c,d,e,f\r\n2", False),
        (BOM + b"a,b,c,d,e\r\n1", BOM + b"a,b,c,d,ef\r\n2", True),
        (BOM + b"a,b,c,d\r\n1", BOM + b"a,b,c,d\r\n2", True),
        (b"a,b,c,d,e\r\n1", b"a,b,c,d,e\r\n2", True),
        (b"", b"new", False),
        (b"same", b"same", False),
    ],
    ids=["fewer columns", "another column", "too few to tell", "no mark", "empty", "the same"],
)
def test_only_what_is_plainly_ours_or_holds_nothing_new_is_replaced(old, new, is_kept):
    Path("r.csv").write_bytes(old)
    assert write(Path("r.csv"), new).read_bytes() == new
    assert [path.read_bytes() for path in Path().glob("r_earlier*")] == ([old] if is_kept else [])


def test_a_report_with_notes_is_kept_when_another_job_writes_in_its_place(run):
    run("-o", "blank.xlsx")
    decide("blank.xlsx", {"0001": "Refund"}, save_as="r.xlsx")
    run("-o", "r.xlsx")
    noted, before = Path("r.xlsx").read_bytes(), set(Path().glob("r_earlier*"))
    write(Path("r.xlsx"), Path("blank.xlsx").read_bytes())
    assert [path.read_bytes() for path in set(Path().glob("r_earlier*")) - before] == [noted]


def test_a_file_saved_meanwhile_stays_even_at_the_same_size_and_one_deleted_meanwhile_is_written():
    (path := Path("r.xlsx")).write_bytes(b"one")
    read = Replacing(stamp_of(path), carried=True)
    path.write_bytes(b"two")
    os.utime(path, (0, 0))
    assert (write(path, b"new", read).name, path.read_bytes()) == ("r_2.xlsx", b"two")
    path.unlink()
    with Outputs("en") as outputs:
        outputs.draft(path, lambda out: out.write(b"new"), read)
    assert (path.read_bytes(), outputs.notices) == (b"new", [])


def test_an_input_under_a_second_name_and_a_folder_are_refused_and_a_suffix_has_any_case():
    Path("bills.csv").write_text("mine")
    os.link("bills.csv", "linked.csv")
    Path("folder.csv").mkdir()
    for name in ("linked.csv", "folder.csv"):
        with pytest.raises(ReconcileError, match=name):
            require_writable(Path(name), [Path("bills.csv")])
    assert write_new(Path("NEW.XLSX"), lambda out: out.write(b"new"), ".xlsx").read_bytes() == b"new"
    with pytest.raises(ReconcileError, match=r"NEW\.XLSX"):
        write_new(Path("NEW.XLSX"), lambda out: out.write(b"again"))
