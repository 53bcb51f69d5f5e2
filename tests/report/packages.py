"""What Excel requires of a workbook's parts before it opens one without offering to repair it."""

import posixpath
import re
from itertools import combinations
from xml.etree import ElementTree
from zipfile import ZipFile

import openpyxl
from openpyxl.worksheet.cell_range import CellRange

_RELATED = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}"
# Attributes that name something in a part of its own.
_NEEDS = {
    "connectionId": "xl/connections.xml",
    "queryTableFieldId": "xl/queryTables/",
    "cm": "xl/metadata.xml",
}


def faults_in(path):
    return [
        *_of_parts(path),
        *(f for sheet in openpyxl.load_workbook(path).worksheets for f in _of_sheet(sheet)),
    ]


def _of_parts(path):
    with ZipFile(path) as archive:
        names = archive.namelist()
        trees = {n: ElementTree.fromstring(archive.read(n)) for n in names if n.endswith((".xml", ".rels"))}
    if len(set(names)) < len(names):
        yield "a part is there twice"
    types = trees.pop("[Content_Types].xml")
    typed = {each.get("PartName", "")[1:] for each in types} - {""}
    by_suffix = {each.get("Extension") for each in types} - {"xml"}
    yield from (f"{name} has a type, and is not there" for name in typed.difference(names))
    for name in set(names) - typed - {"[Content_Types].xml"}:
        if name.rpartition(".")[2] not in by_suffix:
            yield f"{name} has no type"
    for name, tree in trees.items():
        folder, file = posixpath.split(name)
        if name.endswith(".rels"):
            for link in (link for link in tree if link.get("TargetMode") != "External"):
                target = posixpath.normpath(posixpath.join("/", folder, "..", link.get("Target")))[1:]
                if target not in names:
                    yield f"{name} leads to {target}"
            continue
        links = {link.get("Id"): link.get("Type") for link in trees.get(f"{folder}/_rels/{file}.rels", ())}
        for element, key, value in ((e, *pair) for e in tree.iter() for pair in e.items()):
            if key.startswith(_RELATED) and value not in links:
                yield f"{name} names {value}"
            elif key.startswith(_RELATED) and element.tag.endswith("pageSetup"):
                yield f"{name} takes {links[value]} for a printer's settings"
            elif key in _NEEDS and not any(other.startswith(_NEEDS[key]) for other in names):
                yield f"{name} has a {key}"
            elif (key, value) == ("tableType", "queryTable") and not links:
                yield f"{name} has no query"
        runs = [
            (int(e.get("min")), int(e.get("max")))
            for e in tree.iter()
            if re.search("}col$", e.tag) and e.get("min")
        ]
        if any(a[1] >= b[0] for a, b in combinations(runs, 2)):
            yield f"{name} has widths that overlap"


def _of_sheet(sheet):
    blocks = [CellRange(table.ref) for table in sheet.tables.values()]
    others = [
        *sheet.merged_cells.ranges,
        *([CellRange(sheet.auto_filter.ref)] if sheet.auto_filter.ref else []),
    ]
    for table, cells in zip(sheet.tables.values(), blocks, strict=True):
        if not all(cells.isdisjoint(other) for other in (*blocks, *others) if other is not cells):
            yield f"{table.name} overlaps something"
        names, ids = table.column_names, {column.id for column in table.tableColumns}
        if not len(names) == len(ids) == len({name.casefold() for name in names}) == cells.size["columns"]:
            yield f"{table.name} has other columns than its range"
        if table.headerRowCount != 0 and names != [sheet.cell(*at).value for at in cells.top]:
            yield f"{table.name} has other names than its header"
        for part in filter(None, (table.autoFilter, table.sortState)):
            if (CellRange(part.ref).min_col, CellRange(part.ref).max_col) != (cells.min_col, cells.max_col):
                yield f"{table.name} sorts only some of its columns"
