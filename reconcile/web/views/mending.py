"""The jobs that supply what a check lacked. Each leaves the folder as it was if it is refused."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from reconcile.core.answers import MappingRow
from reconcile.core.messages import Message, ReconcileError, causes_of, has
from reconcile.intake.tables.headers import IGNORE
from reconcile.jobs.desk import drops, years
from reconcile.jobs.desk.checks import KeptCheck, plain_options
from reconcile.jobs.desk.mapping import save_mapping
from reconcile.jobs.desk.new_list import set_contracts as set_list
from reconcile.jobs.desk.recall import recall_columns
from reconcile.jobs.desk.staging import staging
from reconcile.jobs.folders import template
from reconcile.jobs.inputs import figure_of
from reconcile.jobs.options import COUNT, FLAG, OPTIONS, TEXT, YEN
from reconcile.web.words import label_of, words
from reconcile.web.worker import Context

FIELDS = plain_options(TEXT, YEN, COUNT, FLAG)


def set_contracts(context: Context, folder: Path, files: Sequence[Path]) -> list[Message]:
    return set_list(folder, files[0], context.lang)


def add_files(context: Context, check: KeptCheck, option: str, files: Sequence[Path]) -> list[Message]:
    own = f"desk.{OPTIONS[option].dashed}-added"
    key = own if has(own) else "desk.file-added"
    said, unused = list[Message](), list[Message]()
    for file in files:
        try:
            said.append(drops.add_file(check, option, file, key))
        except ReconcileError as error:
            unused += causes_of(error)
    if not said:
        raise ReconcileError(*unused)
    return said + unused


def give_year(context: Context, check: KeptCheck, file: str, typed: str, is_fiscal: bool) -> Message:
    said = years.give_year(check, file, typed, is_fiscal)
    recall_columns(check, context.lang)
    return said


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
