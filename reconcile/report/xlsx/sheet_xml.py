"""The rows of long sheets, as XML spliced into the workbook that xlsxwriter made.

xlsxwriter spends ten times as long on each cell. It still makes everything else, and each long sheet's frame.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from io import BytesIO
from itertools import chain
from math import isfinite
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import IO, BinaryIO, NamedTuple
from zipfile import ZIP64_LIMIT, ZIP_DEFLATED, ZipFile

from reconcile.core.exact import plain
from reconcile.core.seal import BLANK_SEAL, SEAL_PART, seal_of
from reconcile.intake.formats.cells import column_letters
from reconcile.report.xlsx.styles import STREAMED

EXCEL_ROWS = 1_048_576
_LONGEST_TEXT = 32_767
_EPOCH = date(1899, 12, 30).toordinal()
_SPECIAL = re.compile("[&<>\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
# The same in UTF-8, and a space at either end of a text, which a zero byte marks.
_SPECIAL_BYTES = bytes(range(1, 0x20)) + b"&<>"
_SPECIAL_PAIRS = (b"_x", b"\xef\xbf", b" \0", b"\0 ", "\u3000\0".encode(), "\0\u3000".encode())
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_BLOCK_BYTES = 4 << 20
_PROBE_ROW = re.compile(rb'<row r="2".*?</row>', re.DOTALL)


class Cell(NamedTuple):
    """With a formula, `value` is its stored result."""

    value: object
    style: str
    formula: str = ""


def _escape(match: re.Match[str]) -> str:
    char = match[0]
    if "\ud800" <= char <= "\udfff":
        return "\ufffd"
    return _ENTITIES.get(char) or f"_x{ord(char):04X}_"


def escaped(text: str) -> str:
    if 2 * len(text) > _LONGEST_TEXT:  # Excel counts UTF-16 units, and a rare kanji takes two.
        text = text.encode("utf-16-le", "replace")[: 2 * _LONGEST_TEXT].decode("utf-16-le", "ignore")
    if text.isprintable() and "_x" not in text:
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return _SPECIAL.sub(_escape, text)


def as_they_stand(texts: Sequence[str]) -> list[bytes] | None:
    """Return them in UTF-8, unless any needs care to go into a cell."""
    if not all(texts) or 2 * max(map(len, texts)) > _LONGEST_TEXT:
        return None
    try:
        joined = "\0".join(texts).encode()
    except UnicodeEncodeError:
        return None
    # A search for one byte is many times as quick as one for two, or for any of several.
    is_special = any(map(joined.__contains__, _SPECIAL_BYTES)) or any(
        pair.strip(b"\0")[0] in joined and pair in b"\0%b\0" % joined for pair in _SPECIAL_PAIRS
    )
    encoded = [] if is_special else joined.split(b"\0")
    return encoded if len(encoded) == len(texts) else None


class Cells:
    """Makes a cell's XML. Text is always an inline string, so it is never taken for a formula."""

    def __init__(self, style_ids: Mapping[str, str]) -> None:
        self._ids = style_ids
        self._whole_numbers = {s: f'<c s="{id_}"><v>%d</v></c>'.encode() for s, id_ in style_ids.items()}

    def xml(self, value: object, style: str, formula: str = "") -> bytes:
        if type(value) is int and not formula:
            return self._whole_numbers[style] % value
        return self._xml(value, style, formula).encode()

    def whole_number(self, style: str) -> bytes:
        """A template for `%`."""
        return self._whole_numbers[style]

    def _xml(self, value: object, style: str, formula: str) -> str:
        kind = type(value)
        if kind is str and not formula:
            return self._text(value, style)  # type: ignore[arg-type]
        if kind is int or isinstance(value, Decimal | Fraction):
            number = str(value) if kind is int else plain(value)  # type: ignore[arg-type]
            if "." in number and style.startswith(("yen", "signed")):
                style = " ".join(["sen", *style.split()[1:]])
        elif isinstance(value, float) and isfinite(value):
            number = repr(value)
        elif isinstance(value, date) and value.year > 1900:
            number = str(value.toordinal() - _EPOCH + _day_fraction(value))
            style = "time" if _day_fraction(value) else " ".join(["date", *style.split()[1:]])
        elif formula:
            return (
                f'<c s="{self._ids[style]}" t="str"><f>{escaped(formula)}</f><v>{escaped(str(value))}</v></c>'
            )
        else:
            return self._text("" if value is None else str(value), style)
        return (
            f'<c s="{self._ids[style]}">{f"<f>{escaped(formula)}</f>" if formula else ""}<v>{number}</v></c>'
        )

    def _text(self, text: str, style: str) -> str:
        if not text:
            return f'<c s="{self._ids[style]}"/>'
        space = ' xml:space="preserve"' if text[0].isspace() or text[-1].isspace() or "\n" in text else ""
        return f'<c s="{self._ids[style]}" t="inlineStr"><is><t{space}>{escaped(text)}</t></is></c>'


def _day_fraction(value: date) -> float:
    if not isinstance(value, datetime) or value.time() == time():
        return 0
    return (value.hour * 3600 + value.minute * 60 + value.second) / 86_400


class Body(NamedTuple):
    """What goes under a sheet's header row. `chunks` yields runs of whole `<row>` elements."""

    rows: int
    columns: int
    row_bytes: int
    chunks: Callable[[Cells], Iterable[bytes]]


def _write_behind(stream: IO[bytes], chunks: Iterable[bytes]) -> None:
    """Joining and compressing need no interpreter, so a second core does them while more rows are made."""

    def write(block: list[bytes]) -> None:
        stream.write(b"".join(block))

    with ThreadPoolExecutor(1) as compressor:
        writing = compressor.submit(write, [])
        for block in _blocks(chunks):
            writing.result()
            writing = compressor.submit(write, block)
        writing.result()


def _blocks(chunks: Iterable[bytes]) -> Iterator[list[bytes]]:
    """Large ones, since the compressor must wait for the interpreter a few times in each."""
    waiting: list[bytes] = []
    for chunk in chunks:
        waiting.append(chunk)
        if sum(map(len, waiting)) >= _BLOCK_BYTES:
            yield waiting
            waiting = []
    yield waiting


def splice(frame: bytes, bodies: Mapping[int, Body], out: BinaryIO) -> None:
    """Row 2 of each sheet in `bodies` holds one blank cell in each streamed style, to show their numbers."""
    parts = {f"xl/worksheets/sheet{index + 1}.xml": body for index, body in bodies.items()}
    with ZipFile(BytesIO(frame)) as source, ZipFile(out, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for name in sorted(source.namelist(), key=SEAL_PART.__eq__):
            content = source.read(name)
            if name == SEAL_PART:
                content = content.replace(BLANK_SEAL.encode(), seal_of(target.infolist()))
            body, probe = parts.get(name), _PROBE_ROW.search(content)
            if body is None or probe is None:
                target.writestr(name, content)
                continue
            cells = Cells(
                dict(zip(STREAMED, re.findall(r'<c r="\w+" s="(\d+)"', probe[0].decode()), strict=True))
            )
            size = f'<dimension ref="A1:{column_letters(body.columns - 1)}{body.rows + 1}"/>'
            head = re.sub(rb' spans="[^"]*"', b"", content[: probe.start()])
            head = re.sub(rb"<dimension [^>]*>", size.encode(), head)
            chunks = chain([head], body.chunks(cells), [content[probe.end() :]])
            _write_part(target, name, chunks, may_be_huge=body.rows * body.row_bytes > ZIP64_LIMIT)


def _write_part(target: ZipFile, name: str, chunks: Iterable[bytes], may_be_huge: bool) -> None:
    """ZIP64 has drawn Excel's offer to repair, so it is used only for a part that is known to need it."""
    if not may_be_huge:
        with target.open(name, "w") as stream:
            _write_behind(stream, chunks)
        return
    with TemporaryFile() as spool:
        spool.writelines(chunks)
        with target.open(name, "w", force_zip64=spool.tell() > ZIP64_LIMIT) as stream:
            spool.seek(0)
            copyfileobj(spool, stream)
