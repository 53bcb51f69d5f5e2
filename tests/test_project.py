"""Promises about the whole: messages, the public surface, stored formats, generated files and packaging."""

import ast
import inspect
import os
import re
import shutil
import site
import string
import subprocess
import sys
import venv
from pathlib import Path
from typing import get_args

import pytest
from python_calamine import CalamineWorkbook

import reconcile
from devtools import docs, samples
from reconcile.audit.causes.catalogue import MISTAKES
from reconcile.audit.check import all_checks
from reconcile.core.messages import entries, has
from reconcile.intake.bills.bill import Bill, BillAmounts, BillTerms
from reconcile.intake.bills.columns import EXPORT
from reconcile.rating.rules import rule_kinds
from reconcile.report.text.labels import code_name
from reconcile.tariff import terms
from tests.support import DATA, ROOT, bill, require_program, sheet_rows

AREAS = [path.stem for path in (ROOT / "reconcile" / "core" / "messages").glob("*.toml")]
SOURCES = [path.read_text(encoding="utf-8") for path in (ROOT / "reconcile").rglob("*.py")]
STORED = DATA / "format-1"


def placeholders(text):
    return {name for _, name, _, _ in string.Formatter().parse(text) if name}


@pytest.mark.parametrize("area", AREAS)
def test_every_message_is_in_both_languages_with_the_same_figures(area):
    for name, (japanese, english) in entries(area).items():
        is_given_in_both = (placeholders(japanese), placeholders(english)) == ({"ja"}, {"en"})
        assert placeholders(japanese) == placeholders(english) or is_given_in_both or name == "column", name
        japanese.encode("cp932"), english.encode("cp932")


def test_every_message_that_the_code_names_exists_and_gets_its_figures():
    calls = [
        node
        for source in SOURCES
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and node.args
    ]
    named = [(call.args[0].value, call) for call in calls if isinstance(call.args[0], ast.Constant)]
    used = [
        (key, call)
        for key, call in named
        if re.fullmatch(rf"({'|'.join(AREAS)})\.[\w-]+", str(key))
        and not key.endswith((".csv", ".xlsx", ".xml"))
    ]
    assert len(used) > 300 and [key for key, _ in used if not has(key)] == []
    for key, call in used:
        if getattr(call.func, "id", "") in ("msg", "say", "Refusal"):
            area, _, name = key.partition(".")
            assert placeholders(entries(area)[name][0]) <= {keyword.arg for keyword in call.keywords}, key


def test_every_step_cause_and_rule_has_a_name():
    steps = {
        name for source in SOURCES for name in re.findall(r'\b(?:StepNode|given|figure)\(\s*"(\w+)"', source)
    } - {"paid"}
    codes = {mistake.code for mistake in MISTAKES if mistake.code}
    codes.update(f"{kind.word}-missing" for kind in rule_kinds())
    codes.update(code for source in SOURCES for code in re.findall(r'(?:Mistake|trial)\("([\w-]+)"', source))
    keys = [
        *(f"step.{n}" for n in steps),
        *(f"code.{c}" for c in codes),
        *(f"rule.{r}" for r in get_args(terms.Topic)),
    ]
    assert [key for key in keys if not has(key)] == []


def test_no_code_names_a_utility():
    assert not any(
        re.search("yamanashi|hamada|minaminihon|toyooka|muroran", source, re.IGNORECASE) for source in SOURCES
    )


def test_the_public_surface_keeps_what_it_has_offered():
    """Add to these freely; take nothing away."""
    offered = {
        "check": "exports output csv prices tariffs tariff assume only sheet mapping contracts"
        " previous control_total control_count working working_ok lang",
        "quote": "tariff start end usage kind utility_caused meters contract_max contract_annual"
        " curtailed_hours curtailed_rate direct_debit obligation_date paid_date prices tariffs assume lang",
        "explain": "export row sheet prices tariffs tariff assume mapping contracts lang",
        "settle": "file output csv prices tariffs assume mapping lang",
        "Summary": "rows counts billed overcharged undercharged late_overcharged"
        " late_undercharged clean notices",
        "Quote": "total tax unit_price due_date steps remarks",
        "Explanation": "row steps remarks",
        "Step": "name clause standing expression exact rounding result",
        "Settlement": "file sheet source_row customer_id tariff kind month status billed_total"
        " expected_total difference codes message",
    }
    for name, parameters in offered.items():
        assert set(parameters.split()) <= set(inspect.signature(getattr(reconcile, name)).parameters)
    assert all(getattr(reconcile, name).__name__ == name for name in reconcile.__all__)


def test_files_stored_in_format_1_still_open(cli, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    ran = cli("check", "export.csv", "--previous", "report.xlsx", "--csv", "r.csv", "--no-report")
    assert ran.status == 0 and "1 still open" in ran.out
    stored = {
        "tariffs": "tariffs",
        "prices": "prices",
        "mapping": "mapping.xlsx",
        "contracts": "contracts.xlsx",
    }
    rows = list(reconcile.check("export.csv", previous="report.xlsx", **stored))
    assert [(row.status, row.note) for row in rows] == [
        ("ok", "解消済みのメモ"),
        *[("ok", "")] * 5,
        ("overcharged", "照会したメモ"),
    ]
    assert {line.status for line in reconcile.settle("settlements.xlsx")} == {"ok"}


def test_a_later_format_is_refused(check, tmp_path):
    (tmp_path / "p.csv").write_text("reconcile prices format 2\nfrom,to,lng\n")
    with pytest.raises(reconcile.ReconcileError, match="Update reconcile"):
        check(bill(), prices=tmp_path / "p.csv")


def test_the_samples_and_templates_are_what_their_script_builds(tmp_path):
    samples.build(tmp_path)
    for built in tmp_path.rglob("*.xlsx"):
        kept = ROOT / built.relative_to(tmp_path)
        for name in CalamineWorkbook.from_path(built).sheet_names:
            assert sheet_rows(built, name) == sheet_rows(kept, name), "run: python -m devtools.samples"


def test_the_docs_list_every_column_and_key():
    assert docs.columns_page() == docs.COLUMNS_PAGE.read_text(encoding="utf-8"), (
        "run: python -m devtools.docs"
    )
    page = (ROOT / "docs" / "tariff-files.md").read_text(encoding="utf-8")
    models = [kind for kind in vars(terms).values() if hasattr(kind, "model_fields")]
    keys = [
        field.alias or name
        for model in models
        for name, field in model.model_fields.items()
        if name not in terms.NOT_IN_FILES
    ]
    keys += [key for kind in rule_kinds() for key in (kind.key, *kind.model_fields)]
    assert [
        key for key in (*keys, *get_args(terms.Topic)) if f"`{key}`" not in page and f"[{key}]" not in page
    ] == []


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo_outside_the_checkout(tmp_path, source, monkeypatch):
    """Offline: the new environment borrows this one's libraries, but not its reconcile."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    clone = tmp_path / "clone"
    for name in ("reconcile", "tariffs", "templates", "samples"):
        shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore", ".gitattributes"):
        shutil.copy(ROOT / name, clone)

    def run(*words, **options):
        return subprocess.run(
            list(map(str, words)), check=True, capture_output=True, encoding="utf-8", **options
        ).stdout

    if source == "git":
        require_program("git")
        for words in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "test"],
        ):
            run("git", *words, cwd=clone)
        package = f"git+{clone.as_uri()}"
    else:
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=clone)
        package = shutil.move(next(clone.glob("dist/*.whl")), tmp_path)
    venv.create(tmp_path / "env", symlinks=os.name != "nt")
    programs = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    libraries = Path(
        run(programs / "python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    )
    (libraries / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    run(
        programs / "python",
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--ignore-installed",
        package,
    )
    shutil.rmtree(clone, ignore_errors=True)
    assert str(libraries) in run(programs / "python", "-c", "import reconcile; print(reconcile.__file__)")
    assert "overcharged" in run(programs / "reconcile", "demo", env=os.environ | {"PYTHONUTF8": "1"})
    assert (tmp_path / "reconcile-demo" / "demo_report.xlsx").exists()


def test_every_code_that_a_check_declares_is_named_documented_and_about_a_column():
    documented = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    for code in (code for check in all_checks() for code in check.codes):
        assert code_name(code.name, "ja") and code.column in ("", *EXPORT.by_key)
        assert code.name.startswith("field:") or f"`{code.name}`" in documented


def test_the_check_in_the_docs_is_one_that_is_tested():
    tested = (DATA / "checks" / "name_changed.py").read_text(encoding="utf-8")
    assert tested[tested.index("NAME_CHANGED =") :] in (ROOT / "docs" / "architecture.md").read_text("utf-8")


def test_a_bill_begins_with_its_shared_fields():
    shared = (*BillTerms._fields, *BillAmounts._fields)
    assert Bill._fields[: len(shared)] == shared
