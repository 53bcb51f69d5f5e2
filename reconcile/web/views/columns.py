"""An export's first rows, and saving what the user says of them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from reconcile.core.answers import MappingRow
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.intake.formats.files import holds_pages
from reconcile.jobs.desk import drops
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.closed import as_checked
from reconcile.jobs.desk.columns import ExportColumns, columns_of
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
    # Those whose columns the last run did not understand.
    stuck: list[str]


def view(context: Context, check: KeptCheck, wanted: str | None, places: Sequence[str]) -> ColumnsView:
    """`places` are the files and sheets whose columns the last run did not understand."""
    with as_checked(check) as checked:
        return _view(checked, wanted, places)


def _view(check: KeptCheck, wanted: str | None, places: Sequence[str]) -> ColumnsView:
    exports = {path.name: path for path in check.exports}
    stuck = [name for name in exports if any(p == name or p.startswith(f"{name} [") for p in places)]
    file = wanted if wanted in exports else (stuck or list(exports))[0]
    documents = [name for name, path in exports.items() if holds_pages(path)]
    view = ColumnsView(list(exports), file, None, (), [], documents, stuck)
    if file in documents:
        return view
    try:
        table = columns_of(check, exports[file])
    except ReconcileError as error:
        return view._replace(faults=causes_of(error))
    tariffs = choices_in(load_rates(check.sources()).library.catalogue)
    return view._replace(table=table, faults=table.faults, tariffs=tariffs)


def save(context: Context, check: KeptCheck, file: str, said: Sequence[MappingRow]) -> bool:
    """Save it for files named like this one. Return whether there is more to ask about the file."""
    if (export := next((path for path in check.exports if path.name == file), None)) is None:
        raise ReconcileError(msg("page.offer-changed"))
    for row in said:
        if (row.kind, row.field) == ("constant", "tariff") and row.target:
            known_tariff(row.target, load_rates(check.sources()).library.catalogue)
    asked = {code[:2] for code in columns_of(check, export).codes}
    scoped = [row._replace(scope=scope_in(check, file, row)) for row in said]
    save_mapping(check.folder, scoped, context.lang)
    recall_columns(check, context.lang)
    now = columns_of(check, export)
    return bool(now.unmet) or any(code[:2] not in asked for code in now.codes)


def drop_into(
    context: Context, check: KeptCheck, files: Sequence[Path], replaced: Sequence[str], instead: bool
) -> drops.Dropped:
    """With `instead`, the files correct exports: those that are `replaced`, or else their own namesakes."""
    if instead:
        exports = [file for file in files if drops.has_bills(check.folder, [file])]
        replaced = (replaced or _corrected_by(check, exports)) if exports else ()
    dropped = drops.drop(check.folder, files, check, replaced)
    recall_columns(check, context.lang)
    gone = tuple(name for name in replaced if name not in check.record().exports)
    return dropped._replace(said=[*dropped.said, msg("page.replaced", files=gone)]) if gone else dropped


def _corrected_by(check: KeptCheck, files: Sequence[Path]) -> list[str]:
    exports = check.record().exports
    if len(exports) == 1:
        return exports
    found = []
    for file in files:
        # An earlier correction was numbered, since the file that it replaced is kept.
        copy = re.compile(rf"{re.escape(file.stem)}_[0-9]{{1,2}}{re.escape(file.suffix)}")
        copies = list(filter(copy.fullmatch, exports)) if (check.path / file.name).exists() else []
        if len(own := [file.name] if file.name in exports else copies) != 1:
            raise ReconcileError(msg("page.replaces-which", file=file.name))
        found += own
    return found
