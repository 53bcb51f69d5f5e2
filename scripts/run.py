"""Runs reconcile, or its tests, from a clone. It makes its own virtual environment first.

python scripts/run.py demo     or any other reconcile command
python scripts/run.py test     further arguments go to pytest
python scripts/run.py lint     ruff, mypy and the import contracts
python scripts/run.py bundle   writes the Windows zip to dist/
python scripts/run.py wine     the tests and that zip, under Wine
python scripts/run.py bench    the benchmarks, but for the long runs
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")


def set_up(for_developers):
    """Installs again only when the project's requirements, or its place, have changed."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "installed.txt"
    installed = stamp.read_text() if stamp.exists() else ""
    if installed == wanted + "[dev]" or (installed == wanted and not for_developers):
        return
    print("Setting up .venv, once. / 初回の準備をしています。", file=sys.stderr)
    extras = "[dev]" if for_developers else ""
    try:
        if not installed.startswith(wanted):
            venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
        install = [
            PYTHON,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "-e",
            "." + extras,
        ]
        subprocess.run(install, cwd=ROOT, check=True, stdout=sys.stderr)
    except (OSError, subprocess.CalledProcessError) as error:
        print(
            f"The set-up failed. Check that pip can install packages. / 準備に失敗しました。\n{error}",
            file=sys.stderr,
        )
        sys.exit(2)
    stamp.write_text(wanted + extras)


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Python 3.11 or later is needed. / Python 3.11 以降が必要です。")
    rest = arguments[1:]
    tasks = {
        "test": [[PYTHON, "-m", "pytest", *rest]],
        "lint": [
            [PYTHON, "-m", "ruff", "check", "."],
            [PYTHON, "-m", "ruff", "format", "--check", "."],
            [PYTHON, "-m", "mypy", "--strict"],
            [str(PROGRAMS / "lint-imports")],
        ],
        "bundle": [[PYTHON, "-m", "devtools.windows.bundle"]],
        "wine": [[PYTHON, "-m", "devtools.windows.wine", *rest]],
        "bench": [
            [PYTHON, "-m", "benchmarks.causes"],
            [PYTHON, "-m", "benchmarks.estimates"],
            [PYTHON, "-m", "benchmarks.speed", *rest],
        ],
    }
    commands = tasks.get(arguments[0]) if arguments else None
    set_up(for_developers=commands is not None)
    try:
        if commands is None:
            return subprocess.call([PYTHON, "-m", "reconcile", *arguments])
        return 1 if any([subprocess.call(command, cwd=ROOT) for command in commands]) else 0  # noqa: C419
    except KeyboardInterrupt:
        return 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
