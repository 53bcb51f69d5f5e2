"""Whether a file is one of our workbooks, and whether, when and by whom it was saved since."""

import html
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import in_all_languages
from reconcile.core.note_keys import REPORT_PROPERTY
from reconcile.core.seal import SEAL_PART, earlier_seal_of, seal_of
from reconcile.intake.formats.archives import CUSTOM_PROPERTIES, Archive, DamagedFile, open_archive

# The first release's reports have this zip comment for a seal. Spreadsheets drop it when they save.
_SEAL_COMMENT = b"reconcile: as written"


class Saving(NamedTuple):
    time: datetime
    by: str
    has_comments: bool


def _is_sealed(archive: Archive) -> bool:
    if archive.comment == _SEAL_COMMENT:
        return True
    properties = archive.head(SEAL_PART) if SEAL_PART in archive else b""
    return seal_of(archive.entries) in properties or earlier_seal_of(archive.entries) in properties


def is_unedited_report(path: Path) -> bool:
    with suppress(OSError, DamagedFile), open_archive(path) as archive:
        return _is_sealed(archive)
    return False


def is_edited_report(path: Path) -> bool:
    """One of our workbooks, which a person has saved since."""
    # Some spreadsheets drop our property when they save.
    signs = {
        "xl/workbook.xml": [f'name="{name}"' for name in in_all_languages("sheet.findings")],
        CUSTOM_PROPERTIES: [REPORT_PROPERTY],
    }
    with suppress(OSError, DamagedFile), open_archive(path) as archive:
        for name in () if _is_sealed(archive) else signs:
            text = html.unescape(archive.head(name).decode(errors="replace"))
            if any(sign in text for sign in signs[name]):
                return True
    return False


def saving_of(path: Path) -> Saving:
    """The workbook's own record comes first, since copying a file changes its date."""
    time, properties, has_comments = datetime.now(UTC), "", False
    with suppress(OSError, ValueError, OverflowError):  # A file's date may be out of range.
        time = min(time, datetime.fromtimestamp(path.stat().st_mtime, UTC))
    with suppress(OSError, DamagedFile), open_archive(path) as archive:
        has_comments = any(re.match(r"xl/(threaded)?comments", name) for name in archive.by_name)
        properties = archive.head("docProps/core.xml").decode(errors="replace")
    created, modified, by = (
        html.unescape(found[1]) if (found := re.search(rf":{name}\b[^>/]*>([^<]*)<", properties)) else ""
        for name in ("created", "modified", "lastModifiedBy")
    )
    if modified > created:
        with suppress(ValueError, TypeError, OverflowError):
            time = min(time, datetime.fromisoformat(modified) + timedelta(seconds=2))
    return Saving(time, by.strip(), has_comments)
