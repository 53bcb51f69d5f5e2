"""Rates and prices that are typed, ticked or pasted. Each is proposed as an ordinary file."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import BinaryIO

from reconcile.core.messages import ReconcileError, causes_of, msg, say
from reconcile.folder.drafts import current_user
from reconcile.intake.prices.files import PRICE_SCHEMAS
from reconcile.intake.rate_entries import Entry
from reconcile.jobs.desk.pasted import Pasted, pasted_file
from reconcile.jobs.desk.preferences import preferences
from reconcile.jobs.desk.proposals import Proposal, propose, require_loading
from reconcile.jobs.desk.staging import staging
from reconcile.report.rates.workbook import write_ticked
from reconcile.report.templates import write_template

Rows = Sequence[Mapping[str, object]]


def _propose(
    folder: Path, name: str, lang: str, write: Callable[[BinaryIO], object], replaced: Sequence[Entry] = ()
) -> Proposal:
    with staging(folder) as place:
        with (file := place / say(name, lang, time=f"{datetime.now():%Y%m%d-%H%M%S}")).open("wb") as out:
            write(out)
        require_loading(folder, [file], replaced)
        return propose(folder, [file], replaced)


def propose_prices(folder: Path, tables: Mapping[str, Rows], lang: str) -> Proposal:
    """By the names of the price tables. The report gives who typed them as their source."""
    source = say("desk.typed-by", lang, by=preferences(folder).name or current_user())
    filling = {name: [{**row, "source": source} for row in rows] for name, rows in tables.items()}
    schemas = [schema for schema in PRICE_SCHEMAS if schema.name in tables]
    write = partial(write_template, kind="prices", lang=lang, filling=filling, tables=schemas)
    return _propose(folder, "desk.prices-name", lang, write)


def propose_ticked(folder: Path, rows: Rows, replaced: Sequence[Entry], lang: str) -> Proposal:
    """The rows are whole tables, and so take the place of those that were ticked before."""
    return _propose(folder, "desk.ticked-name", lang, partial(write_ticked, rows=rows, lang=lang), replaced)


def propose_pasted(folder: Path, pasted: Pasted, lang: str) -> Proposal:
    content = pasted_file(pasted, lang)
    try:
        return _propose(folder, "desk.pasted-name", lang, lambda out: out.write(content))
    except ReconcileError as error:
        if causes_of(error)[0].key == "file.no-columns":
            raise ReconcileError(msg("desk.no-table-pasted")) from None
        raise
