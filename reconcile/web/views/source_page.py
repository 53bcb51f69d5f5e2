"""A document's page, with one bill's figures boxed on it and set out to be corrected."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.documents.corrections import Correction, field_name
from reconcile.intake.documents.invoice import Invoice
from reconcile.intake.documents.pages import page_picture
from reconcile.intake.documents.pages.kinds import kind_of
from reconcile.intake.documents.pages.reading import can_scan
from reconcile.intake.documents.pairs import Figure
from reconcile.intake.documents.phrases import Box
from reconcile.intake.documents.transcript import customer_of
from reconcile.intake.formats.files import read_bytes
from reconcile.intake.tables.values import Refusal
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.documents import (
    DATING,
    ENDS,
    Opened,
    dated,
    documents_of,
    doubtful_keys,
    last_day,
    shown_figures,
    stamp_of,
    text_of,
)
from reconcile.web.views.documents import NEEDS_EXTRA, Line, line_of
from reconcile.web.worker import Context

_ALWAYS = ("customer_id", "utility", "tariff", *ENDS, "usage", "total")
_OFFERED = (
    *("customer_name", "period_kind", "previous_index", "current_index", "basic", "unit_price"),
    *("volumetric", "discount", "tax", "invoice_total"),
)
_MOST_RIVALS = 4
# The names beside a page: their letters as a share of its width and in points, and their room in letters.
_LETTER, _LEAST_LETTER, _MARGIN = 0.021, 7.5, 9.5


class Rival(NamedTuple):
    value: str
    printed: str
    figure: Figure


class Field(NamedTuple):
    key: str
    name: Message
    value: str
    # read, doubtful, typed, confirmed, missing; or nothing for a blank that is not needed.
    state: str
    # What was read, where something else was typed.
    was: str
    rivals: list[Rival]


class Mark(NamedTuple):
    key: str
    name: Message | str
    state: str
    box: Box
    # The height at which its name stands beside the page.
    level: float = 0


class Picture(NamedTuple):
    number: int
    width: float
    height: float
    letter: float
    margin: float
    marks: list[Mark]
    rivals: list[Mark]


class SourcePage(NamedTuple):
    file: str
    number: int
    pages: int
    stamp: str
    # 0 where there is no bill yet.
    slip: int
    bills: list[Line]
    pictures: list[Picture]
    hides_boxes: bool
    fields: list[Field]
    more_fields: list[Field]
    items: list[tuple[str, str]]
    # The reader's question, or why the page gave no bill.
    said: list[Message]
    is_open: bool
    needs_extra: bool
    doubtful: tuple[Message, ...]
    has_loose_dates: bool
    can_confirm: bool
    # The latest first, each with whether it stands.
    log: list[tuple[Correction, bool]]
    is_closed: bool


def _rivals(key: str, invoice: Invoice, shown: str, in_doubt: bool) -> list[Rival]:
    """A figure that is sure has only those whose label and place would suit as well."""
    found = [(figure.value, figure) for figure in invoice.rivals.get(key, ())]
    if key in ENDS:
        spans = (figure for figure in invoice.rivals.get("period", ()) if type(figure.value) is tuple)
        found += [(figure.value[ENDS.index(key)], figure) for figure in spans]
    rivals: dict[str, Rival] = {}
    for value, figure in found:
        with suppress(Refusal):
            text = figure.text if EXPORT.by_key[key].choices else text_of(dated(value, last_day(invoice)))
            if text != shown and (in_doubt or figure.is_plain):
                rivals.setdefault(text, Rival(text, f"{figure.header} {figure.text}".strip(), figure))
    return list(rivals.values())[:_MOST_RIVALS]


def _fields(invoice: Invoice | None, as_read: Invoice | None) -> Iterator[Field]:
    shown, read = shown_figures(invoice), shown_figures(as_read)
    doubtful = doubtful_keys(invoice) if invoice else []
    needed = ["usage", "total", *(() if shown.keys() & DATING else ENDS)]
    for key in (key for key in EXPORT.by_key if key in (*_ALWAYS, *_OFFERED, *shown)):
        value, was = shown.get(key, ""), read.get(key, "")
        if invoice is None or key not in shown:
            state = "missing" if invoice and key in needed else ""
        elif invoice.figures[key].is_corrected:
            state = "confirmed" if value == was else "typed"
        else:
            state = "doubtful" if key in doubtful else "read"
        rivals = _rivals(key, invoice, value, state in ("doubtful", "missing")) if invoice else []
        yield Field(key, field_name(key), value, state, was if state == "typed" else "", rivals)


def _marks(fields: Sequence[Field], invoice: Invoice, as_read: Invoice | None) -> Iterator[tuple[int, Mark]]:
    """A typed figure is boxed where the page has it, and else where the one that it replaces stands."""
    for field in (field for field in fields if field.value):
        figures = [invoice.figures[field.key]]
        if as_read:
            figures += [r.figure for r in _rivals(field.key, as_read, "", True) if r.value == field.value]
            figures += filter(None, [as_read.figures.get(field.key)])
        if (figure := next((figure for figure in figures if figure.box), None)) and figure.box:
            yield figure.page, Mark(field.key, field.name, field.state, figure.box)
    for item in invoice.items:
        if item.box:
            yield item.page, Mark("", msg("source.other-item"), "read", item.box)


def _picture(opened: Opened, number: int, marks: Sequence[Mark], rivals: list[Mark]) -> Picture:
    page = opened.transcript.pages[number - 1]
    letter, placed, level = max(page.width * _LETTER, _LEAST_LETTER), [], 0.0
    # Of those on one line the last comes first, so that no two leaders cross.
    for mark in sorted(marks, key=lambda mark: (round(mark.box.bottom / letter * 2), -mark.box.right)):
        level = max(level + 1.35 * letter, mark.box.bottom)
        placed.append(mark._replace(level=level))
    return Picture(number, page.width, page.height, letter, letter * _MARGIN, placed, rivals)


def _source_page(opened: Opened, number: int, invoice: Invoice | None, is_closed: bool) -> SourcePage:
    transcript, name = opened.transcript, opened.name
    as_read = opened.as_read_at(number, invoice.slip) if invoice else None
    fields = list(_fields(invoice, as_read))
    marks = list(_marks(fields, invoice, as_read)) if invoice else []
    rivals = [
        (rival.figure.page, Mark(f"{field.key}={rival.value}", field.name, "rival", rival.figure.box))
        for field in fields
        for rival in field.rivals
        if rival.figure.box
    ]
    # A filed reading's boxes are on the page as it was set upright, which takes the reader of scans.
    hidden = set() if can_scan() else {at for at, _ in marks if at in transcript.frames}
    pictures = [
        _picture(
            opened,
            each,
            [mark for at, mark in marks if at == each and at not in hidden],
            [mark for at, mark in rivals if at == each and at not in hidden],
        )
        for each in dict.fromkeys((number, *(at for at, _ in marks)))
    ]
    others = [page for page in opened.document.other_pages if page.number == number and not invoice]
    said = [invoice.problem] if invoice and invoice.problem else [page.reason for page in others]
    doubtful = tuple(field.name for field in fields if field.state == "doubtful")
    has_loose_dates = bool(invoice and (invoice.has_loose_dates or invoice.has_lone_year))
    is_main = {f.key: f.key in _ALWAYS or bool(f.value or f.rivals) for f in fields}
    return SourcePage(
        file=name,
        number=number,
        pages=len(transcript.pages),
        stamp=stamp_of(transcript),
        slip=invoice.slip if invoice else 0,
        bills=[line_of(name, each) for each in opened.document.invoices if each.page == number],
        pictures=pictures,
        hides_boxes=bool(hidden),
        fields=[field for field in fields if is_main[field.key]],
        more_fields=[field for field in fields if not is_main[field.key]],
        items=[(item.header, text_of(item.value)) for item in invoice.items] if invoice else [],
        said=[message for message in said if message.key != NEEDS_EXTRA],
        is_open=any(page.may_hold_bills for page in others),
        needs_extra=any(message.key == NEEDS_EXTRA for message in said),
        doubtful=doubtful,
        has_loose_dates=has_loose_dates,
        can_confirm=bool(doubtful or has_loose_dates) and all(f.state != "missing" for f in fields),
        log=[
            (each, each in transcript.standing)
            for each in reversed(transcript.corrections)
            if each.page == number
            if not invoice or each.slip == invoice.slip or each.customer == customer_of(as_read) != ""
        ],
        is_closed=is_closed,
    )


def view(context: Context, check: KeptCheck, file: str, number: int, slip: int | None) -> SourcePage:
    """With no `slip`, the page's first bill. With 0, a blank one."""
    with documents_of(check) as documents:
        opened = documents.open(file)
    if not 0 < number <= len(opened.transcript.pages):
        raise ReconcileError(msg("scan.no-page", file=file, page=number))
    own = (each for each in opened.document.invoices if each.page == number and slip in (None, each.slip))
    return _source_page(opened, number, next(own, None), documents.transcripts.filing is not None)


def of_bill(check: KeptCheck, file: str, row: int) -> SourcePage:
    """A document's rows are its bills, counted from 1."""
    with documents_of(check) as documents:
        opened = documents.open(file)
    if row > len(opened.document.invoices):
        raise ReconcileError(msg("page.outdated"))
    invoice = opened.document.invoices[row - 1]
    return _source_page(opened, invoice.page, invoice, documents.transcripts.filing is not None)


def picture(context: Context, check: KeptCheck, file: str, number: int) -> tuple[bytes, str]:
    """Return it with its media type."""
    with documents_of(check) as documents:
        if file not in documents.paths:
            raise ReconcileError(msg("file.not-found", file=file))
        content = read_bytes(documents.paths[file])
        if (kind := kind_of(content)) in ("JPEG", "PNG") and not can_scan():
            return content, f"image/{kind.lower()}"
        frames = documents.open(file).transcript.frames if documents.transcripts.filing else {}
    return page_picture(content, number, file, frame=frames.get(number)), "image/png"
