"""The exports of one run: files, folders and frames, and in each the sheets that hold bills."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.note_keys import KEY_HEADER
from reconcile.core.text import name_key
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.headers import in_context
from reconcile.intake.formats.cells import Source
from reconcile.intake.formats.files import RESULTS_HEADER, files_in, open_file, open_frame, require_readable
from reconcile.intake.prices.files import PRICE_SCHEMAS
from reconcile.intake.tables.headers import Header, HeaderFinder, Renaming
from reconcile.intake.tables.reader import Batch, TableReader, first_rows, lacking_columns, sheet_place
from reconcile.intake.tables.records import InputFile, holds_any

if TYPE_CHECKING:
    from pandas import DataFrame

# With this many of an export's columns, a sheet that cannot be read was probably meant to be.
_NEARLY = 4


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


class _Miss(NamedTuple):
    """A sheet that lacks a needed column."""

    header: Header
    message: Message

    @property
    def is_near(self) -> bool:
        claims = self.header.claims
        return len(claims) >= _NEARLY and not claims.keys().isdisjoint(("total", "usage", "current_index"))


class ExportReader:
    def __init__(self, renaming: Renaming, tariff_given: bool, sheet: str | None) -> None:
        self.files: list[InputFile] = []
        self.notices: list[Message] = []
        self._finder = HeaderFinder(EXPORT, renaming, ["tariff"] * tariff_given)
        self._reader = TableReader(self._finder)
        self._sheet = sheet
        self._needs_tariff = not tariff_given and "tariff" not in renaming.constants

    def batches(self, exports: Sequence[Export]) -> Iterator[tuple[Batch, float]]:
        """Each batch of rows, and the share of all the work that is then done."""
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
            raise ReconcileError(
                *self.notices, msg("file.no-exports", folder=str(Path(str(exports[0].content)).parent))
            )

    def _read(self, source: Source, export: Export) -> Iterator[tuple[Batch, float]]:
        path = export.content if isinstance(export.content, Path) else None
        file = InputFile("export", source.name, source.sha256, shows_errors=source.shows_errors, path=path)
        misses: list[_Miss] = []
        for name in self._chosen_sheets(source, file):
            sheet = source.sheets[name]()
            head = first_rows(sheet)
            if source.is_report or (head and (head[0][:3] == RESULTS_HEADER or KEY_HEADER in head[0])):
                raise ReconcileError(msg("file.is-report", file=source.name))
            header = in_context(self._finder.find(head, sheet.markings.merges), head, self._needs_tariff)
            if unmet := self._finder.unmet(header):
                misses.append(
                    _Miss(header, lacking_columns(sheet_place(source.name, name), self._finder, header))
                )
                file.left_out.append((name, msg("file.sheet-lacks", missing=tuple(unmet))))
                continue
            file.layouts.append(self._reader.layout(source, sheet, header))
            if sheet.hidden:
                self.notices.append(msg("notice.hidden-sheet", place=file.layouts[-1].place))
            for batch in self._reader.batches(source, sheet, head, header, file.layouts[-1]):
                if batch.layout is not file.layouts[-1]:
                    file.layouts.append(batch.layout)
                if batch.numbers:
                    yield batch, min(1, batch.numbers[-1] / (sheet.height or 1))
        if file.layouts:
            self._accept(file, misses)
        else:
            self._pass_over(export, misses)

    def _accept(self, file: InputFile, misses: list[_Miss]) -> None:
        self.notices += [msg("notice.sheet-not-read", reason=miss.message) for miss in misses if miss.is_near]
        if twin := next((other for other in self.files if other.sha256 == file.sha256), None):
            self.notices.append(msg("notice.same-content", file=file.name, other=twin.name))
        self.files.append(file)

    def _pass_over(self, export: Export, misses: list[_Miss]) -> None:
        """A folder may hold other tables, but one that was plainly meant as an export stops the run."""
        if not misses:
            raise ReconcileError(msg("file.empty", file=export.name))
        nearest = max(misses, key=lambda miss: len(miss.header.claims))
        if nearest.is_near or not (export.from_folder and isinstance(export.content, Path)):
            raise ReconcileError(nearest.message)
        if not holds_any(open_file(export.content), PRICE_SCHEMAS):
            self.notices.append(msg("notice.file-not-read", file=export.name))

    def _chosen_sheets(self, source: Source, file: InputFile) -> list[str]:
        if self._sheet is None or "" in source.sheets:
            return list(source.sheets)
        exact = [name for name in source.sheets if name == self._sheet]
        chosen = exact or [name for name in source.sheets if name_key(name) == name_key(self._sheet)]
        if not chosen:
            raise ReconcileError(
                msg("file.no-sheet", file=source.name, sheet=self._sheet, sheets=tuple(source.sheets))
            )
        file.left_out += [
            (name, msg("file.sheet-not-chosen")) for name in source.sheets if name not in chosen
        ]
        return chosen
