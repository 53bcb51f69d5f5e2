"""Files for users to start from: templates, a working folder and the samples."""

import shutil
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from reconcile.core.messages import ReconcileError, msg, say
from reconcile.core.shipped import shipped
from reconcile.folder.settings import SETTINGS_FILE, SETTINGS_FORMAT
from reconcile.intake.bills.mapping import draft_mapping
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.jobs.outputs import free_name, write_new, writing
from reconcile.report.templates import TEMPLATES, mapping_filling, write_template

DEMO_FOLDER = "reconcile-demo"
# No blocks in brackets, which a file named 請求(1).xlsx would close.
_LAUNCHER = """@echo off
chcp 65001 >nul
cd /d "%~dp0"
if "%~1"=="" echo {hint}
if not "%~1"=="" {python} -m reconcile check %* --open
pause
"""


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
        python = f'"{sys.executable}"'.replace("%", "%%") if sys.platform == "win32" else "py"
        texts = {
            SETTINGS_FILE: say("starter.settings", lang, format=SETTINGS_FORMAT, lang_code=lang),
            say("starter.launcher-name", lang): _LAUNCHER.format(
                hint=say("starter.launcher-hint", lang), python=python
            ),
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
