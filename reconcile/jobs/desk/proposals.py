"""Rates that wait in a hidden folder until the user has seen what they would do, and saves them."""

import filecmp
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import LANGUAGES, Message, ReconcileError, causes_of, msg, say
from reconcile.folder.drafts import clear_stale_drafts, discard, draft_in, move, writing
from reconcile.intake.formats.files import TABLE_SUFFIXES, files_in, holds_pages, open_file
from reconcile.intake.prices.downloads import read_download
from reconcile.intake.prices.files import PRICE_SCHEMAS
from reconcile.intake.rate_entries import WITHDRAWN_FILE, Entries, Entry
from reconcile.intake.tables.records import holds_any
from reconcile.intake.tariffs import book_sheets
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.intake.tariffs.form import FORM_TERMS
from reconcile.intake.tariffs.notices import NOTICE
from reconcile.intake.tariffs.price_columns import price_columns
from reconcile.jobs.desk.checks import folder_sources, inside, stamps
from reconcile.jobs.desk.staging import move_into, staging
from reconcile.jobs.filled_in import with_filled_in
from reconcile.jobs.inputs import Rates, load_rates
from reconcile.jobs.outputs import EARLIER
from reconcile.jobs.requests import Sources
from reconcile.report.text.rows import write_csv
from reconcile.tariff.terms import Edition

TARIFF_TABLES = (NOTICE, FORM_TERMS, book_sheets.CONTRACTS)
_WITHDRAWN_HEADS = ("head.file", "page.utility", "head.tariff", "head.month", "grid.entry-key")


class Proposal(NamedTuple):
    folder: Path
    # Where its files wait.
    place: Path
    # The entries in use that it withdraws.
    withdrawing: tuple[Entry, ...] = ()

    @property
    def files(self) -> list[Path]:
        if not self.place.is_dir():
            raise ReconcileError(msg("grid.preview-gone"))
        return sorted(file for file in self.place.iterdir() if file.name != WITHDRAWN_FILE)

    def cancel(self) -> None:
        discard(self.place)


class Tried(NamedTuple):
    """A proposal that loads beside the folder's own rates."""

    tariffs: list[Path]
    prices: list[Path]
    rates: Rates
    entries: Entries
    # Why the earlier entries that it replaces cannot stand beside it.
    conflicts: Sequence[Message]
    # Files that the folder has already.
    copies: dict[Path, Path]
    # The folder's files whose editions it corrects, and the tariffs that stay beside it.
    superseded: list[Path]
    staying: tuple[Path, ...]

    def added_to(self, sources: Sources) -> Sources:
        own = self.staying if self.superseded else sources.tariffs
        return replace(sources, tariffs=(*own, *self.tariffs), prices=(*sources.prices, *self.prices))


def own_sources(folder: Path) -> Sources:
    """Return the folder's sources, with the workbooks that the user has filled in."""
    return with_filled_in(folder_sources(folder), [])[0]


def rates_now(folder: Path) -> str:
    """Return a text that is equal for as long as the folder's rates are."""
    sources = own_sources(folder)
    return ascii(list(stamps([*sources.tariffs, *sources.prices])))


def _files_of(sources: Sources) -> list[Path]:
    named = (*sources.tariffs, *sources.prices)
    found = (
        files_in(path, (".toml", ".pdf", *TABLE_SUFFIXES)) if path.is_dir() else [path] for path in named
    )
    return list(dict.fromkeys(file for files in found for file in files if file.name != WITHDRAWN_FILE))


def rate_files(folder: Path) -> list[str]:
    """Return the user's tariffs and prices in the working folder, by their paths from it."""
    sources = folder_sources(folder)
    places = [path for path in (*sources.tariffs, *sources.prices) if path.is_dir()]
    own = [place for place in places if place.resolve().is_relative_to(folder.resolve())]
    return [file.relative_to(folder).as_posix() for file in _files_of(sources) if file.parent in own]


def withdraw_file(folder: Path, name: str) -> Message:
    """Stop using a whole file, which may be one that stops every check. It is kept."""
    if name not in rate_files(folder):
        raise ReconcileError(msg("file.not-found", file=name))
    with writing(folder / name):
        move_into(folder, folder / EARLIER, inside(folder, folder / name))
    return msg("desk.withdrawn", file=name, folder=EARLIER)


def propose(folder: Path, files: Sequence[Path], withdrawing: Iterable[Entry] = ()) -> Proposal:
    """Move the files to wait, each under a name that none of the folder's rates has."""
    taken = {name.casefold() for name in (WITHDRAWN_FILE, *(f.name for f in _files_of(own_sources(folder))))}
    clear_stale_drafts(folder)
    with writing(folder):
        (place := draft_in(folder)).mkdir()
        for file in files:
            names = (f"{file.stem}_{n}{file.suffix}" if n > 1 else file.name for n in count(1))
            name = next(name for name in names if name.casefold() not in taken)
            taken.add(name.casefold())
            move(file, place / name)
    return Proposal(folder, place, tuple(withdrawing))


def holds_prices(file: Path) -> bool:
    if file.suffix.lower() == ".toml" or holds_pages(file):
        return False
    source = open_file(file)
    return bool(read_download(source)) or (
        holds_any(source, PRICE_SCHEMAS) and not holds_any(source, TARIFF_TABLES)
    )


def require_loading(folder: Path, files: Sequence[Path], withdrawing: Iterable[Entry] = ()) -> None:
    """Raise unless the files load beside the folder's own, or lack only the choice of a column."""
    before = Entries()
    load_rates(own_sources(folder), before)
    try:
        with staging(folder) as place:
            try_out(Proposal(folder, place, tuple(withdrawing)), files, before, LANGUAGES[0])
    except ReconcileError as error:
        if not price_columns(error):
            raise


def try_out(proposal: Proposal, files: Sequence[Path], before: Entries, lang: str) -> Tried:
    """Load it beside the folder's rates, which are `before`, in place of any entries that contradict it."""
    own = own_sources(proposal.folder)
    known = [file for file in _files_of(own) if file.is_file()]
    copies = {new: old for new in files for old in known if filecmp.cmp(new, old, shallow=False)}
    prices = [file for file in files if file not in copies and holds_prices(file)]
    tariffs = [file for file in files if file not in (*copies, *prices)]
    # A file that is dropped again is wanted whole again.
    restored = {entry for entry in before.held_back if any(entry.file == old.name for old in copies.values())}
    gone, conflicts = set(proposal.withdrawing), list[Message]()
    superseded, staying = list[Path](), own.tariffs
    while True:
        listed = [_write_withdrawn(proposal.place, before, gone, restored, lang)] if gone or restored else []
        entries = Entries()
        added = replace(own, tariffs=(*staying, *tariffs, *listed), prices=(*own.prices, *prices))
        try:
            rates = load_rates(added, entries)
        except ReconcileError as error:
            if not superseded and (superseded := _corrected_by(tariffs, proposal.folder)):
                staying = _without(own, superseded)
                continue
            new = [entry for entry in entries.in_use if entry not in before.in_use]
            subjects = {entry.subject for entry in new}
            rivals = {entry for entry in before.in_use if entry.subject in subjects and entry not in gone}
            if not rivals:
                raise
            gone |= rivals
            conflicts += causes_of(error)
        else:
            return Tried(
                tariffs=[*tariffs, *listed],
                prices=prices,
                rates=rates,
                entries=entries,
                conflicts=conflicts,
                copies=copies,
                superseded=superseded,
                staying=staying,
            )


def _corrected_by(files: Sequence[Path], folder: Path) -> list[Path]:
    """Return the folder's files that hold an edition of the same tariff and day as one of these does."""
    new = {(edition.id, edition.effective) for file in files for edition in editions_in(file)}
    own = (folder / name for name in rate_files(folder) if new)
    return [file for file in own if any((e.id, e.effective) in new for e in editions_in(file))]


def editions_in(file: Path) -> list[Edition]:
    """Return none for a file that does not load by itself."""
    try:
        return [edition for _, edition in load_tariffs([file]).supplied]
    except ReconcileError:
        return []


def _without(sources: Sources, gone: Collection[Path]) -> tuple[Path, ...]:
    """Return the files that are read as its tariffs, but for these."""
    read = (file.path for file in load_tariffs(sources.tariffs).files if file.path)
    return tuple(path for path in read if not any(map(path.samefile, gone)))


def _write_withdrawn(
    place: Path, before: Entries, gone: Collection[Entry], restored: Collection[Entry], lang: str
) -> Path:
    back = {entry.key for entry in restored}
    heads = [say(key, lang) for key in _WITHDRAWN_HEADS]
    lines = [
        tuple(line) for key, line in before.withdrawn.items() if key not in back and len(line) == len(heads)
    ]
    lines += [(e.file, e.utility, e.contract, str(e.month), e.key) for e in sorted(gone)]
    with writing(path := place / WITHDRAWN_FILE), path.open("wb") as out:
        write_csv(out, heads, iter(lines))
    return path


def save(
    proposal: Proposal, tariffs: Sequence[Path], prices: Sequence[Path], superseded: Sequence[Path]
) -> list[Message]:
    """Move the files that were tried into the folder, and say what was done."""
    folder, said = proposal.folder, list[Message]()
    # First, since two editions of one day would stop every check.
    said += [withdraw_file(folder, file.relative_to(folder).as_posix()) for file in superseded]
    for file in (*tariffs, *prices):
        if file.name == WITHDRAWN_FILE:
            with writing(target := inside(folder, place_of(folder, "tariffs") / file.name)):
                target.parent.mkdir(exist_ok=True)
                move(file, target)
        else:
            place = place_of(folder, "prices" if file in prices else "tariffs")
            said.append(msg("desk.added", file=move_into(folder, place, file).name, folder=place.name))
    proposal.cancel()
    return said or [msg("grid.saved")]


def place_of(folder: Path, kind: str) -> Path:
    """Return where the folder keeps its tariffs, or its prices."""
    named: tuple[Path, ...] = getattr(folder_sources(folder), kind)
    own = (path for path in named if path.is_dir() and path.resolve().is_relative_to(folder.resolve()))
    return next(own, folder / kind)
