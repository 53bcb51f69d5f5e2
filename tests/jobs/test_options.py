"""Options are declared once. A copy of the program is given four more, as a newcomer would add them."""

import inspect
import json
import os
import pydoc
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import reconcile
from reconcile.cli.commands import commands
from reconcile.jobs.options import TEXTS, option
from tests.support import DATA, ROOT, bill, write_csv

DECLARATIONS = """
    receipts: tuple[Path, ...] = option(FILES, "FILE", page="plain")
    allowance: "Amount | str | None" = option(YEN, "YEN", page="plain")
    gross: bool = option(FLAG, page="plain")
    memo_csv: Path | None = option(OUTPUT, "MEMO.csv", jobs=("check",), page="plain")
"""
HELP = """
receipts = ["入金の一覧。", "The receipts."]
allowance = ["許容額。", "The allowance."]
gross = ["総額で比べます。", "Compare gross."]
memo-csv = ["覚え書きの保存先。", "Where the memo goes."]
"""
ROLE = 'role-receipts = ["入金", "Receipts"]\n'
# It notes what each run was asked, and reads the receipts.
USE = """
from reconcile.intake.tables.records import InputFile

_examine, _write_outputs = examine, write_outputs


def examine(request, caller):
    examined = _examine(request, caller)
    examined.audited.files.extend(InputFile.of("receipts", p, p.read_bytes()) for p in request.receipts)
    receipts = "+".join(path.read_text().split()[-1] for path in request.receipts)
    with open("asked.txt", "a") as out:
        print(receipts, figure_of("allowance", request.allowance), request.gross, file=out)
    return examined


def write_outputs(request, caller, examined):
    done = _write_outputs(request, caller, examined)
    with Outputs() as outputs:
        for path in paths(request.memo_csv):
            outputs.draft(path, lambda out: out.write(b"memo"))
    return done._replace(paths={**done.paths, **outputs.written})
"""
ON_THE_PAGE = """
import time
from contextlib import closing
from pathlib import Path

from reconcile.web.application import application
from reconcile.web.site import Site

with closing(Site(Path.cwd(), "en")) as site:
    client, check = application(site).test_client(), "/check/check-001"

    def post(address, **form):
        status = client.post(address, data=form).status_code
        while site.is_running("check-001"):
            time.sleep(0.05)
        return status

    post("/drop", files=open("bills.csv", "rb"))
    post(f"{check}/missing/files/receipts", files=open("paid.csv", "rb"))
    print("refused", post(f"{check}/missing", way="controls", item="", allowance="many"))
    post(f"{check}/missing", way="controls", item="", allowance="1,200", gross="on")
    for screen in ("missing", "close"):
        print(client.get(f"{check}/{screen}").text)
    print("fetched", client.get(f"{check}/files/memo.csv").text)
"""
ASKED = "8021 1200 True"


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    root = tmp_path_factory.mktemp("extended")
    for name in ("reconcile", "tariffs"):
        shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("pictures"))
    additions = {"core/messages/help.toml": HELP, "core/messages/evidence.toml": ROLE, "jobs/check.py": USE}
    for name, addition in additions.items():
        with (root / "reconcile" / name).open("a", encoding="utf-8") as file:
            file.write(addition)
    options, last = root / "reconcile/jobs/options.py", "\n\n\ndef _declared_in"
    options.write_text(options.read_text("utf-8").replace(last, DECLARATIONS + last), "utf-8")
    return root


@pytest.fixture
def python(extended):
    """Runs the extended program, in a working folder with one right bill."""
    write_csv("bills.csv", [bill()])
    write_csv("paid.csv", [{"amount": 8021}])
    shutil.copy(DATA / "prices.csv", "own.csv")
    Path("reconcile.toml").write_text('prices = ["own.csv"]')

    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(extended), "PYTHONUTF8": "1"}
        ran = subprocess.run([sys.executable, *words], env=environment, capture_output=True, encoding="utf-8")
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran.stdout

    return run


def asked():
    return Path("asked.txt").read_text().splitlines()


def test_a_new_option_is_a_keyword_of_the_function(python):
    said = python(
        "-c",
        "import inspect, reconcile\n"
        "reconcile.check('bills.csv', receipts='paid.csv', allowance=1200, gross=True, memo_csv='m.csv')\n"
        "for name in ('check', 'close', 'trend'):\n"
        "    keywords = inspect.signature(getattr(reconcile, name)).parameters\n"
        "    print(name, *(each for each in ('receipts', 'memo_csv') if each in keywords))",
    )
    assert asked() == [ASKED] and Path("m.csv").read_text() == "memo"
    assert said.splitlines() == ["check receipts memo_csv", "close receipts", "trend"]


def test_a_new_option_is_taken_by_the_command_filed_and_given_again_by_verify(python):
    assert "--receipts FILE The receipts." in " ".join(python("-m", "reconcile", "check", "--help").split())
    python("-m", "reconcile", "close", "bills.csv", "--receipts=paid.csv", "--allowance=1,200", "--gross")
    filed = json.loads(Path("closed/2017-01/1/manifest.json").read_text("utf-8"))["options"]
    assert (filed["receipts"], filed["allowance"], filed["gross"]) == (["inputs/paid.csv"], "1,200", True)
    Path("paid.csv").unlink()
    python("-m", "reconcile", "verify")
    assert asked() == [ASKED, ASKED]


def test_a_new_option_has_its_control_on_the_page_and_is_kept_with_the_check(python):
    shown = python("-c", ON_THE_PAGE)
    assert asked() == [" None False", "8021 None False", ASKED]
    record = json.loads(Path("check-001/check.json").read_text("utf-8"))
    assert [record[key] for key in ("format", "receipts", "allowance")] == [1, ["paid.csv"], "1,200"]
    for words in ("The receipts.", "The allowance.", 'value="1,200"', "Where the memo goes."):
        assert words in shown
    assert "refused 400" in shown and "fetched memo" in shown


@pytest.mark.parametrize("name", ["check", "close", "explain", "compare", "trend", "accrue", "sample"])
def test_a_function_shows_its_commands_options_and_refuses_any_other(name):
    function = getattr(reconcile, name)
    of_the_terminal = {"exports", "no_report", "show", "strict", "no_settings"}
    options = {parameter.name for parameter in commands.commands[name].params} - of_the_terminal
    assert set(inspect.signature(function).parameters) - {"exports", "export", "folder"} == options
    assert all(option in pydoc.render_doc(function) for option in options)
    for unknown in ("price", "options", "exports", "beside"):
        with pytest.raises(TypeError, match=rf"{name}\(\) got an unexpected keyword argument '{unknown}'"):
            function("bills.csv", **{unknown: 1})


def test_help_loads_no_job():
    script = "import sys; from reconcile.cli import run; run(['check', '--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    beyond = {name for name in loaded.stdout.splitlines()[-1].split() if name.startswith("reconcile.")}
    beyond = {name for name in beyond if not name.startswith(("reconcile.cli", "reconcile.core"))}
    assert beyond == {"reconcile.jobs", "reconcile.jobs.options"}


def test_an_option_that_the_page_could_not_show_is_refused():
    with pytest.raises(TypeError, match="no plain control"):
        option(TEXTS, "NAME", page="plain")
