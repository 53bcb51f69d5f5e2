"""The workbook of rates that a check writes. It holds notices and prices, and either option loads both."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from reconcile.core.messages import in_all_languages
from reconcile.intake.formats.archives import DamagedFile, open_archive
from reconcile.intake.formats.cells import Source
from reconcile.intake.formats.files import files_in

# A hidden sheet, which lists the rows as they were offered. Unlike a property, every spreadsheet keeps it.
OFFERED_SHEET = "reconcile-offered"
GRID_SHEET = "grid.grid-sheet"
TARIFF_TABLES, PRICE_TABLES = ("notice",), ("adjustments", "prices", "subsidy")


def is_rates_workbook(path: Path) -> bool:
    with suppress(OSError, DamagedFile), open_archive(path) as archive:
        return OFFERED_SHEET.encode() in archive.head("xl/workbook.xml")
    return False


def rates_workbooks(paths: Iterable[Path]) -> list[Path]:
    """Return those among these files, and in these folders."""
    files = (file for path in paths for file in (files_in(path, (".xlsx",)) if path.is_dir() else [path]))
    return list({file.resolve(): file for file in files if is_rates_workbook(file)}.values())


def sheet_names(table: str) -> tuple[str, ...]:
    return in_all_languages(f"template.sheet-{table}")


def without_sheets(source: Source, tables: Collection[str]) -> Source:
    """Return a workbook of rates without its grid and the sheets of these tables. Any other is left whole."""
    if OFFERED_SHEET not in source.sheets:
        return source
    gone = {OFFERED_SHEET, *in_all_languages(GRID_SHEET), *(name for t in tables for name in sheet_names(t))}
    return replace(source, sheets={name: sheet for name, sheet in source.sheets.items() if name not in gone})
