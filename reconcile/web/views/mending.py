"""The jobs that supply what a check lacked. Each leaves the folder as it was if it is refused."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from reconcile.core.answers import MappingRow
from reconcile.core.messages import Message, ReconcileError, has, msg
from reconcile.intake.prices.files import PRICE_SCHEMAS
from reconcile.intake.tables.headers import IGNORE
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.intake.tariffs.ticks import TICK
from reconcile.jobs.desk import drops, typed_in
from reconcile.jobs.desk.checks import KeptCheck, plain_options
from reconcile.jobs.desk.mapping import save_mapping
from reconcile.jobs.desk.pasted import Pasted
from reconcile.jobs.desk.staging import staging
from reconcile.jobs.folders import template
from reconcile.jobs.inputs import figure_of, option_value
from reconcile.jobs.options import COUNT, FLAG, OPTIONS, TEXT, YEN
from reconcile.web.views.held import held
from reconcile.web.views.missing import blanks_of, ticks_of
from reconcile.web.words import label_of, words
from reconcile.web.worker import Context

FIELDS = plain_options(TEXT, YEN, COUNT, FLAG)
_TICKED_FIGURES = ("up_to", "basic", "unit_price")


def type_prices(context: Context, typed: Mapping[str, str]) -> list[Message]:
    """Each figure is named by its blank's id and its key."""
    kept, tables = held(context), defaultdict[str, list[Mapping[str, object]]](list)
    for blank in blanks_of(kept).values():
        columns = next(schema for schema in PRICE_SCHEMAS if schema.name == blank.table).by_key
        figures = {
            key: option_value(columns[key].header(context.lang), text, columns[key].parse)
            for key in blank.keys
            if (text := typed.get(f"{blank.id}-{key}", "").strip())
        }
        if figures:
            held_in = {"holds_subsidy": TICK} if f"{blank.id}-holds_subsidy" in typed else {}
            tables[blank.table].append({**blank.row, **figures, **held_in})
    if not tables:
        raise ReconcileError(msg("page.no-price"))
    return typed_in.add_prices(kept.check.folder, tables, context.lang)


def tick(context: Context, typed: Mapping[str, str]) -> list[Message]:
    """The rows of a table that are not ticked go along, since they give the others' limits."""
    kept, rows = held(context), list[Mapping[str, object]]()
    for table in ticks_of(kept, context.lang).values():
        ticked = [f"{table.id}-{at}" in typed for at in range(len(table.rows))]
        own = []
        for at, row in enumerate(table.rows if any(ticked) else ()):
            figures = {
                column.key: option_value(
                    column.header(context.lang), typed.get(f"{table.id}-{at}-{column.key}"), column.parse
                )
                for column in map(NOTICE.by_key.__getitem__, _TICKED_FIGURES)
            }
            if at < table.learnt or any(figure is not None for figure in figures.values()):
                own.append({**row, **figures, "ticked": TICK if ticked[at] else None})
        rows += sorted(own, key=lambda row: (row["up_to"] is None, row["up_to"] or 0))
    if not rows:
        raise ReconcileError(msg("page.none-ticked"))
    return typed_in.add_ticked(kept.check.folder, rows, context.lang)


def paste(context: Context, folder: Path, pasted: Pasted) -> list[Message]:
    return typed_in.add_pasted(folder, pasted, context.lang)


def add_rates(context: Context, folder: Path, files: Sequence[Path]) -> list[Message]:
    return drops.add_rates(folder, files)


def set_contracts(context: Context, folder: Path, files: Sequence[Path]) -> list[Message]:
    return drops.set_contracts(folder, files[0])


def add_files(context: Context, check: KeptCheck, option: str, files: Sequence[Path]) -> list[Message]:
    own = f"desk.{OPTIONS[option].dashed}-added"
    key = own if has(own) else "desk.file-added"
    return [msg(key, file=name) for name in drops.add_files(check, option, files)]


def declare_irrelevant(context: Context, folder: Path, kind: str, source: str) -> None:
    save_mapping(folder, [MappingRow(kind, source, IGNORE)], context.lang)


def set_fields(context: Context, check: KeptCheck, typed: Mapping[str, str]) -> None:
    """Keep what was typed for the options that have a plain field. A figure must be readable."""
    changes: dict[str, object] = {}
    for option in FIELDS:
        text = typed.get(option.name, "").strip()
        if option.kind in (YEN, COUNT):
            figure_of(option.name, text, words(label_of(option), context.lang))
        changes[option.name] = bool(text) if option.kind is FLAG else text
    check.change(**changes)


def blank_form(context: Context, folder: Path, kind: str) -> bytes:
    with staging(folder) as place:
        return template(kind, None, place / "form.xlsx", (), context.lang).read_bytes()
