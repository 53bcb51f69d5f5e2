"""The exports of one run: files, folders and frames, and in each the sheets that hold bills."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.note_keys import KEY_HEADER
from reconcile.core.text import name_key
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.sheets import SheetReader, UnreadSheet
from reconcile.intake.formats.cells import Source, sheet_place
from reconcile.intake.formats.files import RESULTS_HEADER, files_in, open_file, open_frame, require_readable
from reconcile.intake.tables.cursor import SheetCursor, may_hold_records
from reconcile.intake.tables.headers import HeaderFinder, Renaming
from reconcile.intake.tables.left_out import LeftOut
from reconcile.intake.tables.reader import Batch, TableReader
from reconcile.intake.tables.records import InputFile

if TYPE_CHECKING:
    from pandas import DataFrame


class Export(NamedTuple):
    content: "Path | DataFrame"
    name: str
    from_folder: bool = False


def list_exports(given: Sequence["Path | DataFrame"], other_inputs: Collection[Path]) -> list[Export]:
    """A folder stands for the exports in it."""
    found: list[Export] = []
    for item in given:
        if not isinstance(item, Path):
            found.append(Export(item, "DataFrame" if len(given) == 1 else f"DataFrame {len(found) + 1}"))
        elif item.is_dir():
            others = {path.resolve() for path in other_inputs}
            paths = [p for p in files_in(item) if p.resolve() not in others]
            if not paths:
                raise ReconcileError(msg("file.no-exports", folder=str(item)))
            found += [Export(path, path.name, from_folder=True) for path in paths]
        else:
            found.append(Export(item, item.name))
    seen = set()
    for path in (export.content for export in found if isinstance(export.content, Path)):
        require_readable(path)
        identity = (path.stat().st_dev, path.stat().st_ino or path.resolve())
        if identity in seen:
            raise ReconcileError(msg("file.twice", file=str(path)))
        seen.add(identity)
    names = [export.name for export in found]
    return [e._replace(name=str(e.content)) if names.count(e.name) > 1 else e for e in found]


class ExportReader:
    def __init__(self, renaming: Renaming, tariff_given: bool, sheet: str | None) -> None:
        self.files: list[InputFile] = []
        # Those in which no table of bills was read.
        self.unread: list[InputFile] = []
        self.notices: list[Message] = []
        # Sheets that may hold bills, and that the user passed over, by their file's hash and their name.
        self.not_chosen: dict[tuple[str, str], str] = {}
        self._finder = HeaderFinder(EXPORT, renaming, ["tariff"] if tariff_given else [])
        self._reader = TableReader(self._finder)
        self._sheet = sheet
        self._irrelevant = renaming.irrelevant

    def batches(self, exports: Sequence[Export]) -> Iterator[tuple[Batch, float]]:
        """Each batch of rows, and the share of all the work that is then done."""
        first, exports = exports[0], [export for export in exports if not self._is_declared(export)]
        for later in exports[1:]:
            if isinstance(later.content, Path):
                open_file(later.content, later.name)  # If it cannot be opened, say so before the work.
        for done, export in enumerate(exports):
            content = export.content
            source = (
                open_file(content, export.name)
                if isinstance(content, Path)
                else open_frame(content, export.name)
            )
            for batch, share in self._read(source, export):
                yield batch, (done + share) / len(exports)
        if not self.files:
            reasons = [left.warning for file in self.unread for left in file.left_out if left.is_open]
            raise ReconcileError(
                *reasons, msg("file.no-exports", folder=str(Path(str(first.content)).parent))
            )

    def _is_declared(self, export: Export) -> bool:
        if not (isinstance(export.content, Path) and self._irrelevant.covers(export.name)):
            return False
        left_out = [LeftOut(export.name, "", msg("left.declared"))]
        self.unread.append(InputFile("unread", export.name, "", left_out=left_out, path=export.content))
        return True

    def _read(self, source: Source, export: Export) -> Iterator[tuple[Batch, float]]:
        path = export.content if isinstance(export.content, Path) else None
        file = InputFile("export", source.name, source.sha256, shows_errors=source.shows_errors, path=path)
        sheets = SheetReader(self._reader, file, len(source.sheets) > 1)
        for name in self._chosen_sheets(source, file):
            cursor, before = SheetCursor(source, source.sheets[name](), file.left_out), len(file.layouts)
            top = cursor.peek(1)
            if source.is_report or (top and (top[0][:3] == RESULTS_HEADER or KEY_HEADER in top[0])):
                raise ReconcileError(msg("file.is-report", file=source.name))
            for batch in sheets.batches(cursor):
                if batch.numbers:
                    yield batch, min(1, batch.numbers[-1] / (cursor.sheet.height or 1))
            if cursor.sheet.hidden and len(file.layouts) > before:
                self.notices.append(msg("notice.hidden-sheet", place=cursor.place))
        if not file.layouts:
            self._pass_over(export, file, sheets.unread)
            return
        if twin := next((other for other in self.files if other.sha256 == file.sha256), None):
            self.notices.append(msg("notice.same-content", file=file.name, other=twin.name))
        self.files.append(file)

    def _pass_over(self, export: Export, file: InputFile, unread: list[UnreadSheet]) -> None:
        """A folder may hold other tables, but one that was plainly meant as an export stops the run."""
        if not unread and not file.left_out:
            raise ReconcileError(msg("file.empty", file=export.name))
        nearest = max(unread, key=lambda sheet: len(sheet.header.claims), default=None)
        if nearest and (nearest.is_near or not export.from_folder):
            raise ReconcileError(nearest.message)
        file.role = "unread"
        self.unread.append(file)

    def _chosen_sheets(self, source: Source, file: InputFile) -> list[str]:
        declared = [name for name in source.sheets if self._irrelevant.covers(source.name, name)]
        if self._sheet is None or "" in source.sheets:
            file.left_out += [LeftOut(source.name, name, msg("left.declared")) for name in declared]
            return [name for name in source.sheets if name not in declared]
        exact = [name for name in source.sheets if name == self._sheet]
        chosen = exact or [name for name in source.sheets if name_key(name) == name_key(self._sheet)]
        if not chosen:
            raise ReconcileError(
                msg("file.no-sheet", file=source.name, sheet=self._sheet, sheets=tuple(source.sheets))
            )
        file.left_out += [
            LeftOut(source.name, name, msg("file.sheet-not-chosen"))
            for name in source.sheets
            if name not in chosen
        ]
        self.not_chosen |= {
            (source.sha256, name): sheet_place(source.name, name)
            for name in source.sheets
            if name not in (*chosen, *declared) and may_hold_records(source, [name])
        }
        return chosen
