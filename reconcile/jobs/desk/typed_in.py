"""Rates and prices that are typed, ticked or pasted. Each becomes an ordinary file in the working folder."""

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from io import StringIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of, msg, say
from reconcile.folder.drafts import current_user, writing
from reconcile.intake.formats.files import TABLE_SUFFIXES, files_in
from reconcile.intake.prices.files import PRICE_SCHEMAS
from reconcile.intake.tables import dates
from reconcile.jobs.desk.checks import folder_sources, inside
from reconcile.jobs.desk.drops import add_rates
from reconcile.jobs.desk.staging import EARLIER, move_into, staging
from reconcile.jobs.inputs import option_value
from reconcile.report.templates import write_template
from reconcile.report.to_tick import write_to_tick

Rows = Sequence[Mapping[str, object]]


class Pasted(NamedTuple):
    """A table copied from a utility's page, and what its titles would say."""

    text: str
    utility: str
    contract: str
    month: str


def _add(folder: Path, name: str, lang: str, write: Callable[[BinaryIO], object]) -> list[Message]:
    with staging(folder) as place:
        with (file := place / say(name, lang, time=f"{datetime.now():%Y%m%d-%H%M%S}")).open("wb") as out:
            write(out)
        return add_rates(folder, [file])


def add_prices(folder: Path, tables: Mapping[str, Rows], lang: str) -> list[Message]:
    """By the names of the price tables. The report gives who typed them as their source."""
    source = say("desk.typed-by", lang, by=current_user())
    filling = {name: [{**row, "source": source} for row in rows] for name, rows in tables.items()}
    schemas = [schema for schema in PRICE_SCHEMAS if schema.name in tables]
    write = partial(write_template, kind="prices", lang=lang, filling=filling, tables=schemas)
    return _add(folder, "desk.prices-name", lang, write)


def add_ticked(folder: Path, rows: Rows, lang: str) -> list[Message]:
    return _add(folder, "desk.ticked-name", lang, partial(write_to_tick, rows=rows, lang=lang))


def _cells(text: str) -> list[list[str]]:
    """A browser puts tabs between cells, and a PDF viewer only spaces."""
    lines = text.strip("\r\n").splitlines()
    if "\t" in text:
        return list(csv.reader(StringIO(text), delimiter="\t"))
    return [re.split(r"\s+", line.strip()) for line in lines]


def add_pasted(folder: Path, pasted: Pasted, lang: str) -> list[Message]:
    if not pasted.text.strip():
        raise ReconcileError(msg("desk.nothing-pasted"))
    names = (("事業者", pasted.utility), ("契約", pasted.contract))
    titles = [f"{label}：{''.join(name.split())}" for label, name in names if name.strip()]
    if month := option_value(say("head.month", lang), pasted.month, dates.month):
        titles.append(f"{month.year}年{month.number}月検針分")
    text = StringIO()
    try:
        rows = [*([title] for title in titles), *_cells(pasted.text)]
    except csv.Error:
        raise ReconcileError(msg("desk.nothing-pasted")) from None
    # A workbook would run a cell that starts like a formula, and no price does.
    csv.writer(text).writerows([cell.lstrip("=@+\t") for cell in row] for row in rows)
    content = text.getvalue().encode("utf-8-sig", errors="replace")
    try:
        return _add(folder, "desk.pasted-name", lang, lambda out: out.write(content))
    except ReconcileError as error:
        if causes_of(error)[0].key == "file.no-columns":
            raise ReconcileError(msg("desk.no-table-pasted")) from None
        raise


def rate_files(folder: Path) -> list[str]:
    """The user's tariffs and prices in the working folder, by their paths from it."""
    sources = folder_sources(folder)
    places = (path for path in (*sources.tariffs, *sources.prices) if path.is_dir())
    own = (place for place in places if place.resolve().is_relative_to(folder.resolve()))
    files = (file for place in own for file in files_in(place, (".toml", *TABLE_SUFFIXES)))
    return list(dict.fromkeys(file.relative_to(folder).as_posix() for file in files))


def withdraw(folder: Path, name: str) -> Message:
    """A mistyped price can be taken back. The file is kept."""
    if name not in rate_files(folder):
        raise ReconcileError(msg("file.not-found", file=name))
    with writing(folder / name):
        move_into(folder, folder / EARLIER, inside(folder, folder / name))
    return msg("desk.withdrawn", file=name, folder=EARLIER)
