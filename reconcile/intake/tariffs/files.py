"""Gathers the shipped tariffs and a user's own, in any of their forms, into one catalogue."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path

from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.shipped import shipped
from reconcile.core.text import company_key, name_key
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.contracts import CONTRACTS
from reconcile.intake.bills.mapping import MAPPING
from reconcile.intake.formats.files import TABLE_SUFFIXES, files_in, open_file, read_bytes
from reconcile.intake.prices.files import PRICE_SCHEMAS, load_prices
from reconcile.intake.tables.records import InputFile, Record, holds_any, read_tables
from reconcile.intake.tariffs.form import FORM, FORM_TERMS, form_draft, idle_columns
from reconcile.intake.tariffs.notices import NOTICE, ReadNotice, read_notices
from reconcile.rating.rules import rule_kinds
from reconcile.tariff.catalogue import Catalogue, names_of
from reconcile.tariff.terms import NOT_IN_FILES, Edition
from reconcile.tariff.toml_file import read_toml
from reconcile.tariff.validation import Draft, validate
from reconcile.tariff.warnings import warnings

_SUFFIXES = (".toml", *(suffix for suffix in TABLE_SUFFIXES if suffix != ".txt"))


@dataclass
class Tariffs:
    catalogue: Catalogue
    supplied: list[tuple[Draft, Edition]] = field(default_factory=list)
    drafts: dict[tuple[str, date], Draft] = field(default_factory=dict)
    dated_prices: list[ReadNotice] = field(default_factory=list)
    files: list[InputFile] = field(default_factory=list)
    notices: list[Message] = field(default_factory=list)


@cache
def _shipped() -> list[tuple[Edition, Draft, InputFile]]:
    found = []
    for path in sorted(shipped("tariffs").glob("*.toml")):
        content = path.read_bytes()
        draft = read_toml(path.name, content)
        edition, faults = validate(draft, rule_kinds())
        if edition is None:
            raise ReconcileError(*faults)
        found.append((edition, draft, InputFile.of("shipped", path, content)))
    return found


def load_tariffs(paths: Sequence[Path]) -> Tariffs:
    """Raises with every fault of every file. A user's edition replaces a shipped one of the same day."""
    loader = _Loader()
    for path in paths:
        if not path.exists():
            raise ReconcileError(msg("file.not-found", file=str(path)))
        for file in files_in(path, _SUFFIXES) if path.is_dir() else [path]:
            loader.read(file, alone=file == path)
    return loader.finish()


def _stated(edition: Edition) -> object:
    return edition.model_dump(exclude=set(NOT_IN_FILES)), [rule.model_dump() for rule in edition.rules]


class _Loader:
    def __init__(self) -> None:
        self._tariffs = Tariffs(Catalogue(()))
        self._editions = {(edition.id, edition.effective): edition for edition, _, _ in _shipped()}
        self._drafts: dict[tuple[str, date], Draft] = {}
        self._notice_rows: list[Record] = []
        self._faults: list[Message] = []

    def read(self, path: Path, alone: bool) -> None:
        if any(file.path and file.path.resolve() == path.resolve() for file in self._tariffs.files):
            return
        try:
            if path.suffix.lower() == ".toml":
                content = read_bytes(path)
                self._tariffs.files.append(InputFile.of("tariff", path, content))
                self._add(read_toml(path.name, content))
                return
            if not alone and holds_any(open_file(path), (EXPORT, CONTRACTS, MAPPING, *PRICE_SCHEMAS)):
                return
            tables = read_tables(path, "tariff", [NOTICE, *FORM])
            schemas = [layout.schema for layout in tables.file.layouts]
            self._tariffs.files.append(tables.file)
            self._notice_rows += tables.of(NOTICE)
            if FORM_TERMS in schemas or NOTICE not in schemas:
                self._add(form_draft(tables))
                self._tariffs.notices += idle_columns(tables)
        except ReconcileError as error:
            self._faults += causes_of(error)

    def _add(self, draft: Draft) -> None:
        edition, faults = validate(draft, rule_kinds())
        self._faults += faults
        if edition is None:
            return
        key = (edition.id, edition.effective)
        if other := self._drafts.get(key):
            self._faults.append(
                draft.at(("effective",), msg("fault.same-day", day=edition.effective, other=other.file))
            )
        elif key in self._editions and _stated(self._editions[key]) != _stated(edition):
            self._tariffs.notices.append(
                msg("notice.replaces-shipped", file=draft.file, tariff=edition.title)
            )
        edition = edition.model_copy(update={"file": draft.file})
        self._editions[key], self._drafts[key] = edition, draft
        self._tariffs.supplied.append((draft, edition))
        self._tariffs.notices += warnings(draft, edition)

    def _add_notice(self, read: ReadNotice, known: Catalogue) -> None:
        edition, earlier = read.edition, self._tariffs.dated_prices
        # Notices come by tariff and month, so a contract known from them alone begins with its first.
        if edition.id not in known.editions and not (earlier and earlier[-1].edition.id == edition.id):
            key = (edition.id, edition.effective)
            self._editions[key], self._drafts[key] = edition, read.draft
        earlier.append(read)
        self._tariffs.notices += read.warnings

    def finish(self) -> Tariffs:
        if self._notice_rows:
            known = Catalogue(self._editions.values())
            try:
                for read in read_notices(self._notice_rows, known, load_prices([], known)[0]):
                    self._add_notice(read, known)
            except ReconcileError as error:
                self._faults += causes_of(error)
        self._faults += self._shared_names()
        if self._faults:
            raise ReconcileError(*dict.fromkeys(self._faults))
        self._tariffs.notices = list(dict.fromkeys(self._tariffs.notices))
        notices = (read.notice for read in self._tariffs.dated_prices)
        self._tariffs.catalogue = Catalogue(self._editions.values(), notices)
        self._tariffs.files += [file for _, _, file in _shipped()]
        self._tariffs.drafts = {(e.id, e.effective): draft for e, draft, _ in _shipped()} | self._drafts
        return self._tariffs

    def _shared_names(self) -> Iterator[Message]:
        owners: dict[tuple[str, str], str] = {}
        for key, edition in sorted(self._editions.items(), key=lambda item: item[0] in self._drafts):
            for name, _ in names_of(edition):
                owner = owners.setdefault((company_key(edition.utility), name_key(name)), edition.id)
                if owner != edition.id:
                    place = ("name",) if name.startswith(edition.name) else ("aliases",)
                    yield self._drafts[key].at(place, msg("fault.shared-name", name=name, other=owner))
                    break
