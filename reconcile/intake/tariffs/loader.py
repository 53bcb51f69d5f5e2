"""Reads a user's tariffs and notices, in any of their forms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path

from reconcile.core.messages import Message, ReconcileError, causes_of, in_all_languages, msg
from reconcile.core.text import company_key, name_key
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.contracts import PLAINLY_CONTRACTS
from reconcile.intake.bills.mapping import MAPPING
from reconcile.intake.formats.cells import Source
from reconcile.intake.formats.files import holds_pages, open_file, read_bytes
from reconcile.intake.prices.downloads import read_download
from reconcile.intake.prices.files import PRICE_SCHEMAS
from reconcile.intake.prices.shipped import shipped_prices
from reconcile.intake.rate_entries import WITHDRAWN_FILE, Entries
from reconcile.intake.rates_workbook import PRICE_TABLES, without_sheets
from reconcile.intake.tables.cursor import SheetCursor
from reconcile.intake.tables.left_out import LeftOut
from reconcile.intake.tables.records import InputFile, Record, Tables, holds_any, tables_in
from reconcile.intake.tables.schema import Schema
from reconcile.intake.tariffs import book_sheets
from reconcile.intake.tariffs.book import Book
from reconcile.intake.tariffs.files import Tariffs, stated
from reconcile.intake.tariffs.form import FORM, FORM_RATES, FORM_TERMS, form_draft, idle_columns
from reconcile.intake.tariffs.note_answers import ANSWERS_FILE, NoteAnswer, read_answers
from reconcile.intake.tariffs.notices import NOTICE, ReadNotice, read_notices
from reconcile.intake.tariffs.ticks import unused_sheets
from reconcile.rating.rules import rule_kinds
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.prices import Prices
from reconcile.tariff.shelf import Listing
from reconcile.tariff.terms import Edition
from reconcile.tariff.toml_file import read_toml
from reconcile.tariff.validation import Draft, validate
from reconcile.tariff.warnings import warnings

_FOR_OTHER_OPTIONS = (EXPORT, PLAINLY_CONTRACTS, MAPPING, *PRICE_SCHEMAS)


def _is_form(source: Source) -> bool:
    """Its sheet of examples may look like an export or a table of prices."""
    return holds_any(source, [FORM_TERMS]) and holds_any(source, [FORM_RATES])


def _is_for_another_option(source: Source) -> bool:
    return bool(holds_any(source, _FOR_OTHER_OPTIONS) or read_download(source))


def _without_help(source: Source) -> Source:
    """Return a form without its sheet of help, which names every column and so looks like a table."""
    heads = set(
        zip(*(in_all_languages(f"head.{key}") for key in ("column", "needed", "meaning")), strict=True)
    )
    for name in source.sheets.keys() & in_all_languages("sheet.help"):
        rows = [tuple(row) for row in source.sheets[name]().rows]
        is_words = all(isinstance(cell, str) for row in rows for cell in row)
        if is_words and len(source.sheets) > 1 and not heads.isdisjoint(rows):
            return replace(source, sheets={own: load for own, load in source.sheets.items() if own != name})
    return source


class TariffLoader:
    def __init__(self, tariffs: Tariffs, entries: Entries, but_for: str) -> None:
        self._entries, self._but_for = entries, but_for
        self._tariffs = tariffs
        self._editions: dict[tuple[str, date], tuple[Draft, Edition]] = {}
        self._read: set[Path] = set()
        self._notice_rows: list[Record] = []
        self._answers: list[NoteAnswer] = []
        self._faults: list[Message] = []

    @cached_property
    def _statutes(self) -> Prices:
        return shipped_prices()[0]

    def read(self, path: Path, alone: bool) -> None:
        if (resolved := path.resolve()) in self._read:
            return
        try:
            if path.suffix.lower() == ".toml":
                content = read_bytes(path)
                self._tariffs.files.append(InputFile.of("tariff", path, content))
                self._add(read_toml(path.name, content))
            elif path.name == WITHDRAWN_FILE:
                self._tariffs.files.append(InputFile.of("tariff", path, content := read_bytes(path)))
                self._entries.read_withdrawn(content)
            elif path.name == ANSWERS_FILE:
                self._tariffs.files.append(InputFile.of("tariff", path, content := read_bytes(path)))
                self._answers += read_answers(content)
            elif holds_pages(path):
                self._read_document(path, alone)
            elif not (source := _without_help(without_sheets(open_file(path), PRICE_TABLES))).sheets:
                return
            elif source.sha256 == self._but_for:
                self._tariffs.files.append(InputFile("unread", path.name, "", path=path))
                self._tariffs.notices.append(msg("master.among-rates", file=path.name))
            elif original := self._original_of(source):
                self._leave(path, msg("left.copy", other=original.name))
            elif holds_any(source, [book_sheets.CONTRACTS]):
                self._read_book(source, path)
            elif alone or _is_form(source) or not _is_for_another_option(source):
                self._read_form_or_notices(source, path)
            else:
                return
        except ReconcileError as error:
            self._faults += causes_of(error)
        self._read.add(resolved)

    def _read_document(self, path: Path, alone: bool) -> None:
        """A folder may also hold a tariff's text, or a leaflet, which stops nothing."""
        from reconcile.intake.tariffs.notice_pdf import open_notice  # A plain check does without it.

        try:
            source = open_notice(path)
            if original := self._original_of(source):
                self._leave(path, msg("left.copy", other=original.name))
            elif not self._read_printed(source, path):
                raise ReconcileError(msg("notices.pdf-no-table", file=path.name))
        except ReconcileError as error:
            if alone:
                raise
            self._leave(path, msg("notices.no-notice"))
            self._tariffs.notices.append(msg("notices.pdf-not-used", file=path.name, why=causes_of(error)[0]))

    def _leave(self, path: Path, reason: Message) -> None:
        left_out = [LeftOut(path.name, "", reason)]
        self._tariffs.files.append(InputFile("unread", path.name, "", left_out=left_out, path=path))

    def _original_of(self, source: Source) -> InputFile | None:
        """Return the file that has been read and of which this one is a copy, if any."""
        return next((file for file in self._tariffs.files if file.sha256 == source.sha256), None)

    def _read_book(self, source: Source, path: Path) -> None:
        tables = self._tables(source, path, book_sheets.READ_ORDER)
        book = Book(tables)
        for draft in book.drafts():
            self._add(draft)
        self._tariffs.notices += [*book.warnings, *idle_columns(tables)]

    def _read_form_or_notices(self, source: Source, path: Path) -> None:
        if not holds_any(source, [FORM_TERMS]) and self._read_printed(source, path):
            return
        tables = self._tables(source, path, FORM)
        schemas = [layout.schema for layout in tables.file.layouts]
        if set(schemas) == {FORM_RATES}:
            raise ReconcileError(msg("notices.base-prices-only", file=source.name))
        if FORM_TERMS in schemas or NOTICE not in schemas:
            self._add(form_draft(tables))
            self._tariffs.notices += idle_columns(tables)

    def _tables(self, source: Source, path: Path, schemas: Sequence[Schema]) -> Tables:
        """Any workbook may hold a notice sheet beside its own."""
        tables = tables_in(source, path, "tariff", [NOTICE, *schemas])
        self._tariffs.files.append(tables.file)
        self._notice_rows += tables.of(NOTICE)
        return tables._replace(records=[r for r in tables.records if r.layout.schema is not NOTICE])

    def _read_printed(self, source: Source, path: Path) -> bool:
        """Whether any of its sheets is a notice as printed."""
        from reconcile.intake.tariffs.printed import printed_records

        left_out: list[LeftOut] = []
        sheets = ((name, printed_records(source, name, self._statutes, left_out)) for name in source.sheets)
        printed = {name: records for name, records in sheets if records}
        if not printed:
            return False
        others = {name: sheet for name, sheet in source.sheets.items() if name not in printed}
        try:
            file = self._tables(replace(source, sheets=others), path, ()).file
        except ReconcileError:
            file = InputFile("tariff", source.name, source.sha256, path=path)
            for sheet in others.values():
                SheetCursor(source, sheet(), left_out, False).leave_rest(msg("notices.no-notice"))
            self._tariffs.files.append(file)
        file.left_out += left_out
        for records in printed.values():
            file.layouts += dict.fromkeys(record.layout for record in records)
            self._notice_rows += records
        return True

    def _add(self, draft: Draft) -> None:
        edition, faults = validate(draft, rule_kinds())
        self._faults += faults
        if edition is None:
            return
        key = (edition.id, edition.effective)
        if other := self._editions.get(key):
            problem = msg("fault.same-day", day=edition.effective, other=other[0].file)
            self._faults.append(draft.at(("effective",), problem))
        elif any(
            own.effective == edition.effective and stated(own) != stated(edition)
            for own in self._tariffs.shipped.shelf.read(edition.id)
        ):
            self._tariffs.notices.append(
                msg("notice.replaces-shipped", file=draft.file, tariff=edition.title)
            )
        edition = edition.model_copy(update={"file": draft.file, "locate": draft.locate})
        self._editions[key] = draft, edition
        self._tariffs.supplied.append((draft, edition))
        self._tariffs.notices += warnings(draft, edition)

    def _add_notice(self, read: ReadNotice, known: Catalogue) -> None:
        edition, earlier = read.edition, self._tariffs.dated_prices
        # Notices come by tariff and month, so a contract known from them alone begins with its first.
        if edition.id not in known.editions and not (earlier and earlier[-1].edition.id == edition.id):
            self._editions[edition.id, edition.effective] = read.draft, edition
        earlier.append(read)
        self._tariffs.notices += read.warnings

    def _catalogue(self) -> Catalogue:
        notices = (read.notice for read in self._tariffs.dated_prices)
        editions = (edition for _, edition in self._editions.values())
        return Catalogue(editions, notices, self._tariffs.shipped.shelf)

    def finish(self) -> Tariffs:
        tariffs, self._notice_rows = self._tariffs, self._entries.standing(self._notice_rows)
        if self._notice_rows:
            known = self._catalogue()
            try:
                for read in read_notices(self._notice_rows, known, self._statutes, self._answers):
                    self._add_notice(read, known)
                tariffs.notices += unused_sheets(self._notice_rows)
            except ReconcileError as error:
                self._faults += causes_of(error)
        if self._faults:
            raise ReconcileError(*dict.fromkeys(self._faults))
        tariffs.namesakes = list(self._namesakes())
        tariffs.notices = list(dict.fromkeys((*tariffs.notices, *tariffs.namesakes)))
        tariffs.catalogue = self._catalogue()
        return tariffs

    def _namesakes(self) -> Iterator[Message]:
        """In one workbook they are districts. In two files, one may be meant as the other's next edition."""
        owners: dict[tuple[str, str], Edition] = {}
        shipped_ids = self._tariffs.shipped.shelf.listings
        for draft, edition in self._tariffs.supplied:
            for name, _ in Listing.of([edition]).spellings():
                owner = owners.setdefault((company_key(edition.utility), name_key(name)), edition)
                meant = owner.file == edition.file or (owner.id in shipped_ids or edition.id in shipped_ids)
                if owner.id != edition.id and not meant:
                    place = ("name",) if name.startswith(edition.name) else ("aliases",)
                    yield draft.at(place, msg("fault.shared-name", name=name, other=owner.id))
                    break
