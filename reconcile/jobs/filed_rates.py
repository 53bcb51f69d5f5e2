"""Brings back what the last closed month was proved on, when the workbook that held it has gone."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.folder.filings import Filing
from reconcile.folder.working import WorkingFolder
from reconcile.intake.rate_entries import Entries
from reconcile.intake.tables.schema import Schema
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.jobs.filled_in import has_our_name, with_filled_in
from reconcile.jobs.inputs import load_rates
from reconcile.jobs.rates_workbook import RatesWorkbook, read_back, subject_of, without, workbook_in
from reconcile.jobs.requests import Sources
from reconcile.report.rates.months import Grid
from reconcile.report.rates.workbook import SCHEMAS, Row, Tables, Typed


def restore_filed_rates(
    folder: WorkingFolder, sources: Sources, exports: Sequence[object], lang: str
) -> list[Message]:
    """Write into the folder's workbook each closed contract's month that no file has any more, and say so.

    A filing holds all the rates that were in use, so the last one has those of the months before it too.
    """
    sources, present, _ = with_filled_in(sources, exports)
    month = folder.filed_months()[-1]
    try:
        filing = folder.month(month).filing
        lost = _typed_in(filing) if filing else {}
        for path in present:
            if any(lost.values()):
                lost = without(lost, read_back(path)[1].tables)
        if any(lost.values()):
            lost = without(lost, _entered(sources))
    except ReconcileError:
        return []  # The check itself says what cannot be read.
    if not any(lost.values()):
        return []
    path = workbook_in(folder.path, lang)
    said = RatesWorkbook(path=path, grid=Grid.of(()), asked={}, lang=lang).save(Typed(tables=lost, sheets={}))
    held = [each for each in said if each.key in ("notice.rates-open", "notice.rates-unread")]
    return [msg("grid.lost" if held else "grid.restored", month=month, file=path.name), *held]


def _typed_in(filing: Filing) -> Tables:
    """Return the rows that the user had filled in, in the workbooks of ours that it holds."""
    names = [
        name for kind in ("tariffs", "prices") for name in filing.names(kind) if has_our_name(Path(name))
    ]
    found: dict[Schema, list[Row]] = {schema: [] for schema in SCHEMAS}
    with filing.unpacked(names) as place:
        for name in dict.fromkeys(names):
            with suppress(ReconcileError):
                for schema, rows in _in_use(place / name).items():
                    found[schema] += [row for row in rows if row not in found[schema]]
    return found


def _in_use(path: Path) -> Tables:
    """Return the rows of each contract's month that has a tick, or a figure of the user's."""
    found = {}
    for schema, rows in read_back(path)[1].tables.items():
        keys = {"ticked", "flat"} if schema is NOTICE else {c.key for c in schema.columns if c.is_number}
        used = {subject_of(row) for row in rows if not keys.isdisjoint(row)}
        found[schema] = [row for row in rows if subject_of(row) in used]
    return found


def _entered(sources: Sources) -> Tables:
    """Return a row for each contract's month that the user has given in any file, or has withdrawn."""
    load_rates(sources, entries := Entries())
    return {
        schema: [
            {"utility": entry.utility, "tariff": entry.contract, "reading_month": str(entry.month)}
            for entry in (*entries.in_use, *entries.held_back)
            if entry.table == schema.name
        ]
        for schema in SCHEMAS
    }
