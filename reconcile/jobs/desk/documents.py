"""A kept check's PDFs and pictures: what was read on each page, and the user's corrections."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import NamedTuple

from reconcile.core.messages import ReconcileError, msg
from reconcile.core.months import month_of
from reconcile.core.scan_folders import scan_with
from reconcile.core.text import narrow
from reconcile.folder.corrections import CorrectionLog
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.bills.exports import export_finder
from reconcile.intake.bills.mapping import read_mapping
from reconcile.intake.documents.corrections import Change, Correction, field_name
from reconcile.intake.documents.invoice import Invoice
from reconcile.intake.documents.invoices import Document
from reconcile.intake.documents.pages.kinds import MOST_PAGES
from reconcile.intake.documents.transcript import Transcript, customer_of
from reconcile.intake.formats.content import Content
from reconcile.intake.formats.files import holds_pages
from reconcile.intake.tables.dates import MonthDay
from reconcile.intake.tables.headers import HeaderFinder, Renaming
from reconcile.intake.tables.values import Refusal
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.closed import as_checked
from reconcile.jobs.transcripts import Transcripts

ENDS = ("period_start", "period_end")
DATING = (*ENDS, "reading_date", "billing_month")
# A day with no year is taken for the nearest.
_MONTHS_BACK = 6


class Opened(NamedTuple):
    name: str
    transcript: Transcript
    document: Document
    # Without the corrections.
    as_read: Document

    def invoice_at(self, page: int, slip: int) -> Invoice | None:
        return next((each for each in self.document.invoices if (each.page, each.slip) == (page, slip)), None)

    def as_read_at(self, page: int, slip: int) -> Invoice | None:
        return self._replace(document=self.as_read).invoice_at(page, slip)

    def free_slip(self, page: int) -> int:
        """Return the place for a bill that is yet to be typed: the first that gave none."""
        taken = {invoice.slip for invoice in self.document.invoices if invoice.page == page}
        taken |= {each.slip for each in self.transcript.standing if each.page == page}
        return min(set(range(1, len(taken) + 2)) - taken)


# A screen must not read a long document again for each of its bills. The latest used is last.
_OPENED: dict[object, Opened] = {}


class Documents:
    def __init__(self, check: KeptCheck, transcripts: Transcripts) -> None:
        sources = check.sources()
        scan_with(sources.settings.scan_models if sources.settings else None, check.folder)
        self.paths = {path.name: path for path in check.exports if holds_pages(path)}
        self.renaming, mapping = read_mapping(sources.mapping) if sources.mapping else (Renaming(), None)
        settings = sources.settings and sources.settings.file
        self._read_under = mapping and mapping.sha256, settings and settings.sha256
        self.transcripts = transcripts
        self._given = bool(sources.tariff), bool(sources.contracts)
        self._finders: dict[tuple[str, ...], HeaderFinder] = {}

    def open(self, name: str) -> Opened:
        if name not in self.paths:
            raise ReconcileError(msg("file.not-found", file=name))
        sha256, filing = Content(self.paths[name]).sha256(), self.transcripts.filing
        corrections = filing.seal if filing else tuple(self.transcripts.corrections(sha256))
        key = name, sha256, corrections, self._read_under, self._given
        _OPENED[key] = opened = _OPENED.pop(key, None) or self._read(name)
        while sum(len(each.transcript.pages) for each in _OPENED.values()) > MOST_PAGES:
            del _OPENED[next(iter(_OPENED))]
        return opened

    def _read(self, name: str) -> Opened:
        if (scopes := self.renaming.scopes_of(name)) not in self._finders:
            self._finders[scopes] = export_finder(*self._given, self.renaming.for_file(name))
        transcript, finder = self.transcripts.of(self.paths[name], name), self._finders[scopes]
        document = transcript.document(finder)
        as_read = transcript._replace(corrections=()).document(finder) if transcript.standing else document
        return Opened(name, transcript, document, as_read)


@contextmanager
def documents_of(check: KeptCheck) -> Iterator[Documents]:
    """Once its month is closed, they are those that were filed."""
    filing = check.filing()
    with as_checked(check) as checked:
        yield Documents(checked, Transcripts(filing=filing) if filing else Transcripts(check.folder))


def text_of(value: object) -> str:
    """Return a figure as it is shown in its field, and logged."""
    return "" if value is None else str(value)


def doubtful_keys(invoice: Invoice) -> list[str]:
    """Return the figures that keep it from being checked, until a person confirms or corrects them."""
    named = {"usage", "total", "period"} if invoice.problem else set(invoice.unconfirmed)
    named |= set(DATING) if "period" in named else set()
    return [key for key, figure in invoice.figures.items() if key in named and not figure.is_corrected]


def last_day(invoice: Invoice | None) -> date | None:
    found = (invoice.figures[key].value for key in DATING[1:3] if invoice and key in invoice.figures)
    return next(found, None)


def dated(value: object, near: date | None) -> object:
    if type(value) is not MonthDay:
        return value
    if near is None:
        raise Refusal("source.needs-year")
    return value.near(month_of(near), _MONTHS_BACK)


def _parsed(key: str, text: str, near: date | None) -> str:
    try:
        value = dated(EXPORT.by_key[key].parse(narrow(text).strip()), near)
    except Refusal as refusal:
        raise ReconcileError(
            msg("source.bad-value", field=field_name(key), value=text[:60], reason=refusal.message)
        ) from None
    # A word stays as it was typed, for the mapping may know it.
    return text.strip() if value is not None and EXPORT.by_key[key].choices else text_of(value)


def shown_figures(invoice: Invoice | None) -> dict[str, str]:
    figures = invoice.figures if invoice else {}
    return {
        key: figure.text if key in ("period_kind", "options") else text_of(figure.value)
        for key, figure in figures.items()
    }


def changes_to(invoice: Invoice | None, typed: Mapping[str, str], confirms: bool) -> tuple[Change, ...]:
    """Return what the user changed, and with `confirms` the doubtful figures that they left as they are."""
    was = shown_figures(invoice)
    edited = {key: text for key, text in typed.items() if text.strip() != was.get(key, "")}
    now = was | {key: _parsed(key, text, last_day(invoice)) for key, text in edited.items()}
    keys = {key for key in edited if now[key] != was.get(key, "")}
    if confirms and invoice:
        keys.update(
            doubtful_keys(invoice), DATING if invoice.has_loose_dates or invoice.has_lone_year else ()
        )
    if keys.intersection(ENDS):
        keys.update(ENDS)  # A period is one figure.
    lacking = [key for key in ("usage", "total") if not now.get(key)]
    if not any(map(now.get, DATING)) or (now.get("period_start") and not now.get("period_end")):
        lacking.insert(0, "period_end")
    if lacking:
        raise ReconcileError(msg("source.needed", fields=tuple(map(field_name, lacking))))
    if now.get("period_start", "") > now.get("period_end", ""):
        raise ReconcileError(msg("source.backwards"))
    changes = (Change(key, was.get(key, ""), now.get(key, "")) for key in EXPORT.by_key if key in keys)
    if not (made := tuple(change for change in changes if change.was or change.now)):
        raise ReconcileError(msg("source.nothing-changed"))
    return made


class Said(NamedTuple):
    """What the user says of one place in a document."""

    file: str
    page: int
    slip: int
    # The `stamp_of` the document that the screen showed.
    stamp: str
    act: str
    typed: Mapping[str, str]
    takes_back: str


def stamp_of(transcript: Transcript) -> str:
    return f"{transcript.sha256[:16]}-{len(transcript.corrections)}"


def log_correction(check: KeptCheck, said: Said) -> Correction:
    check.require_open()
    with documents_of(check) as documents:
        opened = documents.open(said.file)
    transcript, log, place = opened.transcript, CorrectionLog(check.folder), (said.page, said.slip)
    if said.stamp != stamp_of(transcript):
        raise ReconcileError(msg("source.meanwhile"))
    if not 0 < said.page <= len(transcript.pages):
        raise ReconcileError(msg("scan.no-page", file=said.file, page=said.page))
    invoice = opened.invoice_at(*place)
    customer = customer_of(opened.as_read_at(*place)) if invoice else ""
    if said.act == "take-back":
        if (entry := next((e for e in transcript.standing if e.id == said.takes_back), None)) is None:
            raise ReconcileError(msg("page.nothing-to-undo"))
        return log.add(transcript.sha256, said.file, "take-back", (entry.page, entry.slip), (), entry.id)
    if said.act == "no-bill":
        return log.add(
            transcript.sha256, said.file, "no-bill", place if invoice else (said.page, 0), customer=customer
        )
    place = place if invoice else (said.page, opened.free_slip(said.page))
    changes = changes_to(invoice, said.typed, confirms=said.act == "confirm")
    return log.add(transcript.sha256, said.file, "figures", place, changes, customer=customer)
