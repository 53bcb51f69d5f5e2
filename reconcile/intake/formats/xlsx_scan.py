"""A second look at an xlsx file, for its errors, uncalculated formulas, hidden rows and merged cells."""

import html
import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree

from reconcile.intake.formats.archives import Archive, DamagedFile
from reconcile.intake.formats.cells import MOST_CELLS, CellError, Extent, Markings, Merge, column_index

_LONGEST_ROW = 1 << 26
_HIDDEN = re.compile(rb"""hidden=["'](?:1|true)""")
_ERROR = re.compile(rb"""t=["']e["']""")
_ROW_NUMBER = re.compile(rb"""\sr=["'](\d{1,20})""")
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]+)""")
_FILLED_CELL = rb'r="(%s)(\d{1,20})"[^>/]*>'
_FILLED = re.compile(_FILLED_CELL % b"[A-Z]+")
_FILLED_COLUMN, _FILLED_FAR = (re.compile(rb'r="([A-Z]{%d,})\d+"[^>/]*>' % least) for least in (1, 2))
_CORNER = re.compile(rb"([A-Z]{1,3})\$?(\d{1,20})")
_TEXT_RESULT = re.compile(rb"""\st=["'](?:str|inlineStr)""")


class Package:
    def __init__(self, archive: Archive, file: str) -> None:
        self._archive, self._file = archive, file
        targets = {link.get("Id"): link.get("Target", "") for link in self._xml("xl/_rels/workbook.xml.rels")}
        self._parts: dict[str, str] = {}
        self.date1904 = self._never_calculated = False
        for element in self._xml("xl/workbook.xml").iter():
            tag = element.tag.rpartition("}")[2]
            if tag == "sheet":
                link = next((value for key, value in element.items() if key.endswith("}id")), None)
                self._parts[element.get("name", "")] = posixpath.join("xl", targets.get(link, "")).lstrip("/")
            elif tag == "workbookPr":
                self.date1904 |= element.get("date1904") in ("1", "true")
            elif tag == "calcPr":
                self._never_calculated = element.get("fullCalcOnLoad") in ("1", "true")

    def _xml(self, part: str) -> ElementTree.Element:
        xml = self._archive.head(part, _LONGEST_ROW)
        try:
            return ElementTree.fromstring(xml)
        except (ElementTree.ParseError, LookupError, ValueError) as error:  # The last two: its encoding.
            raise DamagedFile from error

    @property
    def first_sheet(self) -> str:
        return next(iter(self._parts), "")

    def markings(self, sheet: str) -> Markings:
        if sheet not in self._parts:
            raise DamagedFile(f"no sheet {sheet}")
        part = posixpath.normpath(self._parts[sheet])
        root = re.search(rb"<(\w+:)worksheet", self._archive.head(part, 4096))
        scanner = _Scanner(root[1] if root else b"", self._never_calculated)
        for chunk in self._chunks(part, scanner.row_end):
            scanner.skim(chunk)
            if scanner.extent.area > MOST_CELLS:
                break
        # The filled cells count only in a large sheet, and only until they are enough.
        chunks = self._chunks(part, scanner.row_end)
        for chunk in chunks if scanner.extent.is_sparse and scanner.extent.area <= MOST_CELLS else ():
            scanner.extent.cells += chunk.count(scanner.cell_end)
            if not scanner.extent.is_sparse:
                break
        scanner.extent.require_fit(self._file, sheet)
        return scanner.markings

    def _chunks(self, part: str, row_end: bytes) -> Iterator[bytes]:
        """Each holds whole rows."""
        carried = b""
        for block in self._archive.blocks(part):
            whole, end, carried = (carried + block).rpartition(row_end)
            if len(carried) > _LONGEST_ROW:
                raise DamagedFile("a row without an end")
            yield whole + end
        yield carried


class _Scanner:
    """Cheap searches decide whether a chunk is worth walking row by row."""

    def __init__(self, prefix: bytes, dummy_zero: bool) -> None:
        def pattern(text: bytes) -> re.Pattern[bytes]:
            return re.compile(text.replace(b"~", prefix), re.DOTALL)

        self.markings, self.extent, self.row = Markings(), Extent(), -1
        self.row_end = b"</" + prefix + b"row>"
        self._row_start, self._cell_start, self._formula = (
            b"<" + prefix + tag for tag in (b"row", b"c", b"f")
        )
        self.cell_end = b"</" + prefix + b"c>"
        self._rows = pattern(rb"<~row\b([^>]*?)(?:/>|>(.*?)</~row>)")
        self._cells = pattern(rb"<~c\b([^>]*?)(?:/>|>(.*?)</~c>)")
        self._value = pattern(rb"<~v\b[^>]*?(?:/>|>([^<]*))")
        self._merged = pattern(rb"""<~mergeCell\s[^<>]*?\bref\s*=\s*["']([^"'<>]*)""")
        # Libraries that cannot calculate store 0 and ask Excel to calculate on opening.
        result = rb"(?!0<)[^<]" if dummy_zero else rb"[^<]"
        self._no_result = pattern(rb"<~f\b[^>]*?(?:/>|>[^<]*</~f>)(?!\s*<~v>" + result + rb")")

    def _suspect(self, xml: bytes) -> bool:
        # One letter is found, or ruled out, ten times as fast as a word.
        has_formula = b"f" in xml and self._formula in xml
        return bool((b"e" in xml and _ERROR.search(xml)) or (has_formula and self._no_result.search(xml)))

    def skim(self, chunk: bytes) -> None:
        if b"m" in chunk and b"mergeCell" in chunk:
            self._note_merges(chunk)
        last = self._rows.match(chunk, max(chunk.rfind(self._row_start), 0))
        number = _ROW_NUMBER.search(last[1]) if last else None
        measured = self._measure(chunk)
        hides = b"h" in chunk and _HIDDEN.search(chunk)
        if number and measured and not hides and not self._suspect(chunk):
            self.row = int(number[1]) - 1
            return
        for attributes, body in self._walk(chunk):
            if _HIDDEN.search(attributes):
                self.markings.hidden_rows.add(self.row)
            if self._suspect(body):
                self._note_errors(body)
            if not measured and (
                filled := [column for column, _, content in self._cells_in(body) if content]
            ):
                self.extent.reach(self.row, max(filled))

    def _note_merges(self, chunk: bytes) -> None:
        for reference in self._merged.findall(chunk):
            found = _CORNER.findall(reference.upper())
            if corners := [(int(row) - 1, column_index(letters.decode())) for letters, row in found]:
                self.markings.merges.append(Merge(*corners[0], *corners[-1]))

    def _measure(self, chunk: bytes) -> bool:
        """By the addresses of the cells that hold something. False if they have none."""
        end = chunk.rfind(self.cell_end)
        if end < 0:
            return True
        lowest = _FILLED.search(chunk, max(chunk.rfind(self._cell_start, 0, end), 0), end)
        if lowest is None:
            return False
        # After the first rows, which hold the header, only a far column can widen the sheet by much.
        columns = set((_FILLED_FAR if self.row >= 0 else _FILLED_COLUMN).findall(chunk))
        widest = max(columns, key=lambda letters: (len(letters), letters), default=lowest[1])
        for cell in filter(None, (lowest, re.search(_FILLED_CELL % widest, chunk))):
            self.extent.reach(int(cell[2]) - 1, column_index(cell[1].decode()))
        return True

    def _walk(self, chunk: bytes) -> Iterator[tuple[bytes, bytes]]:
        for attributes, body in self._rows.findall(chunk):
            number = _ROW_NUMBER.search(attributes)
            self.row = int(number[1]) - 1 if number else self.row + 1
            yield attributes, body

    def _cells_in(self, body: bytes) -> Iterator[tuple[int, bytes, bytes]]:
        column = -1
        for attributes, content in self._cells.findall(body):
            address = _ADDRESS.search(attributes)
            column = column_index(address[1].decode()) if address else column + 1
            yield column, attributes, content

    def _note_errors(self, body: bytes) -> None:
        for column, attributes, content in self._cells_in(body):
            value = self._value.search(content)
            if _ERROR.search(attributes):
                error = CellError("error", ((value and value[1]) or b"#").decode(errors="replace"))
            elif self._no_result.search(content):
                empty_text = _TEXT_RESULT.search(attributes) and (
                    b"is>" in content or (value and not value[1])
                )
                if empty_text:
                    continue
                formula = re.search(rb">([^<]*)<", content)
                error = CellError(
                    "uncalculated",
                    "=" + html.unescape(formula[1].decode(errors="replace") if formula else ""),
                )
            else:
                continue
            self.markings.errors.setdefault(self.row, {})[column] = error
