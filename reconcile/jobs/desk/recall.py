"""An export under a new name, with the very headers of an earlier one, is read as that was."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from reconcile.core.answers import MappingRow
from reconcile.core.messages import ReconcileError
from reconcile.intake.tables.file_patterns import fits_file, pattern_of
from reconcile.jobs.desk.checks import KeptCheck, kept_checks
from reconcile.jobs.desk.columns import headers_of
from reconcile.jobs.desk.mapping import rows_in, save_mapping


def recall_columns(check: KeptCheck, lang: str) -> None:
    """Give each export that the mapping has no rows for those of its like."""
    rows = [row for row in rows_in(check.sources().mapping) if row.scope and _is_of_layout(row)]
    new = [path for path in check.exports if not any(fits_file(path.name, row.scope) for row in rows)]
    headers, recalled = cache(headers_of), list[MappingRow]()
    known = _latest_of_each(check, {row.scope for row in rows}) if rows and new else []
    for export in new:
        if like := next((path for path in known if headers(path) == headers(export) != []), None):
            own = (row for row in rows if fits_file(like.name, row.scope))
            recalled += [row._replace(scope=pattern_of(export.name)) for row in own]
    save_mapping(check.folder, list(dict.fromkeys(recalled)), lang)


def _is_of_layout(row: MappingRow) -> bool:
    """Tell whether it would hold for another utility's file from the same system.

    Its columns and codes would. Whose the file is, and what a contract's name means, would not.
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
