"""The one workbook of rates: at the top of a working folder, or else beside a report.

What the user typed in it goes on into the next.
"""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

from reconcile.audit.run import Audit
from reconcile.core.messages import LANGUAGES, Message, ReconcileError, in_all_languages, msg, say
from reconcile.core.text import company_key, header_key, name_key
from reconcile.folder.drafts import drafting, move, writing
from reconcile.intake.formats.cells import cell_text, column_letters, is_blank, is_empty
from reconcile.intake.formats.files import open_file
from reconcile.intake.rates_workbook import GRID_SHEET, OFFERED_SHEET, is_rates_workbook, sheet_names
from reconcile.intake.saved_report import is_unedited_report
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.schema import Schema
from reconcile.intake.tariffs.ticks import TICK_HEADERS
from reconcile.jobs.outputs import EARLIER, free_name, stamp_of
from reconcile.report.input_sheets import HEADER_ROW
from reconcile.report.rates.months import Grid, contract_months, without_bills
from reconcile.report.rates.workbook import (
    SCHEMAS,
    Row,
    Tables,
    Typed,
    asked_in,
    fingerprint,
    header_of,
    write_rates,
)

NOTHING_TYPED = Typed({}, {})


class RatesWorkbook(NamedTuple):
    path: Path
    grid: Grid
    asked: Tables
    lang: str

    @classmethod
    def of(cls, audit: Audit, path: Path, lang: str) -> "RatesWorkbook":
        own = contract_months(audit.results, audit, lang)
        # The history shows in the grid, and nothing is asked of it.
        earlier = (each._replace(to_tick=()) for each in contract_months(audit.history.results, audit, lang))
        grid = Grid.of([*own, *earlier], without_bills(audit.library.catalogue, lang))
        return cls(path, grid, asked_in(own, lang), lang)

    @property
    def asks(self) -> bool:
        return any(self.asked.values())

    def save(self, restored: Typed = NOTHING_TYPED) -> list[Message]:
        """Write it, and say so. One that the user has saved stays as it is until there is more to ask."""
        path, stamp = self.path, stamp_of(self.path)
        is_saved = bool(stamp) and not is_unedited_report(path)
        typed, asked = NOTHING_TYPED, self.asked
        if is_saved:
            try:
                listed, typed = read_back(path)
            except ReconcileError:
                return [msg("notice.rates-unread", file=str(path))]
            if not (restored.tables or any(without(asked, listed).values())):
                return []
            asked = without(asked, typed.tables)
        tables = {
            schema: [*typed.tables.get(schema, ()), *restored.tables.get(schema, ())] for schema in SCHEMAS
        }
        typed = typed._replace(tables=tables)
        with writing(path), drafting(path.parent) as draft:
            with draft.open("wb") as out:
                write_rates(out, self.grid, asked, typed, self.lang)
            if stamp_of(path) != stamp:
                return [msg("notice.rates-open", file=str(path))]
            kept = _keep_copy(path) if is_saved else None
            try:
                move(draft, path)
            except PermissionError:
                # Windows does not let go of a file that Excel has open, and a second one would be a pile.
                if kept:
                    kept.unlink()
                return [msg("notice.rates-open", file=str(path))]
        return [msg("cli.renewed-rates" if is_saved else "cli.wrote-rates", file=str(path), folder=EARLIER)]


def workbook_in(folder: Path, lang: str, report: Path | None = None) -> Path:
    """Return the folder's workbook of rates in either language, or else a name that nothing has."""
    named = partial(say, "grid.workbook-name")
    for number in count(1):
        names = (f"{named(each)}{f'_{number}' if number > 1 else ''}.xlsx" for each in (lang, *LANGUAGES))
        paths = [folder / name for name in names]
        ours = next(filter(is_rates_workbook, paths), None)
        if ours or not (paths[0].exists() or paths[0] == report):
            break
    return ours or paths[0]


def _keep_copy(path: Path) -> Path:
    """Keep it byte for byte, with the comments and colours that a new workbook does not take over."""
    (place := path.parent / EARLIER).mkdir(exist_ok=True)
    return Path(shutil.copy2(path, free_name(place / path.name, f"_{datetime.now():%Y%m%d-%H%M%S}")))


def subject_of(row: Row) -> tuple[str, ...]:
    month = row.get("reading_month") or row.get("from")
    with suppress(values.Refusal):
        month = month and dates.month(month)
    return company_key(str(row.get("utility") or "")), name_key(str(row.get("tariff") or "")), str(month)


def without(asked: Tables, others: Tables) -> Tables:
    """Return the rows whose contract and month the others do not have."""
    known = {(schema, subject_of(row)) for schema, rows in others.items() for row in rows}
    return {
        schema: [r for r in rows if (schema, subject_of(r)) not in known] for schema, rows in asked.items()
    }


def read_back(path: Path) -> tuple[Tables, Typed]:
    """Return all its rows, and those of each contract and month in which the user has touched any."""
    sheets = {name: list(load().rows) for name, load in open_file(path).sheets.items()}
    offered = {line[0] for line in sheets.pop(OFFERED_SHEET, ()) if line}
    listed, typed = {}, {}
    for schema in SCHEMAS:
        name = next((name for name in sheet_names(schema.name) if name in sheets), None)
        listed[schema] = rows = _rows(schema, sheets.pop(name), path) if name else []
        touched = {subject_of(row) for row in rows if fingerprint(row) not in offered}
        typed[schema] = [row for row in rows if subject_of(row) in touched]
    own = {name: lines for name, lines in sheets.items() if name not in in_all_languages(GRID_SHEET)}
    ours = {name.casefold() for schema in SCHEMAS for name in sheet_names(schema.name)}
    if not ours.isdisjoint(map(str.casefold, own)):
        raise ReconcileError(msg("notice.rates-unread", file=str(path)))
    return listed, Typed(tables=typed, sheets=own)


def _rows(schema: Schema, lines: Sequence[list[object]], path: Path) -> list[Row]:
    """Return every filled row as its cells stand, whether or not they can be read as rates."""
    known = {header: key for header, (key, _) in schema.by_header.items()}
    for key in (*TICK_HEADERS, "remark"):
        known |= {header_key(header_of(schema, key, lang)): key for lang in LANGUAGES}
    heads = ([known.get(header_key(cell_text(cell))) for cell in line] for line in lines)
    top, ours = next(((at, own) for at, own in enumerate(heads) if sum(map(bool, own)) > 1), (None, []))
    if top is None or (top > HEADER_ROW and not all(map(is_empty, lines[HEADER_ROW:top]))):
        raise ReconcileError(msg("notice.rates-unread", file=str(path)))
    keys: list[str] = []
    for at, (own, cell) in enumerate(zip(ours, lines[top], strict=True)):
        name = cell_text(cell).strip()
        # A header such as 単位料金(税抜) is none of ours, and must go on saying what it says.
        keys.append(next(k for k in (own, name, f"{name} {column_letters(at)}") if k and k not in keys))
    filled = (line for line in lines[top + 1 :] if not is_empty(line))
    return [{k: cell for k, cell in zip(keys, line, strict=False) if not is_blank(cell)} for line in filled]
