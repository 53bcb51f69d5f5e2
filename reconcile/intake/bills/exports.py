"""The exports of one run: files, folders and frames, and in each the sheets that hold bills."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.note_keys import KEY_HEADER
from reconcile.core.text import name_key
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.sheets import SheetReader, UnreadSheet
from reconcile.intake.formats.cells import Source, sheet_place
from reconcile.intake.formats.content import Content
from reconcile.intake.formats.files import EXPORT_SUFFIXES, files_in, holds_pages, open_file, open_frame
from reconcile.intake.formats.own_files import is_filing, is_our_draft, is_our_first_row, is_ours
from reconcile.intake.saved_report import is_unedited_report
from reconcile.intake.tables.covers import without_sums
from reconcile.intake.tables.cursor import SheetCursor, may_hold_records
from reconcile.intake.tables.headers import HeaderFinder, Renaming
from reconcile.intake.tables.left_out import Irrelevant, LeftOut
from reconcile.intake.tables.reader import Batch, TableReader
from reconcile.intake.tables.records import InputFile

if TYPE_CHECKING:
    from pandas import DataFrame

    from reconcile.intake.documents.invoices import Document
    from reconcile.intake.documents.transcript import Transcript

_RATE_NOTICE = "document.is-rate-notice"


class Export(NamedTuple):
    content: "Path | DataFrame"
    name: str
    from_folder: bool = False
    # The name of the export with the same content, which is read in its place.
    copy_of: str = ""


def list_exports(given: Sequence["Path | DataFrame"], other_inputs: Collection[Path]) -> list[Export]:
    """A folder stands for the exports in it, and for itself if it has none. Every path must exist."""
    found: list[Export] = []
    others = {path.resolve() for path in other_inputs}
    for item in given:
        if not isinstance(item, Path):
            found.append(Export(item, "DataFrame" if len(given) == 1 else f"DataFrame {len(found) + 1}"))
        elif not os.path.lexists(item) or (item.is_symlink() and not item.exists()):
            raise ReconcileError(msg("file.not-found", file=str(item)))
        elif item.is_dir():
            paths = [path for path in _tables_in(item) if path.resolve() not in others]
            found += [Export(path, path.name, from_folder=True) for path in paths] or [
                Export(item, str(item))
            ]
        else:
            # A list or rates that were picked along with the bills are as those beside them in a folder.
            found.append(Export(item, item.name, from_folder=item.resolve() in others))
    return found


def _tables_in(folder: Path) -> list[Path]:
    """Return none for a folder that cannot be opened, which is said when it is its turn to be read."""
    with suppress(ReconcileError):
        if not is_filing(folder):
            return [
                path for path in files_in(folder, EXPORT_SUFFIXES, opening=False) if not is_our_draft(path)
            ]
    return []


def each_once(exports: Sequence[Export], irrelevant: Irrelevant) -> list[Export]:
    """Return the exports under names of their own, less any that is given again, and with copies marked."""
    by_file: dict[object, Export] = {}
    for export in exports:
        first = by_file.setdefault(file := _identity(export), export)
        by_file[file] = first._replace(from_folder=first.from_folder and export.from_folder)
    found = list(by_file.values())
    originals = _originals(found, irrelevant)
    read = Counter(export.name for at, export in enumerate(found) if at not in originals)
    named = [
        export._replace(name=str(export.content)) if read[export.name] + (at in originals) > 1 else export
        for at, export in enumerate(found)
    ]
    return [
        e._replace(copy_of=named[originals[at]].name) if at in originals else e for at, e in enumerate(named)
    ]


def _identity(export: Export) -> object:
    if not isinstance(export.content, Path):
        return id(export.content)
    state = export.content.stat()
    return state.st_dev, state.st_ino or export.content.resolve()


def _originals(exports: Sequence[Export], irrelevant: Irrelevant) -> dict[int, int]:
    """Return the place of each copy's original. In a folder that is the one with the shortest name."""
    paths = {
        at: export.content
        for at, export in enumerate(exports)
        if isinstance(export.content, Path)
        and export.content.is_file()
        and not irrelevant.covers(export.name)
    }
    sizes = {at: path.stat().st_size for at, path in paths.items()}
    of_size = Counter(sizes.values())
    alike = (at for at, size in sizes.items() if size and of_size[size] > 1)
    by_content: dict[str, int] = {}
    originals = {}
    for at in sorted(alike, key=lambda at: len(exports[at].name) if exports[at].from_folder else 0):
        with suppress(ReconcileError):  # That it cannot be opened is said when it is read.
            originals[at] = by_content.setdefault(Content(paths[at]).sha256(), at)
    return {at: original for at, original in originals.items() if at != original}


def _opened(export: Export) -> Source:
    if not isinstance(path := export.content, Path):
        return open_frame(path, export.name)
    if path.is_dir():
        files_in(path, ())  # It may be that the folder cannot be opened.
        raise ReconcileError(msg("file.no-exports", folder=str(path)))
    return open_file(path, export.name)


def _is_rate_notice(path: Path, transcript: "Transcript", document: "Document") -> bool:
    """A notice may work out a model bill, but not for a day's reading."""
    if transcript.standing or any(page.is_picture or page.problem for page in transcript.pages):
        return False
    if any(bill.figures.keys() & {"period_end", "reading_date", "customer_id"} for bill in document.invoices):
        return False
    from reconcile.intake.tariffs.notice_pdf import is_notice

    return is_notice(path)


def export_finder(has_tariff: bool, has_list: bool, renaming: Renaming) -> HeaderFinder:
    return HeaderFinder(EXPORT, renaming, ["tariff"] if has_tariff else [], ["tariff"] if has_list else [])


class ExportReader:
    def __init__(
        self,
        renaming: Renaming,
        has_tariff: bool,
        has_list: bool,
        sheet: str | None,
        transcribe: "Callable[[Path, str], Transcript]",
    ) -> None:
        """With a tariff for all, or a contract list to look them up in, bills need name none."""
        self.files: list[InputFile] = []
        # Those in which no table of bills was read.
        self.unread: list[InputFile] = []
        # Why each export could not be read, by its name.
        self.refused: dict[str, tuple[Message, ...]] = {}
        # Some batches came from an export that was then refused. They must not be used.
        self.is_spoilt = False
        # The names of our own files among those that were given.
        self.ours: list[str] = []
        self.notices: list[Message] = []
        # Sheets that may hold bills, and that the user passed over, by their file's hash and their name.
        self.not_chosen: dict[tuple[str, str], str] = {}
        self._renaming, self._finder_for = renaming, partial(export_finder, has_tariff, has_list)
        # Files for which the mapping says the same share a reader, and so what has been parsed.
        self._readers: dict[tuple[str, ...], TableReader] = {}
        self._sheet, self._transcribe = sheet, transcribe
        self._irrelevant = renaming.irrelevant

    def batches(self, exports: Sequence[Export]) -> Iterator[tuple[Batch, float]]:
        """Yield each batch of rows, and the share of all the work that is then done.

        An export that cannot be read is `refused`, and the next is read. If none can be, that is an error.
        """
        wanted = [export for export in exports if not self._is_set_aside(export)]
        for done, export in enumerate(wanted):
            has_rows = False
            try:
                for batch, share in self._batches_of(export):
                    has_rows = True
                    yield batch, (done + share) / len(wanted)
            except ReconcileError as error:
                self.refused[export.name] = causes_of(error)
                self.is_spoilt |= has_rows
        if not self.files:
            raise ReconcileError(*self._why_none(exports[0]))

    def _why_none(self, first: Export) -> Iterator[Message]:
        """Yield why there is nothing to check."""
        yield from (cause for causes in self.refused.values() for cause in causes)
        yield from (left.warning for file in self.unread for left in file.left_out if left.is_open)
        yield from (rates := [notice for notice in self.notices if notice.key == _RATE_NOTICE])
        if not self.refused and not rates:
            path = Path(str(first.content))
            if first.from_folder or path.is_dir() or not self.ours:
                yield msg("file.no-exports", folder=str(path if path.is_dir() else path.parent))
            else:
                yield from (msg("file.is-report", file=name) for name in self.ours)

    def _is_set_aside(self, export: Export) -> bool:
        """Return whether it is our own, a copy, or declared irrelevant. Then it is listed as unread."""
        if not isinstance(path := export.content, Path):
            return False
        if is_ours(path):
            self._leave_ours(export)
        elif export.copy_of:
            self._leave(export, msg("left.copy", other=export.copy_of))
            self.notices.append(msg("notice.same-content", file=export.name, other=export.copy_of))
        elif self._irrelevant.covers(export.name):
            self._leave(export, msg("left.declared"))
        else:
            return False
        return True

    def _leave_ours(self, export: Export) -> None:
        self.ours.append(export.name)
        self._leave(export, msg("left.our-output"))

    def _leave(self, export: Export, reason: Message) -> None:
        path = export.content if isinstance(export.content, Path) else None
        left_out = [LeftOut(export.name, "", reason)]
        self.unread.append(InputFile("unread", export.name, "", left_out=left_out, path=path))

    def _reader_for(self, file: str) -> TableReader:
        if (scopes := self._renaming.scopes_of(file)) not in self._readers:
            self._readers[scopes] = TableReader(self._finder_for(self._renaming.for_file(file)))
        return self._readers[scopes]

    def _batches_of(self, export: Export) -> Iterator[tuple[Batch, float]]:
        if isinstance(path := export.content, Path) and holds_pages(path):
            return self._read_document(path, export)
        return self._read(_opened(export), export)

    def _read_document(self, path: Path, export: Export) -> Iterator[tuple[Batch, float]]:
        # Most checks do without these.
        from reconcile.intake.documents.batches import document_batches

        transcript, reader = self._transcribe(path, export.name), self._reader_for(export.name)
        transcript.require_legible()
        file = InputFile("export", export.name, transcript.sha256, path=path, transcript=transcript)
        document = transcript.document(reader.finder)
        if _is_rate_notice(path, transcript, document):
            self._leave(export, msg("document.rate-notice"))
            self.notices.append(msg(_RATE_NOTICE, file=export.name))
            return
        for batch in document_batches(document, file, reader):
            yield batch, batch.numbers[-1] / len(document.invoices)
        if file.layouts:
            self.files.append(file)
        elif export.from_folder or transcript.standing or any(left.is_open for left in file.left_out):
            file.role = "unread"
            self.unread.append(file)
        else:
            raise ReconcileError(msg("document.no-invoice", file=export.name))

    def _read(self, source: Source, export: Export) -> Iterator[tuple[Batch, float]]:
        path = export.content if isinstance(export.content, Path) else None
        file = InputFile(
            "export", source.name, source.sha256, shows_formulas=source.shows_formulas, path=path
        )
        sheets = SheetReader(self._reader_for(source.name), file, len(source.sheets) > 1)
        for name in self._chosen_sheets(source, file):
            cursor, before = SheetCursor(source, source.sheets[name](), file.left_out), len(file.layouts)
            top = cursor.peek(1)
            if top and len(source.sheets) == 1 and is_our_first_row(top[0]):
                self._leave_ours(export)
                return
            if top and KEY_HEADER in top[0]:
                file.left_out.append(LeftOut(source.name, name, msg("left.our-output")))
                continue
            for batch in sheets.batches(cursor):
                if batch.numbers:
                    yield batch, min(1, batch.numbers[-1] / (cursor.sheet.height or 1))
            if cursor.sheet.hidden and len(file.layouts) > before:
                self.notices.append(msg("notice.hidden-sheet", place=cursor.place))
        if file.layouts:
            file.left_out = [without_sums(left, [file]) for left in file.left_out]
            self.files.append(file)
        elif path and is_unedited_report(path):
            self._leave_ours(export)  # A form that is still blank, or an earlier release's draft.
        else:
            self._pass_over(export, file, sheets.unread)

    def _pass_over(self, export: Export, file: InputFile, unread: list[UnreadSheet]) -> None:
        """A folder may hold other tables, but one that was plainly meant as an export is refused."""
        if export.name.lower().endswith(".pdf"):
            raise ReconcileError(msg("document.not-pdf", file=export.name))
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
