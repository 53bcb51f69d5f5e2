"""Files that are dropped: each is tried, and then moved to where the working folder keeps its kind."""

import filecmp
import shutil
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Literal, NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of, locale_language, msg
from reconcile.core.shipped import shipped
from reconcile.folder.settings import SETTINGS_FILE
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.formats.cells import Source
from reconcile.intake.formats.files import TABLE_SUFFIXES, holds_pages, is_our_output, open_file
from reconcile.intake.formats.own_files import is_our_draft, is_ours, is_report
from reconcile.intake.payments.files import holds_payments
from reconcile.intake.tables.headers import HeaderFinder, Renaming
from reconcile.intake.tables.reader import first_rows
from reconcile.intake.tables.records import holds_any
from reconcile.intake.tariffs.files import TARIFF_SUFFIXES, load_tariffs
from reconcile.intake.tariffs.price_columns import price_columns
from reconcile.jobs.desk.checks import (
    SAMPLES,
    KeptCheck,
    folder_sources,
    inside,
    kept_check,
    kept_checks,
    new_check,
    new_record,
)
from reconcile.jobs.desk.new_list import is_list, renaming_for, set_contracts
from reconcile.jobs.desk.proposals import TARIFF_TABLES, Proposal, holds_prices, propose, require_loading
from reconcile.jobs.desk.staging import move_into, staging
from reconcile.jobs.folders import init
from reconcile.jobs.requests import Sources

Kind = Literal["export", "tariffs", "prices", "contracts", "payments", "report", "ours"]
_MOST_NAMED = 10
_OF_BILLS = {"customer_id", "customer_name", "supply_point", "current_index"}


class Dropped(NamedTuple):
    # The check that the exports among them went to.
    check: KeptCheck | None
    said: list[Message]
    # The rates among them, which wait to be seen.
    proposal: Proposal | None


def _may_be_bills(source: Source, surely: bool = False) -> bool:
    """An itemised export has a notice's columns too, and must never become the rates to check it on."""
    finder = HeaderFinder(EXPORT, Renaming())
    sheets = (load() for load in source.sheets.values())
    found = (finder.find(first_rows(sheet), sheet.markings.merges).claims.keys() for sheet in sheets)
    return any(keys & _OF_BILLS or not (surely or EXPORT.unmet(keys)) for keys in map(set, found))


def kind_of(path: Path, sources: Sources) -> Kind:
    """Whatever is not plainly something else is taken for an export, whose columns the user can name."""
    if path.suffix.lower() not in TABLE_SUFFIXES and is_ours(path):
        return "ours"
    if path.suffix.lower() == ".toml":
        return "tariffs"
    if is_our_output(path):
        return "report" if is_report(path) else "ours"
    if holds_payments(path):
        return "payments"
    if holds_pages(path):
        from reconcile.intake.tariffs.notice_pdf import is_notice  # Most drops do without it.

        return "tariffs" if is_notice(path) else "export"
    source = open_file(path)
    if is_list(source, renaming_for(sources, path)):
        return "contracts"
    if _may_be_bills(source):
        return "export"
    if holds_any(source, TARIFF_TABLES):
        return "tariffs"
    if holds_prices(path):
        return "prices"
    try:
        if load_tariffs([path]).dated_prices:
            return "tariffs"
    except ReconcileError as error:
        if price_columns(error):
            return "tariffs"
    return "ours" if is_our_draft(path) else "export"


def has_bills(folder: Path, files: Sequence[Path]) -> bool:
    """Tell whether any of these files would be taken for an export."""
    sources = folder_sources(folder)
    for file in files:
        with suppress(ReconcileError):
            if kind_of(file, sources) == "export":
                return True
    return False


def drop(
    folder: Path, files: Sequence[Path], into: KeptCheck | None = None, replaced: Collection[str] = ()
) -> Dropped:
    """Exports start a new check, or go `into` one, in place of those that are `replaced`, which are kept.

    A file that cannot be used goes with the exports, so that the check lists it until it is mended.
    """
    kinds, faults = dict[Path, Kind](), dict[Path, Sequence[Message]]()
    sources = folder_sources(folder)
    for file in files:
        with _noting(faults, file):
            kinds[file] = kind_of(file, sources)

    def those(*wanted: Kind) -> list[Path]:
        return [file for file in kinds if kinds[file] in wanted and file not in faults]

    rates, said = _sound_rates(folder, those("tariffs", "prices"), faults), list[Message]()
    proposal = propose(folder, rates) if rates else None
    lang = (sources.settings and sources.settings.lang) or locale_language()
    for file in those("contracts")[:1]:
        with suppress(ReconcileError):  # It then goes with the exports, where its columns can be named.
            said += set_contracts(folder, file, lang)
            del kinds[file]
    exports, reports = those("export", "contracts"), those("report")
    paid = those("payments")
    if paid and not (exports or into):
        into = next((check for check in kept_checks(folder) if check.filing() is None), None)
    if not exports:
        unused = [*chain.from_iterable(faults.values())]
        unused += [msg("desk.report-alone", file=file.name) for file in reports if not into]
        unused += [msg("refused.ours", file=file.name) for file in those("ours")]
        unused += [msg("payments.alone", file=file.name) for file in paid if not into]
        if not (said or proposal or (into and (reports or paid))):
            raise ReconcileError(*unused)
        if not (into and (reports or paid or replaced)):
            return Dropped(None, [*said, *unused], proposal)
    said += [msg("refused.ours", file=file.name) for file in those("ours")]
    check = into or new_check(folder)
    earlier = into.record().exports if into else []
    names, taken = [name for name in earlier if name not in replaced], list[str]()
    # A draft of ours is never unread data, so what is wrong in one is said now.
    said += [fault for file in faults if is_our_draft(file) for fault in faults[file]]
    for file in (*exports, *(file for file in faults if not is_our_draft(file))):
        if twin := _original_of(file, (check.path / name for name in (*earlier, *names))):
            key = "desk.has-it" if twin.name == file.name else "notice.same-content"
            said.append(msg(key, file=file.name, other=twin.name))
            names += [] if twin.name in names else [twin.name]
        else:
            names.append(move_into(folder, check.path, file).name)
            taken += [] if file in faults else [file.name]
    # Those that cannot be read are listed with the results, each with its reason.
    if taken and (into or len(files) > 1):
        more = [msg("summary.more-files", count=len(taken) - _MOST_NAMED)] if taken[_MOST_NAMED:] else []
        said.insert(0, msg("desk.as-bills", files=(*taken[:_MOST_NAMED], *more)))
    said += [msg("desk.notes-taken", file=move_into(folder, check.path, file).name) for file in reports]
    if into is None:
        check.save(new_record(folder, names))
    elif names:
        check.change(exports=names)
    said += [add_file(check, "payments", file, "payments.added") for file in paid]
    return Dropped(check, said, proposal)


@contextmanager
def _noting(faults: dict[Path, Sequence[Message]], file: Path) -> Iterator[None]:
    try:
        yield
    except ReconcileError as error:
        faults[file] = causes_of(error)


def _sound_rates(folder: Path, files: Sequence[Path], faults: dict[Path, Sequence[Message]]) -> list[Path]:
    """Return those that load together beside the folder's own, and note the faults of the others."""
    sound: list[Path] = []
    with suppress(ReconcileError):
        if files:
            _require_rates(folder, files)
        return list(files)
    # Prices and notices may name the contracts of a tariff that came with them.
    is_prices = {}
    for file in files:
        with _noting(faults, file):
            is_prices[file] = holds_prices(file)
    for file in sorted(is_prices, key=lambda file: (is_prices[file], file.suffix.lower() != ".toml")):
        with _noting(faults, file):
            _require_rates(folder, [*sound, file])
            sound.append(file)
    return sound


def _original_of(file: Path, others: Iterable[Path]) -> Path | None:
    alike = (other for other in others if other.is_file() and filecmp.cmp(file, other, False))
    return next(alike, None) if file.stat().st_size else None


def propose_rates(folder: Path, files: Sequence[Path]) -> tuple[Proposal, list[Message]]:
    """Return the tariffs, notices and prices that load, and why each of the others does not."""
    faults: dict[Path, Sequence[Message]] = {}
    sound = _sound_rates(folder, files, faults)
    unused = list(dict.fromkeys(chain.from_iterable(faults.values())))
    if not sound:
        raise ReconcileError(*unused)
    return propose(folder, sound), unused


def _require_rates(folder: Path, files: Sequence[Path]) -> None:
    for file in files:
        if holds_pages(file) and file.suffix.lower() != ".pdf":
            raise ReconcileError(msg("notices.pdf-picture", file=file.name, pages="1"))
        if file.suffix.lower() not in TARIFF_SUFFIXES:
            raise ReconcileError(msg("grid.not-rates", file=file.name))
        if file.suffix.lower() in TABLE_SUFFIXES and _may_be_bills(open_file(file), surely=True):
            raise ReconcileError(msg("desk.bills-not-rates", file=file.name))
    require_loading(folder, files)


def add_file(check: KeptCheck, option: str, file: Path, added: str) -> Message:
    """Keep a file with a check, as one of an option's. Return what became of it, such as `added`."""
    kept = check.record().options[option]
    if _original_of(file, (check.path / name for name in kept)):
        return msg("desk.has-it", file=file.name)
    if not (option == "history" and holds_pages(file)):
        open_file(file)
    name = move_into(check.folder, check.path, file).name
    check.change(**{option: [*kept, name]})
    return msg(added, file=name)


def prepare(folder: Path, lang: str) -> None:
    """Makes it a working folder, unless it is one."""
    if not (folder / SETTINGS_FILE).is_file():
        list(init(folder, lang))


def sample_check(root: Path, name: str, lang: str) -> KeptCheck:
    if found := kept_check(root, name):
        return found
    folder, export = inside(root, root / name), shipped("samples") / SAMPLES[name]
    prepare(folder, lang)
    check = KeptCheck(name, folder, folder / "check-001")
    with staging(folder) as place:
        copy = Path(shutil.copyfile(export, place / export.name))
        check.save(new_record(folder, [move_into(folder, check.path, copy).name]))
    return check
