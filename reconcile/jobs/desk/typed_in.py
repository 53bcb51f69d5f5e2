"""Rates and prices that are typed, ticked or pasted. Each becomes an ordinary file in the working folder."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import BinaryIO

from reconcile.core.messages import Message, ReconcileError, causes_of, msg, say
from reconcile.folder.drafts import current_user, writing
from reconcile.intake.formats.files import TABLE_SUFFIXES, files_in
from reconcile.intake.prices.files import PRICE_SCHEMAS
from reconcile.jobs.desk.checks import folder_sources, inside
from reconcile.jobs.desk.drops import add_rates
from reconcile.jobs.desk.pasted import Pasted, pasted_file
from reconcile.jobs.desk.staging import EARLIER, move_into, staging
from reconcile.report.templates import write_template
from reconcile.report.to_tick import write_to_tick

Rows = Sequence[Mapping[str, object]]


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


def add_pasted(folder: Path, pasted: Pasted, lang: str) -> list[Message]:
    content = pasted_file(pasted, lang)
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
