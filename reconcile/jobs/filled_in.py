"""The sheets that a check leaves for the user to fill in: where they go, and finding them again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import BinaryIO, NamedTuple

from reconcile.audit.run import Audit
from reconcile.core.messages import Message, ReconcileError, in_all_languages, msg, say
from reconcile.core.text import narrow
from reconcile.intake.formats.archives import has_property
from reconcile.intake.saved_report import is_unedited_report
from reconcile.intake.tables.records import read_tables
from reconcile.intake.tables.schema import Schema
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.intake.tariffs.ticks import TO_TICK_PROPERTY
from reconcile.jobs.requests import Sources
from reconcile.report.to_fill_in import prices_to_fill_in, write_prices_to_fill_in
from reconcile.report.to_tick import rows_to_tick, write_to_tick

_PRICES, _TO_TICK = "template.missing-prices-name", "estimate.sheet-name"
# The columns that say what a row is about.
_SUBJECT = ("utility", "tariff", "reading_month", "from")

_Tables = Mapping[Schema, Sequence[Mapping[str, object]]]


class Blank(NamedTuple):
    """Without `write`, the file is there already, and the user has begun on it."""

    path: Path
    write: Callable[[BinaryIO], None] | None
    hint: Message
    # The message that announces it.
    wrote: str


def blanks_beside(report: Path, done: Audit, lang: str) -> Iterator[Blank]:
    if prices := prices_to_fill_in(done):
        path, left = _place(report, say(_PRICES, lang), prices)
        write = partial(write_prices_to_fill_in, tables=left, lang=lang) if left else None
        yield Blank(path, write, msg("notice.fill-in", file=path.name), "cli.wrote-blank")
    if rates := rows_to_tick(done.learnt, lang):
        path, left = _place(report, say(_TO_TICK, lang), {NOTICE: rates})
        write = partial(write_to_tick, rows=left[NOTICE], lang=lang) if left else None
        yield Blank(path, write, msg("estimate.tick", file=path.name), "cli.wrote-to-tick")


def _place(report: Path, name: str, tables: _Tables) -> tuple[Path, _Tables]:
    """A sheet that the user has saved is never replaced, and what it lists is not asked for again."""
    for number in count(1):
        path = report.with_name(f"{report.stem}_{name}{f'_{number}' if number > 1 else ''}.xlsx")
        if not path.exists() or is_unedited_report(path):
            break
        listed = set()
        with suppress(ReconcileError):
            listed = {
                (r.layout.schema, _subject(r.values)) for r in read_tables(path, "", list(tables)).records
            }
        left = {
            table: [r for r in rows if (table, _subject(r)) not in listed] for table, rows in tables.items()
        }
        if not (tables := {table: rows for table, rows in left.items() if rows}):
            break
    return path, tables


def _subject(row: Mapping[str, object]) -> tuple[str, ...]:
    return tuple(narrow(str(row.get(key) or "")) for key in _SUBJECT)


def with_filled_in(sources: Sources, exports: Sequence[object]) -> tuple[Sources, list[Path], list[Message]]:
    """In a working folder, adds the sheets that the user has saved. Also returns them all, saved or not."""
    root = sources.settings.file.path.parent if sources.settings and sources.settings.file.path else None
    beside = [path if path.is_dir() else path.parent for path in exports if isinstance(path, Path)]
    near = dict.fromkeys(folder.resolve() for folder in (*beside, *filter(None, [root])))
    below = [path.resolve() for path in _entries(root) if path.is_dir()] if root else []
    prices, rates = [], []
    for folder in dict.fromkeys((*near, *below)) if root else (p for p in beside if p in exports):
        for path in _entries(folder):
            if path.suffix.lower() != ".xlsx" or path.name.startswith(("~$", ".")):
                continue
            if _is_named(path, _PRICES):
                prices.append(path)
            elif _is_named(path, _TO_TICK) or (folder in near and has_property(path, TO_TICK_PROPERTY)):
                rates.append(path)
    ours = [*prices, *rates]
    if root is None:
        return sources, ours, []
    given = {path.resolve() for path in (*sources.prices, *sources.tariffs)}
    prices, rates = (
        [path for path in paths if given.isdisjoint((path, path.parent)) and not is_unedited_report(path)]
        for paths in (prices, rates)
    )
    sources = replace(sources, prices=(*sources.prices, *prices), tariffs=(*sources.tariffs, *rates))
    return sources, ours, [msg("estimate.picked-up", file=path.name) for path in (*prices, *rates)]


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _is_named(path: Path, key: str) -> bool:
    return any(f"_{name}" in path.stem for name in in_all_languages(key))
