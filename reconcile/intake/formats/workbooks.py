"""xlsx, xlsm, xlsb, xls and ods, through calamine."""

import re
import struct
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from io import BytesIO
from itertools import chain, repeat
from pathlib import Path
from typing import NamedTuple

import python_calamine
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
    WorksheetNotFound,
    XmlError,
    ZipError,
)

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.formats.archives import Archive, DamagedFile
from reconcile.intake.formats.cells import (
    MOST_UNPACKED_BYTES,
    CellError,
    Extent,
    Markings,
    Merge,
    Row,
    Sheet,
    Source,
)
from reconcile.intake.formats.xlsx_scan import Package

ZIP_SIGNATURE, OLE_SIGNATURE = b"PK", b"\xd0\xcf\x11\xe0"
_WORTH_LOADING_AHEAD = range(1 << 20, 32 << 20)
_ENCRYPTED_PACKAGE = "EncryptedPackage".encode("utf-16-le")
# Binary records: xls's DATEMODE set, and FILEPASS right after the BOF; xlsb's BrtWbProp and BrtWsDim.
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"
_XLS_PASSWORD = re.compile(rb"\x09\x08\x10\x00.{16}(?:\x86\x00\x00\x00)?\x2f\x00", re.DOTALL)
_XLSB_PROPERTIES = re.compile(rb"\x99\x01.(.)", re.DOTALL)
_XLSB_SIZE = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)
# Exactly these: calamine's other errors derive from the first, and say that it was called wrongly.
_CALAMINE_FAULTS = (CalamineError, XmlError, ZipError, WorksheetNotFound, OSError)


@contextmanager
def _reading(file: str) -> Iterator[None]:
    """Tell the user of a fault of the file. Any other error is a fault of the program, and passes through."""
    try:
        yield
    except PasswordError as error:
        raise ReconcileError(msg("file.password", file=file)) from error
    except BaseException as error:
        # Bytes that calamine does not expect can make it panic, and that error's class cannot be imported.
        if type(error) in (DamagedFile, *_CALAMINE_FAULTS) or type(error).__name__ == "PanicException":
            raise ReconcileError(msg("file.damaged", file=file)) from error
        raise


class _Scan(NamedTuple):
    """What our own look at a workbook gives."""

    markings_of: Callable[[str], Markings] = lambda sheet: Markings()
    # calamine cannot read those of an ods file, and goes through an xlsx sheet a second time for them.
    has_merges: bool = False
    # Where it has not, calamine is asked for them, which costs a look at every row.
    has_errors: bool = True


class _Workbook:
    def __init__(self, book: CalamineWorkbook, scan: _Scan) -> None:
        self._get_sheet = partial(book.get_sheet_by_name, load_merged_cells=not scan.has_merges)
        self._scan, self.is_scanned_for_errors = scan, scan.has_errors
        self.sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        self._begun: tuple[str, Markings, Future[CalamineSheet]] | None = None

    def begin(self, name: str, markings: Markings, thread: ThreadPoolExecutor) -> None:
        self._begun = name, markings, thread.submit(self._get_sheet, name)

    def read(self, name: str) -> tuple[Markings, CalamineSheet]:
        markings, sheet = self._load(name)
        if not self._scan.has_merges:
            markings.merges += [Merge(*first, *last) for first, last in sheet.merged_cell_ranges]
        return markings, sheet

    def _load(self, name: str) -> tuple[Markings, CalamineSheet]:
        if begun := self._begun:
            self._begun = None
            wait([begun[2]])  # A workbook does one thing at a time.
            if begun[0] == name:
                return begun[1], begun[2].result()
        # The markings come first, since looking for them refuses a sheet that is too large to load.
        return self._scan.markings_of(name), self._get_sheet(name)


# By the file's content.
_AHEAD: dict[bytes, _Workbook] = {}


def open_workbook(source: Source, data: bytes) -> None:
    """Fill in the source's sheets, each to be loaded when it is asked for."""
    with _reading(source.name):
        if data.startswith(OLE_SIGNATURE):
            if _ENCRYPTED_PACKAGE in data or _XLS_PASSWORD.search(data):
                raise ReconcileError(msg("file.password", file=source.name))
            source.shows_formulas, source.date1904 = False, _XLS_1904 in data
            scan = _Scan(has_errors=False)
        else:
            scan = _look_inside(source, Archive(BytesIO(data)))
        workbook = _AHEAD.pop(data) if _AHEAD and data in _AHEAD else _Workbook(_opened(data), scan)
        for about in workbook.sheets:
            hidden = about.visible != SheetVisibleEnum.Visible
            source.sheets[about.name] = partial(_load, source.name, workbook, about.name, hidden)


def load_ahead(path: Path) -> None:
    """Start a second core on a large xlsx file, which takes calamine a while and needs no interpreter.

    Whatever is wrong with the file is said when it is opened.
    """
    with suppress(OSError, ValueError, ReconcileError):
        if path.suffix.lower() not in (".xlsx", ".xlsm") or path.stat().st_size not in _WORTH_LOADING_AHEAD:
            return
        data, thread = path.read_bytes(), ThreadPoolExecutor(1)
        try:
            with _reading(path.name):
                archive = Archive(BytesIO(data))
                scan = _look_inside(Source(path.name, "", {}), archive)
                opening = thread.submit(_opened, data)
                first = Package(archive, path.name).first_sheet
                markings = scan.markings_of(first)
                workbook = _AHEAD[data] = _Workbook(opening.result(), scan)
                workbook.begin(first, markings, thread)
        finally:
            thread.shutdown(wait=False)


def _opened(data: bytes) -> CalamineWorkbook:
    return CalamineWorkbook.from_filelike(BytesIO(data))


def _look_inside(source: Source, archive: Archive) -> _Scan:
    if sum(entry.file_size for entry in archive.entries) > MOST_UNPACKED_BYTES:
        raise ReconcileError(msg("file.unpacks-too-large", file=source.name))
    if "xl/workbook.xml" in archive:
        package = Package(archive, source.name)
        source.date1904 = package.date1904
        return _Scan(markings_of=package.markings, has_merges=True)
    if "xl/workbook.bin" in archive:
        _look_inside_xlsb(source, archive)
        return _Scan(has_errors=False)
    if "content.xml" not in archive or b"spreadsheet" not in archive.head("mimetype"):
        raise ReconcileError(msg("file.not-spreadsheet", file=source.name))
    if b"encryption-data" in archive.head("META-INF/manifest.xml"):
        raise ReconcileError(msg("file.password", file=source.name))
    from reconcile.intake.formats.ods_scan import OdsScan  # Few files need it.

    scan = OdsScan(archive, source.name)
    source.date1904 = scan.date1904
    return _Scan(markings_of=scan.markings, has_merges=True)


def _look_inside_xlsb(source: Source, archive: Archive) -> None:
    source.shows_formulas = False
    for name, entry in archive.by_name.items():
        if name.endswith(".bin"):
            head = archive.head(name, 1024)
            if name == "xl/workbook.bin" and (properties := _XLSB_PROPERTIES.search(head)):
                source.date1904 = bool(properties[1][0] & 1)
            elif name.startswith("xl/worksheets/") and (size := _XLSB_SIZE.search(head)):
                _, last_row, _, last_column = struct.unpack("<4I", size[1])
                extent = Extent()
                extent.cells = entry.file_size // 12
                extent.reach(last_row, last_column)
                extent.require_fit(source.name, name.rpartition("/")[2].removesuffix(".bin"))


def _load(file: str, workbook: _Workbook, name: str, hidden: bool) -> Sheet:
    with _reading(file):
        markings, sheet = workbook.read(name)
        rows: Iterator[Row] = iter(())
        height = 0
        if sheet.start and sheet.end:
            rows, height = sheet.iter_rows(), sheet.end[0] + 1  # type: ignore[assignment]
            if not workbook.is_scanned_for_errors:
                rows = map(_with_own_errors, sheet.iter_rows(preserve_errors=True))
            if sheet.start[1]:
                margin: Row = [""] * sheet.start[1]
                rows = (margin + row for row in rows)
    if markings.errors:
        rows = _with_errors(rows, height, markings.errors)
    return Sheet(name, _guarded(file, rows), markings, hidden, height)


def _guarded(file: str, rows: Iterator[Row]) -> Iterator[Row]:
    with _reading(file):
        yield from rows


def _with_own_errors(row: Sequence[object]) -> Row:
    return [
        CellError("error", cell.value) if type(cell) is python_calamine.CellError else cell for cell in row
    ]


def _with_errors(rows: Iterator[Row], height: int, errors: dict[int, dict[int, CellError]]) -> Iterator[Row]:
    below: Iterator[Row] = repeat([], max(errors) + 1 - height)
    for index, row in enumerate(chain(rows, below)):
        if cells := errors.get(index):
            row = row + [""] * (max(cells) + 1 - len(row))
            for column, cell in cells.items():
                row[column] = cell
        yield row
