"""Files for users to start from: templates, a working folder and the samples."""

import shutil
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Literal

from reconcile.core.messages import ReconcileError, msg, say
from reconcile.core.shipped import shipped
from reconcile.folder.drafts import writing
from reconcile.folder.settings import SETTINGS_FILE, SETTINGS_FORMAT
from reconcile.intake.bills.mapping import draft_mapping
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.jobs.outputs import free_name, write_new
from reconcile.report.templates import TEMPLATES, mapping_filling, write_template

DEMO_FOLDER = "reconcile-demo"
# cmd cuts a dropped name at & and drops its ^, so its whole command line is handed over as well.
# `exit` keeps it from running what it cut off. Unlike cd, pushd accepts a network path.
_LAUNCHER = """@echo off
{code_page}setlocal EnableDelayedExpansion
set "RECONCILE_DROPPED=!cmdcmdline!"
setlocal DisableDelayedExpansion
pushd "%~dp0"
{python} -m reconcile.cli.launcher {task} "%~f0" %*
set status=%errorlevel%
popd
{pause}
exit %status%
"""


def launcher_text(python: str, task: Literal["check", "app"]) -> str:
    """A batch file onto which files are dropped. `python` is the command that starts Python."""
    code_page = "" if python.isascii() else "chcp 65001 >nul\n"
    pause = "pause" if task == "check" else "if not %status%==0 pause"
    return _LAUNCHER.format(code_page=code_page, python=python, task=task, pause=pause)


def _this_python() -> str:
    """By its short name if its own is not ASCII, which cmd reads differently on each PC."""
    command = "py"
    if sys.platform == "win32":
        import ctypes

        short = ctypes.create_unicode_buffer(1024)
        if not sys.executable.isascii():
            ctypes.windll.kernel32.GetShortPathNameW(sys.executable, short, len(short))
        command = f'"{short.value or sys.executable}"'.replace("%", "%%")
    return command


def template(kind: str, export: Path | None, output: Path | None, tariffs: Sequence[Path], lang: str) -> Path:
    if kind not in TEMPLATES or (export and kind != "mapping"):
        raise ReconcileError(msg("option.template", value=kind, choices=tuple(TEMPLATES)))
    filling = (
        mapping_filling(draft_mapping(export, load_tariffs(tariffs).catalogue), lang) if export else None
    )
    path = output or free_name(Path(f"{kind}.xlsx"))
    return write_new(path, partial(write_template, kind=kind, lang=lang, filling=filling), ".xlsx")


def init(folder: Path, lang: str) -> Iterator[Path]:
    """Yields what it made. Whatever is there already stays as it is."""
    with writing(folder):
        for name in ("tariffs", "prices", "templates"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        texts = {
            SETTINGS_FILE: say("starter.settings", lang, format=SETTINGS_FORMAT, lang_code=lang),
            say("starter.launcher-name", lang): launcher_text(_this_python(), "check"),
        }
        for name, text in texts.items():
            if not (folder / name).exists():
                (folder / name).write_text(text, encoding="utf-8", newline="\r\n")
                yield folder / name
    blanks = [(folder / "templates", kind) for kind in TEMPLATES] + [
        (folder, "mapping"),
        (folder, "contracts"),
    ]
    for place, kind in blanks:
        if not (path := place / f"{kind}.xlsx").exists():
            yield template(kind, None, path, (), lang)


def copy_samples(folder: Path) -> None:
    """A copy that the user has changed is left alone."""
    samples = shipped("samples")
    with writing(folder):
        for sample in (path for path in samples.rglob("*") if path.is_file()):
            if not (copy := folder / sample.relative_to(samples)).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(sample, copy)
