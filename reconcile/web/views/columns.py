"""An export's first rows, and saving what the user says of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from reconcile.core.answers import MappingRow
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.intake.formats.files import holds_pages
from reconcile.jobs.desk import drops
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.closed import as_checked
from reconcile.jobs.desk.columns import CODED, ExportColumns, columns_of
from reconcile.jobs.desk.mapping import save_mapping
from reconcile.jobs.desk.recall import recall_columns, scope_in
from reconcile.jobs.inputs import known_tariff, load_rates
from reconcile.web.views.tariffs import Choice, choices_in
from reconcile.web.worker import Context


class ColumnsView(NamedTuple):
    files: list[str]
    file: str
    # None if the file cannot be read at all.
    table: ExportColumns | None
    faults: Sequence[Message]
    tariffs: list[Choice]
    # The PDFs and pictures among the files, which are shown together.
    documents: list[str]


def view(context: Context, check: KeptCheck, wanted: str | None, places: Sequence[str]) -> ColumnsView:
    """`places` are the files and sheets whose columns the last run did not understand."""
    with as_checked(check) as checked:
        return _view(checked, wanted, places)


def _view(check: KeptCheck, wanted: str | None, places: Sequence[str]) -> ColumnsView:
    record, exports = check.record(), check.exports
    stuck = {
        path: place
        for path in exports
        for place in places
        if place == path.name or place.startswith(f"{path.name} [")
    }
    export = next((path for path in exports if path.name == wanted), next(iter(stuck), exports[0]))
    documents = [path.name for path in exports if holds_pages(path)]
    if export.name in documents:
        return ColumnsView(record.exports, export.name, None, (), [], documents)
    tariffs = choices_in(load_rates(check.sources()).library.catalogue)
    try:
        table, faults = (
            columns_of(check, export, export in stuck, stuck.get(export, "")),
            tuple[Message, ...](),
        )
    except ReconcileError as error:
        table, faults = None, causes_of(error)
    return ColumnsView(record.exports, export.name, table, faults, tariffs, documents)


def save(context: Context, check: KeptCheck, file: str, said: Sequence[MappingRow]) -> bool:
    """Save it for files named like this one. Return whether a newly named column has codes to ask about."""
    if (export := next((path for path in check.exports if path.name == file), None)) is None:
        raise ReconcileError(msg("file.not-found", file=file))
    for row in said:
        if (row.kind, row.field) == ("constant", "tariff") and row.target:
            known_tariff(row.target, load_rates(check.sources()).library.catalogue)
    names_codes = any(row.kind == "column" and row.field in CODED for row in said)
    asked = {code[:2] for code in columns_of(check, export, True).codes} if names_codes else set()
    scoped = [row._replace(scope=scope_in(check, file, row)) for row in said]
    save_mapping(check.folder, scoped, context.lang)
    recall_columns(check, context.lang)
    return names_codes and any(code[:2] not in asked for code in columns_of(check, export).codes)


def drop_into(
    context: Context, check: KeptCheck, files: Sequence[Path], replaced: Sequence[str]
) -> drops.Dropped:
    dropped = drops.drop(check.folder, files, check, replaced)
    recall_columns(check, context.lang)
    return dropped
