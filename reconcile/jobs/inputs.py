"""What every job starts from: its options made plain, and the tariffs and prices loaded."""

import gc
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from datetime import datetime
from decimal import Context, localcontext
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, cast

import reconcile
from reconcile.audit.contracts.register import ContractRegister
from reconcile.core.messages import LANGUAGES, Message, ReconcileError, locale_language, msg, set_language
from reconcile.core.scan_folders import scan_scope
from reconcile.folder.settings import FIGURES
from reconcile.intake.bills.exports import ExportReader
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.formats.files import files_in, open_file
from reconcile.intake.formats.own_files import is_our_draft
from reconcile.intake.prices.files import PRICE_SCHEMAS, load_prices
from reconcile.intake.rate_entries import Entries
from reconcile.intake.rates_workbook import rates_workbooks
from reconcile.intake.tables import values
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.records import InputFile, holds_any
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.intake.tariffs.shipped import ShippedTariffs
from reconcile.jobs.options import COUNT, OPTIONS, YEN
from reconcile.jobs.requests import Sources
from reconcile.jobs.transcripts import Transcripts
from reconcile.rating.assumptions import Assumptions
from reconcile.rating.library import Library
from reconcile.report.sheets.evidence import Run
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.terms import Edition

# Rows hold no cycles, and looking for some among them at the usual pace would take most of the time.
_BETWEEN_COLLECTIONS = 1_000_000


@contextmanager
def job(lang: str | None) -> Iterator[str]:
    """Settles the language, in which any error will speak too."""
    if lang not in (None, *LANGUAGES):
        raise ReconcileError(msg("option.lang", value=lang))
    chosen, thresholds = lang or locale_language(), gc.get_threshold()
    gc.set_threshold(max(thresholds[0], _BETWEEN_COLLECTIONS), *thresholds[1:])
    try:
        # A caller's own precision must not round our amounts.
        with localcontext(Context()), scan_scope():
            yield chosen
    except ReconcileError as error:
        set_language(error, chosen)
        raise
    finally:
        gc.set_threshold(*thresholds)


class Rates(NamedTuple):
    library: Library
    files: list[InputFile]
    notices: list[Message]
    # Its files are inputs too, but which of them is known only once the bills have been priced.
    shipped: ShippedTariffs
    # The user's own.
    editions: list[Edition]


def load_rates(sources: Sources, entries: Entries | None = None, but_for: str = "") -> Rates:
    """Load the tariffs and prices. `entries` is told of the user's own, even if they are then refused."""
    assumptions, entries = Assumptions.parse(sources.assume), entries or Entries()
    both = rates_workbooks((*sources.tariffs, *sources.prices))
    loaded = load_tariffs((*sources.tariffs, *both), entries, but_for)
    vouched = assumptions.value("statistics") == "vouched"
    taken = {file.path.resolve() for file in loaded.files if file.path}
    price_files = [
        file
        for path in sources.prices
        for file in (_price_files_in(path, taken) if path.is_dir() else [path])
    ]
    each_once = {file.resolve(): file for file in (*price_files, *both)}
    prices, files, notices = load_prices(list(each_once.values()), loaded.catalogue, vouched, entries)
    # Whoever opens the workbook sees the figures still there.
    notices += (
        msg(
            "grid.held-back",
            file=entry.file,
            who=f"{entry.utility} {entry.contract}".strip(),
            month=entry.month,
        )
        for entry in entries.held_back
        if any(entry.file == file.name for file in both)
    )
    return Rates(
        Library(loaded.catalogue, prices, assumptions),
        [*([sources.settings.file] if sources.settings else []), *loaded.files, *files],
        [*loaded.notices, *notices],
        loaded.shipped,
        [edition for _, edition in loaded.supplied],
    )


def _price_files_in(folder: Path, taken: set[Path]) -> Iterator[Path]:
    """Yield its files, but for those that are read as tariffs and our drafts of other tables."""
    for path in files_in(folder):
        is_other_draft = is_our_draft(path) and not holds_any(open_file(path), PRICE_SCHEMAS)
        if path.resolve() not in taken and not is_other_draft:
            yield path


class Terms(NamedTuple):
    """What the user says of how bills are read and whose they are."""

    default: TariffRef | None
    renaming: Renaming
    contracts: ContractRegister | None
    files: list[InputFile]
    transcripts: Transcripts = Transcripts()

    def export_reader(self, sheet: str | None) -> ExportReader:
        # A list that is still blank will be filled in from these very bills.
        has_list = any(file.role == "contracts" for file in self.files)
        return ExportReader(self.renaming, bool(self.default), has_list, sheet, self.transcripts.of)


def load_terms(sources: Sources, catalogue: Catalogue) -> Terms:
    default = known_tariff(sources.tariff, catalogue) if sources.tariff else None
    renaming, contracts, files = Renaming(), None, []
    if sources.mapping:
        renaming, file = read_mapping(sources.mapping)
        files.append(file)
    if sources.contracts:
        from reconcile.intake.bills.list_reader import read_contracts  # A plain check does without it.

        listed, file = read_contracts(sources.contracts, renaming)
        files.append(file)
        contracts = ContractRegister(listed, catalogue, default) if listed else None
    return Terms(default, renaming, contracts, files)


def known_tariff(name: str, catalogue: Catalogue) -> TariffRef:
    found = catalogue.resolve(name)
    if isinstance(found, Message):
        raise ReconcileError(msg("option.tariff", problem=found))
    editions = catalogue.editions[found.id]
    plans = tuple(dict.fromkeys(plan for edition in editions for plan in edition.plan_keys))
    if found.plan not in (None, *plans):
        raise ReconcileError(
            msg("option.plan", value=name, choices=tuple(f"{found.id}:{p}" for p in plans) or (found.id,))
        )
    return found


def option_value(name: str, value: object, parse: Any) -> Any:
    """An option is read like a cell, so that 1,234,567 and R5.2.10 work there too."""
    try:
        return None if value is None else parse(value)
    except values.Refusal as refusal:
        raise ReconcileError(
            msg("option.value", option=name, value=str(value), reason=refusal.message)
        ) from None


def figure_of(name: str, typed: object, label: str = "") -> Any:
    """Return the figure that was typed for an option of yen or of a count. An error calls it `label`."""
    option = OPTIONS[name]
    count = values.signed_count if name == "reconciling_count" else values.how_many
    parse = FIGURES.get(name) or {YEN: values.yen, COUNT: count}[option.kind]
    return option_value(label or f"--{option.dashed}", typed, parse)


def run_of(command: list[str] | str, files: Iterable[InputFile]) -> Run:
    text = command if isinstance(command, str) else shlex.join(["reconcile", *command])
    return Run(
        reconcile.__version__,
        text,
        datetime.now().astimezone(),
        sorted(files, key=lambda file: file.role == "shipped"),
    )


def call_text(function: str, *arguments: object, options: Iterable[object] = ()) -> str:
    """A Python call as the evidence sheet records it. `options` are the requests made from its keywords."""
    shown = [repr(str(a)) if isinstance(a, str | PathLike) else type(a).__name__ for a in arguments]
    for request in options:
        for key in fields(cast(Any, request)):
            value = getattr(request, key.name)
            if key.repr and value not in (None, key.default, {}):
                plain = (
                    tuple(map(str, value))
                    if type(value) is tuple
                    else str(value)
                    if isinstance(value, Path)
                    else value
                )
                shown.append(f"{key.name}={plain!r}")
    return f"reconcile.{function}({', '.join(shown)})"
