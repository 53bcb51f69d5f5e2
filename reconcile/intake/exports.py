"""The exports of one run: files, folders and frames, and in each the sheets that hold bills."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from zipfile import BadZipFile, ZipFile

from reconcile.intake.cells import Row, Source, cell_text
from reconcile.intake.export_columns import EXPORT
from reconcile.intake.files import files_in, open_file, open_frame, require_readable
from reconcile.intake.headers import Header, HeaderFinder, Renaming
from reconcile.intake.records import InputFile
from reconcile.intake.schema import header_key
from reconcile.intake.tables import Batch, TableReader, first_rows, lacking_columns
from reconcile.messages import Message, ReconcileError, msg
from reconcile.notes import KEY_HEADER, REPORT_PROPERTY
from reconcile.text import name_key

if TYPE_CHECKING:
    from pandas import DataFrame

# With this many of an export's columns, a sheet that cannot be read was probably meant to be.
_NEARLY = 4
_RESULTS_HEADER = ["file", "sheet", "source_row"]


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
            paths = [p for p in files_in(item) if p.resolve() not in others and not _is_our_output(p)]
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


def _is_our_output(path: Path) -> bool:
    """By content, since a user's own export may well be called a report."""
    with suppress(OSError, BadZipFile, KeyError):
        with path.open("rb") as file:
            if ",".join(_RESULTS_HEADER).encode() in file.read(40):
                return True
        with ZipFile(path) as archive, archive.open("docProps/custom.xml") as properties:
            return REPORT_PROPERTY.encode() in properties.read(100_000)
    return False


class ExportReader:
    def __init__(self, renaming: Renaming, tariff_given: bool, sheet: str | None) -> None:
        self.files: list[InputFile] = []
        self.notices: list[Message] = []
        self._finder = HeaderFinder(EXPORT, renaming, ["tariff"] * tariff_given)
        self._reader = TableReader(self._finder)
        self._sheet = sheet

    def batches(self, exports: Sequence[Export]) -> Iterator[tuple[Batch, float]]:
        """Each batch of rows, and the share of all the work that is then done."""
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
        if source.is_report:
            return self._pass_over(
                export, msg("file.is-report", file=source.name), stop=not export.from_folder
            )
        path = export.content if isinstance(export.content, Path) else None
        file = InputFile("export", source.name, source.sha256, shows_errors=source.shows_errors, path=path)
        misses: list[tuple[int, Message]] = []
        for name in self._chosen_sheets(source, file):
            sheet = source.sheets[name]()
            head = first_rows(sheet)
            if head and (head[0][:3] == _RESULTS_HEADER or KEY_HEADER in head[0]):
                return self._pass_over(
                    export, msg("file.is-report", file=source.name), stop=not export.from_folder
                )
            header = self._with_plan_in_table_column(self._finder.find(head, sheet.markings.merges), head)
            if unmet := self._finder.unmet(header):
                place = f"{source.name} [{name}]" if name else source.name
                misses.append((len(header.claims), lacking_columns(place, self._finder, header)))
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
        if not file.layouts:
            _, message = max(
                misses, key=lambda miss: miss[0], default=(0, msg("file.empty", file=source.name))
            )
            return self._pass_over(export, message, stop=not export.from_folder)
        self.notices += [
            msg("notice.sheet-not-read", reason=message) for claims, message in misses if claims >= _NEARLY
        ]
        if twin := next((other for other in self.files if other.sha256 == file.sha256), None):
            self.notices.append(msg("notice.same-content", file=file.name, other=twin.name))
        self.files.append(file)

    def _pass_over(self, export: Export, reason: Message, stop: bool) -> None:
        if stop:
            raise ReconcileError(reason)
        if reason.key != "file.is-report":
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

    def _with_plan_in_table_column(self, header: Header, head: list[Row]) -> Header:
        """Some systems head the contract 料金表. It is the usage band if it holds single letters."""
        if "tariff" in header.claims or "table" not in header.claims or not self._finder.unmet(header):
            return header
        at = header.claims["table"][0][1]
        cells = [name_key(cell_text(row[at])) for row in head[header.top + header.height :] if at < len(row)]
        if header_key(header.names[at]) != "料金表" or all(
            re.fullmatch("(料金表)?[a-z]?表?", cell) for cell in cells
        ):
            return header
        return header._replace(
            claims={("tariff" if k == "table" else k): v for k, v in header.claims.items()}
        )
