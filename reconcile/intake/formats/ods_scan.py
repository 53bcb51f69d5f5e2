"""A second look at an ods file, for what calamine hides: errors, merges and hidden rows."""

from xml.parsers import expat

from reconcile.intake.formats.archives import Archive, DamagedFile
from reconcile.intake.formats.cells import CellError, Extent, Markings, Merge

_MOST_REPEATS = 1 << 20


def _count(attributes: dict[str, str], name: str) -> int:
    written = attributes.get(f"table:number-{name}", "1")
    try:
        return int(written)
    except ValueError as error:
        raise DamagedFile from error


class OdsScan:
    def __init__(self, archive: Archive, file: str) -> None:
        self._markings = {"": Markings()}
        self.date1904 = False
        self._file, self._sheet = file, ""
        self._extent = Extent()
        self._row = self._repeats = self._column = 0
        # The format allows no other encoding, so what the file says of its own is not looked up.
        parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler = self._start
        try:
            for block in archive.blocks("content.xml"):
                parser.Parse(block)
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise DamagedFile from error
        self._extent.require_fit(file, self._sheet)

    def markings(self, sheet: str) -> Markings:
        if sheet not in self._markings:
            raise DamagedFile(f"no sheet {sheet}")
        return self._markings[sheet]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self._cell(attributes)
        elif tag == "table:table-row":
            self._row += self._repeats
            self._repeats, self._column = _count(attributes, "rows-repeated"), 0
            if attributes.get("table:visibility", "visible") != "visible":
                self._markings[self._sheet].hidden_rows.update(self._rows())
        elif tag == "table:table":
            self._extent.require_fit(self._file, self._sheet)
            self._sheet, self._extent = attributes.get("table:name", ""), Extent()
            self._row = self._repeats = 0
            self._markings[self._sheet] = Markings()
        elif tag == "table:null-date":
            self.date1904 = attributes.get("table:date-value", "").startswith("1904")

    def _rows(self) -> range:
        return range(self._row, self._row + min(self._repeats, _MOST_REPEATS))

    def _cell(self, attributes: dict[str, str]) -> None:
        column, markings = self._column, self._markings[self._sheet]
        self._column += _count(attributes, "columns-repeated")
        has_value = "office:value-type" in attributes
        if has_value:
            self._extent.cells += self._column - column
            self._extent.reach(self._row + self._repeats - 1, self._column - 1)
        if "table:number-columns-spanned" in attributes or "table:number-rows-spanned" in attributes:
            height, width = _count(attributes, "rows-spanned"), _count(attributes, "columns-spanned")
            markings.merges.append(Merge(self._row, column, self._row + height - 1, column + width - 1))
        error = None
        # LibreOffice marks an error in its own way, and Excel in the standard's attribute.
        if "error" in (attributes.get("calcext:value-type"), attributes.get("office:value-type")):
            error = CellError("error", attributes.get("office:string-value") or "#")
        elif "table:formula" in attributes and not has_value:
            error = CellError("uncalculated", "=…")
        if error:
            self._extent.require_fit(self._file, self._sheet)
            for row in self._rows():
                markings.errors.setdefault(row, {}).update(dict.fromkeys(range(column, self._column), error))
