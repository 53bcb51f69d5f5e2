"""Runs reconcile, or its tests, from a clone. It makes its own virtual environment first.

python scripts/run.py demo         or any other reconcile command
python scripts/run.py test         the tests that need only Python; further arguments go to pytest
python scripts/run.py test --all   also those that need Chromium, LibreOffice, Wine, git or RapidOCR
python scripts/run.py lint         ruff, mypy and the import contracts
python scripts/run.py newest       a quick part of the tests, on the newest packages that are allowed
python scripts/run.py lock         rewrites constraints.txt with those newest packages
python scripts/run.py bundle       writes the two Windows zips to dist/
python scripts/run.py wine         the tests and those zips, under Wine
python scripts/run.py bench        the benchmarks, but for the long runs
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
LOCK = ROOT / "constraints.txt"
LOCK_HEADING = (
    "# The version of every package, for scripts/run.py, CI and the Windows zip.\n"
    "# `python scripts/run.py lock` rewrites it. Use Python 3.11, the oldest that is supported.\n"
)
EVERY_EXTRA = "[dev,scan]"
# A file's tests stay in one process, so that what they share is set up once.
PYTEST = ["-m", "pytest", "--numprocesses=auto", "--dist=loadfile"]
# Between them they call every library, and read and write every format.
QUICK_TESTS = [
    "tests/intake/test_formats.py",
    "tests/intake/test_pitfalls.py",
    "tests/intake/test_pdf_pages.py",
    "tests/jobs/test_refusals.py",
    "tests/tariff/test_validation.py",
    "tests/rating/test_edges.py",
    "tests/report/test_workbook.py",
    "tests/report/test_annotated.py",
    "tests/cli/test_commands.py",
    "tests/web/test_safety.py",
]


def program(name, environment=ENVIRONMENT):
    return str(environment / ("Scripts" if os.name == "nt" else "bin") / name)


def install(environment, *arguments, anew):
    """Install into a virtual environment, or exit with a message."""
    pip = [program("python", environment), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    try:
        if anew:
            venv.create(environment, with_pip=True, clear=True, symlinks=os.name != "nt")
        subprocess.run([*pip, *arguments], cwd=ROOT, check=True, stdout=sys.stderr)
    except (OSError, subprocess.CalledProcessError) as error:
        print(
            f"The set-up failed. Check that pip can install packages. / 準備に失敗しました。\n{error}",
            file=sys.stderr,
        )
        sys.exit(2)


def set_up(extras):
    """Install the locked packages, unless the requirements, the lock and the place are as before."""
    stated = (ROOT / "pyproject.toml").read_bytes() + LOCK.read_bytes() + os.fsencode(ROOT)
    wanted = hashlib.sha256(stated).hexdigest()
    stamp = ENVIRONMENT / "installed.txt"
    installed = stamp.read_text() if stamp.exists() else ""
    if installed in (wanted + extras, wanted + EVERY_EXTRA) or (installed.startswith(wanted) and not extras):
        return
    print("Setting up .venv, once. / 初回の準備をしています。", file=sys.stderr)
    install(ENVIRONMENT, "--constraint", LOCK.name, "-e", "." + extras, anew=not installed.startswith(wanted))
    stamp.write_text(wanted + extras)


def with_newest_packages(task, arguments):
    """Run `newest` or `lock` in a throwaway environment that ignores the lock."""
    with TemporaryDirectory() as folder:
        install(Path(folder), "-e", "." + (EVERY_EXTRA if task == "lock" else "[dev]"), anew=True)
        python = program("python", Path(folder))
        freeze = [python, "-m", "pip", "freeze", "--exclude", "reconcile"]
        pins = subprocess.check_output(freeze, text=True)
        for pin in sorted(set(pins.splitlines()) - set(LOCK.read_text().splitlines())):
            print(f"Not as locked: {pin}", flush=True)
        if task == "newest":
            return subprocess.call([python, *PYTEST, *(arguments or QUICK_TESTS)], cwd=ROOT)
    LOCK.write_text(LOCK_HEADING + pins, newline="\n")
    return 0


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Python 3.11 or later is needed. / Python 3.11 以降が必要です。")
    task, *rest = arguments or [""]
    if task in ("newest", "lock"):
        return with_newest_packages(task, rest)
    python = program("python")
    tasks = {
        "test": [[python, *PYTEST, *rest]],
        "lint": [
            [python, "-m", "ruff", "check", "."],
            [python, "-m", "ruff", "format", "--check", "."],
            [python, "-m", "mypy", "--strict"],
            [program("lint-imports")],
        ],
        "bundle": [[python, "-m", "devtools.windows.bundle"]],
        "wine": [[python, "-m", "devtools.windows.wine", *rest]],
        "bench": [
            [python, "-m", "benchmarks.causes"],
            [python, "-m", "benchmarks.estimates"],
            [python, "-m", "benchmarks.speed", *rest],
        ],
    }
    needs_scans = task in ("wine", "bench") or (task == "test" and "--all" in rest)
    set_up(EVERY_EXTRA if needs_scans else "[dev]" if task in tasks else "")
    if task not in tasks:
        return subprocess.call([python, "-m", "reconcile", *arguments])
    statuses = [subprocess.call(command, cwd=ROOT) for command in tasks[task]]
    return 1 if any(statuses) else 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(2)
