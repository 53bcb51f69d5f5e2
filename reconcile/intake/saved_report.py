"""Whether a file is one of our workbooks, and whether, when and by whom it was saved since."""

import html
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

from reconcile.core.messages import in_all_languages
from reconcile.core.note_keys import REPORT_PROPERTY
from reconcile.core.seal import is_sealed


class Saving(NamedTuple):
    time: datetime
    by: str
    has_comments: bool


def is_unedited_report(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return is_sealed(archive)
    except Exception:  # A damaged zip fails in many ways.
        return False


def is_edited_report(path: Path) -> bool:
    """One of our workbooks, which a person has saved since."""
    # Some spreadsheets drop our property when they save.
    signs = {
        "xl/workbook.xml": [f'name="{name}"' for name in in_all_languages("sheet.findings")],
        "docProps/custom.xml": [REPORT_PROPERTY],
    }
    with suppress(Exception), ZipFile(path) as archive:
        for name in () if is_sealed(archive) else signs:
            with archive.open(name) as part:
                text = html.unescape(part.read(100_000).decode(errors="replace"))
            if any(sign in text for sign in signs[name]):
                return True
    return False


def saving_of(path: Path) -> Saving:
    """The workbook's own record comes first, since copying a file changes its date."""
    time, properties, has_comments = datetime.now(UTC), "", False
    with suppress(Exception):
        time = min(time, datetime.fromtimestamp(path.stat().st_mtime, UTC))
        with ZipFile(path) as archive:
            has_comments = any(re.match(r"xl/(threaded)?comments", name, re.I) for name in archive.namelist())
            with archive.open("docProps/core.xml") as part:
                properties = part.read(100_000).decode(errors="replace")
    created, modified, by = (
        html.unescape(found[1]) if (found := re.search(rf":{name}\b[^>/]*>([^<]*)<", properties)) else ""
        for name in ("created", "modified", "lastModifiedBy")
    )
    if modified > created:
        with suppress(ValueError, TypeError, OverflowError):
            time = min(time, datetime.fromisoformat(modified) + timedelta(seconds=2))
    return Saving(time, by.strip(), has_comments)
