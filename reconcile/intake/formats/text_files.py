"""CSV, TSV, and the HTML tables that web systems save as .xls."""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator
from functools import partial
from io import TextIOWrapper
from itertools import islice
from typing import Any, cast

from reconcile.core.encoding import encoding_of
from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.formats.cells import (
    MOST_COLUMNS,
    CellError,
    Extent,
    Row,
    Sheet,
    Source,
)
from reconcile.intake.formats.content import Content

_SEPARATORS = (",", "\t", ";", "|")
_SAMPLE_CHARACTERS = 100_000
_MOST_LINES_IN_A_CELL = 1000
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_OTHER_DOCUMENTS = (
    b"%PDF",
    b"\x89PNG",
    b"\xff\xd8\xff",
    b"GIF8",
    b"{\\rtf",
    b"\x1f\x8b",
    b"II*\x00",
    b"MZ\x90",
)
_HTML = re.compile(r"<(?:html|!doctype\s+html)[\s>]|<t[rdh][\s>]")
# A title such as <請求一覧> opens like a tag, but nothing closes it.
_XML = re.compile(r"<\?xml|<.*?(?:</[^\s<>,]+|[\"']\s*/)>|<[^<>]+\sxmlns", re.DOTALL)
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')


def open_text(source: Source, content: Content) -> None:
    file = source.name
    if content.head.startswith(_OTHER_DOCUMENTS):
        raise ReconcileError(msg("file.not-spreadsheet", file=file))
    try:
        encoding = encoding_of(content.text_sample())
        with content.open() as data, TextIOWrapper(data, encoding) as text:
            sample = text.read(_SAMPLE_CHARACTERS)
            while text.read(_SAMPLE_CHARACTERS):
                pass  # A bad byte far down is told of now, and not after the rows above it are checked.
    except UnicodeError:
        if _looks_binary(content.head.decode("latin-1")):
            raise ReconcileError(msg("file.not-spreadsheet", file=file)) from None
        line = max(_first_bad_line(content, codec) for codec in ("utf-8", "cp932"))
        raise ReconcileError(msg("file.encoding", file=file, line=str(line))) from None
    start = sample.lstrip().lower()
    if not start.strip("\x1a"):
        raise ReconcileError(msg("file.empty", file=file))
    if _looks_binary(sample):
        raise ReconcileError(msg("file.not-spreadsheet", file=file))
    if start.startswith("mime-version") or (start.startswith("<") and "<workbook" in start):
        raise ReconcileError(msg("file.save-again", file=file))
    if start.startswith("<") and _HTML.search(start):
        from reconcile.intake.formats.html_tables import HtmlTables  # Few files need it.

        tables = HtmlTables(file, content.whole().decode(encoding)).sheets
        if not tables:
            raise ReconcileError(msg("file.save-again", file=file))
        source.sheets.update({sheet.name: partial(_same, sheet) for sheet in tables})
    elif _XML.match(start):
        raise ReconcileError(msg("file.xml", file=file))
    else:
        source.sheets[""] = partial(_delimited_sheet, file, content, encoding, sample)


def _first_bad_line(content: Content, encoding: str) -> int:
    with content.open() as data, TextIOWrapper(data, encoding, errors="replace") as lines:
        return next((number for number, line in enumerate(lines, 1) if "\ufffd" in line), 1)


def _same(sheet: Sheet) -> Sheet:
    return sheet


def _looks_binary(text: str) -> bool:
    return len(_BINARY.findall(text)) > max(8, len(text) / 50)


def _delimited_sheet(file: str, content: Content, encoding: str, sample: str) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\n', sample)
    separator, width = _separator(sample, (declared[1],) if declared else _SEPARATORS)
    separators, *line_ends = content.count(separator.encode(), b"\n", b"\r")
    height, extent = max(line_ends), Extent(is_streamed=True)
    extent.cells = separators + height
    extent.reach(max(height - 1, 0), 0)

    def reach(row: int, cells: int) -> None:
        extent.reach(row, cells - 1)
        extent.require_fit(file, "")

    def rows() -> Iterator[Row]:
        with content.open() as data, TextIOWrapper(data, encoding) as lines:
            if declared:
                next(lines)  # Excel does not show this line either.
            yield from _records(lines, separator, width, reach)

    return Sheet("", rows(), height=height, delimited=True)


def _separator(sample: str, candidates: tuple[str, ...]) -> tuple[str, int]:
    """The one that most lines hold equally often, and that usual number of cells."""
    lines = re.sub(r'"[^"\n]*"', "", sample).split("\n")
    scores = []
    for separator in candidates:
        counts = Counter(line.count(separator) for line in lines)
        usual = max(counts, key=lambda count: count * counts[count])
        scores.append((usual * counts[usual], separator, usual + 1))
    return max(scores, key=lambda score: score[0])[1:]


def _records(
    lines: Iterator[str], separator: str, width: int, reach: Callable[[int, int], None]
) -> Iterator[Row]:
    """Line by line, so that a quote that never closes spoils one row and not the rest of the file."""
    ahead: deque[str] = deque()
    widest, number = 0, -1
    while line := ahead.popleft() if ahead else next(lines, ""):
        number += 1
        if '"' not in line:
            # Splitting all of a very long line might fill the memory.
            cells: list[Any] = line.rstrip("\n\x1a").split(separator, MOST_COLUMNS)
        elif (quoted := _quoted(line, separator)) is not None:
            cells = quoted
        else:
            ahead.extend(islice(lines, _MOST_LINES_IN_A_CELL - len(ahead)))
            cells, line = _over_several_lines(line, ahead, separator, width), "\n"
        if len(cells) > widest:
            widest = len(cells)
            reach(number, widest if widest <= MOST_COLUMNS else max(widest, line.count(separator) + 1))
        # The file may stop in the middle of its last row.
        yield [*cells, CellError("broken")] if line[-1] != "\n" and 1 < len(cells) < width else cells


def _quoted(text: str, separator: str) -> list[str] | None:
    try:
        cells = next(
            csv.reader([text.rstrip("\x1a")], delimiter=separator, strict=True, skipinitialspace=True)
        )
    except csv.Error:
        if (trimmed := re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text)) != text:
            return _quoted(trimmed, separator)
        return None
    if '="' in text:
        return [kept[1] if (kept := _KEPT_AS_TEXT.fullmatch(cell)) else cell for cell in cells]
    return cells


def _over_several_lines(line: str, ahead: deque[str], separator: str, width: int) -> Row:
    text, whole_rows = line, line.count(separator) >= width - 1
    for count, following in enumerate(ahead, 1):
        if whole_rows and following.count(separator) >= width - 1:
            break
        whole_rows |= following.count(separator) >= width - 1
        text += following
        if '"' in following and (cells := _quoted(text, separator)) is not None:
            for _ in range(count):
                ahead.popleft()
            return cast(Row, cells)
    return [*line.rstrip("\n").split(separator), CellError("broken")]
