"""Opens a file by its content, whatever its extension says."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.documents.pages import DOCUMENT_SUFFIXES, is_document
from reconcile.intake.formats.cells import Row, Sheet, Source
from reconcile.intake.formats.content import Content, reading
from reconcile.intake.formats.own_files import is_marked_output, is_our_first_row
from reconcile.intake.formats.text_files import open_text
from reconcile.intake.formats.workbooks import OLE_SIGNATURE, ZIP_SIGNATURE, open_workbook

if TYPE_CHECKING:
    from pandas import DataFrame

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
TABLE_SUFFIXES = (*_WORKBOOK_SUFFIXES, ".csv", ".tsv", ".txt")
EXPORT_SUFFIXES = (*TABLE_SUFFIXES, *DOCUMENT_SUFFIXES)
_MOST_OPENED_BYTES = 20_000_000


def require_readable(path: Path) -> None:
    """All that can be known of a file without reading it."""
    try:
        with reading(path):
            if path.is_dir():
                raise ReconcileError(msg("file.is-folder", file=str(path)))
            path.open("rb").close()
    except ValueError:
        raise ReconcileError(msg("file.not-found", file=str(path))) from None


def read_bytes(path: Path) -> bytes:
    require_readable(path)
    return Content(path).whole()


def holds_pages(path: Path) -> bool:
    """Tell whether it is a PDF or a picture, whatever its extension says."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        return is_document(file.read(1024))
    return False


def open_file(path: Path, name: str | None = None) -> Source:
    require_readable(path)
    content = Content(path)
    head = content.head
    if head.startswith(OLE_SIGNATURE) or (head.startswith(ZIP_SIGNATURE) and head[2:3] < b"\x09"):
        data = content.whole()
        source = Source(name or path.name, hashlib.sha256(data).hexdigest(), {})
        open_workbook(source, data)
    else:
        content.require_lines()
        source = Source(name or path.name, content.sha256(), {})
        open_text(source, content)
    return source


def files_in(folder: Path, suffixes: tuple[str, ...] = TABLE_SUFFIXES, opening: bool = True) -> list[Path]:
    """Without hidden files, Excel's lock files, and our outputs: unless `opening`, only the marked ones."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise ReconcileError(msg("file.unreadable", file=str(folder), reason=error.strerror)) from None
    named = (p for p in paths if p.suffix.lower() in suffixes and not p.name.startswith(("~$", ".")))
    is_ours = is_our_output if opening else is_marked_output
    return [path for path in named if path.is_file() and not is_ours(path)]


def is_our_output(path: Path) -> bool:
    """Say whether we wrote it. A CSV of ours that was saved as a workbook shows only in its first row."""
    if is_marked_output(path):
        return True
    with suppress(OSError, ReconcileError):
        if path.suffix.lower() in _WORKBOOK_SUFFIXES and path.stat().st_size <= _MOST_OPENED_BYTES:
            sheets = list(open_file(path).sheets.values())
            return len(sheets) == 1 and is_our_first_row(next(sheets[0]().rows, []))
    return False


def open_frame(frame: "DataFrame", name: str) -> Source:
    """Row numbers are those that the frame would have in Excel, below its header."""
    cells = frame.astype(object).where(frame.notna(), "")

    def rows() -> Iterator[Row]:
        for level in range(frame.columns.nlevels):
            yield list(frame.columns.get_level_values(level))
        for row in cells.itertuples(index=False, name=None):
            yield [_plain(cell) for cell in row]

    digest = hashlib.sha256(frame.to_csv(index=False).encode(errors="replace")).hexdigest()
    return Source(name, digest, {"": lambda: Sheet("", rows(), height=len(frame))})


def _plain(cell: object) -> object:
    if hasattr(cell, "to_pydatetime"):
        return cell.to_pydatetime().replace(tzinfo=None)
    if type(cell).__module__ == "numpy" and hasattr(cell, "item"):
        return cell.item()
    return str(cell) if isinstance(cell, list | dict | set | tuple) else cell
