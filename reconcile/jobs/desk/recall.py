"""An export under a new name, with the very headers of an earlier one, is read as that was."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from reconcile.core.answers import MappingRow
from reconcile.core.messages import ReconcileError
from reconcile.intake.bills.mapping import PARTS, read_mapping
from reconcile.intake.tables.file_patterns import fits_file, pattern_of
from reconcile.intake.tables.headers import Renaming
from reconcile.jobs.desk.checks import KeptCheck, kept_checks
from reconcile.jobs.desk.columns import headers_of, supplies_in
from reconcile.jobs.desk.mapping import rows_in, save_mapping


def recall_columns(check: KeptCheck, lang: str) -> None:
    """Give each export that the mapping has no rows for those of its like."""
    mapping = check.sources().mapping
    rows = [row for row in rows_in(mapping) if row.scope and row.kind not in PARTS]
    new = [path for path in check.exports if not any(fits_file(path.name, row.scope) for row in rows)]
    if not (mapping and rows and new):
        return
    renaming, headers, recalled = read_mapping(mapping)[0], cache(headers_of), list[MappingRow]()
    known = _latest_of_each(check, {row.scope for row in rows})
    for export in new:
        alike = [path for path in known if headers(path) == headers(export) != []]
        same = [path for path in alike if _share_supplies(path, export, renaming.for_file(path.name))]
        if like := next(iter(same or alike), None):
            own = (row for row in rows if fits_file(like.name, row.scope) and (same or _is_of_layout(row)))
            recalled += [row._replace(scope=scope_in(check, export.name, row)) for row in own]
    save_mapping(check.folder, list(dict.fromkeys(recalled)), lang)


def scope_in(check: KeptCheck, file: str, row: MappingRow) -> str:
    """Return the scope for what is said of one of a check's files."""
    pattern = pattern_of(file)
    # Files of one drop whose names differ only in a date may well be different utilities'.
    is_shared = sum(fits_file(path.name, pattern) for path in check.exports) > 1
    return file if is_shared and not _is_of_layout(row) else pattern


def _share_supplies(earlier: Path, export: Path, renaming: Renaming) -> bool:
    own = supplies_in(export, renaming)
    return 2 * len(own & supplies_in(earlier, renaming)) > len(own)


def _is_of_layout(row: MappingRow) -> bool:
    """Tell whether it would hold for another utility's file from the same system.

    Its columns and codes would. Whose the file is, and what its names and months mean, would not.
    """
    if row.field in ("utility", "tariff") and row.kind != "column":
        return row.kind == "value" and row.source.isascii()
    return row.kind in ("column", "value", "constant")


def _latest_of_each(check: KeptCheck, scopes: set[str]) -> list[Path]:
    exports = list(_exports_in(check))
    found = (
        next((path for path in exports if fits_file(path.name, scope)), None) for scope in sorted(scopes)
    )
    return list(filter(None, found))


def _exports_in(check: KeptCheck) -> Iterator[Path]:
    for each in (check, *kept_checks(check.folder)):
        with suppress(ReconcileError):
            yield from each.exports
