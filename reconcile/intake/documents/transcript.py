"""All that a document's bills come from: the words on its pages, and a person's corrections."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from reconcile.core.messages import Message, ReconcileError, later_format, msg
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.documents.corrections import Correction, standing
from reconcile.intake.documents.invoice import Invoice
from reconcile.intake.documents.invoices import Document, OtherPage, read_document, read_invoices
from reconcile.intake.documents.pages import Page, Word
from reconcile.intake.documents.pages.page import Frame
from reconcile.intake.tables.headers import HeaderFinder

TRANSCRIPT_FORMAT = 1


class Transcript(NamedTuple):
    sha256: str
    pages: Sequence[Page]
    # With those that were taken back.
    corrections: Sequence[Correction] = ()
    # How each scanned page was set upright. Only a filing keeps them here.
    frames: Mapping[int, Frame] = {}

    @property
    def standing(self) -> list[Correction]:
        return [each for each in standing(self.corrections) if 0 < each.page <= len(self.pages)]

    def corrections_in_words(self, file: str) -> Iterator[Message]:
        for each in self.standing:
            key = "source.on-slip" if each.slip > 1 else "source.on-page"
            yield msg(key, file=file, page=str(each.page), slip=each.slip, what=each.signed)

    def require_legible(self) -> None:
        if not self.standing and self.pages and all(page.problem for page in self.pages):
            raise ReconcileError(*(page.problem for page in self.pages[:1] if page.problem))

    def document(self, finder: HeaderFinder | None = None) -> Document:
        as_read = read_document(self.pages, None, finder)
        if not self.standing:
            return as_read
        typed: dict[tuple[int, int, str], str] = {}
        empty: dict[tuple[int, int], Correction] = {}
        for each in (_placed(each, as_read.invoices) for each in self.standing):
            if each.act == "no-bill":
                empty[each.page, each.slip] = each
            else:
                empty.pop((each.page, each.slip), None)
                typed |= {(each.page, each.slip, change.key): change.now for change in each.changes}
        read = self._with_added(read_document(self.pages, typed, finder), typed, finder)
        _keep_mixed_totals(read.invoices, as_read.invoices)
        invoices = [invoice for invoice in read.invoices if (invoice.page, invoice.slip) not in empty]
        others = [page for page in read.other_pages if (page.number, 0) not in empty]
        others += [OtherPage(each.page, each.signed) for each in empty.values()]
        return read._replace(invoices=invoices, other_pages=sorted(others, key=lambda page: page.number))

    def _with_added(
        self, read: Document, typed: Mapping[tuple[int, int, str], str], finder: HeaderFinder | None
    ) -> Document:
        """Add the bills that were typed where the reader saw no slip at all."""
        places = {key[:2] for key in typed} - {(invoice.page, invoice.slip) for invoice in read.invoices}
        added = []
        for number, slip in sorted(places):
            blank = self.pages[number - 1]._replace(words=(), problem=None)
            own = {(number, 1, key[2]): text for key, text in typed.items() if key[:2] == (number, slip)}
            added += [replace(invoice, slip=slip) for invoice in read_invoices([blank], own, finder)]
        if not added:
            return read
        more = sum(invoice.asked or 0 for invoice in added)
        return read._replace(
            invoices=sorted([*read.invoices, *added], key=lambda invoice: (invoice.page, invoice.slip)),
            covers=[
                cover._replace(found=cover.found + more) if cover.found != cover.figure.value else cover
                for cover in read.covers
            ],
        )

    def encoded(self) -> bytes:
        pages = [
            {
                "width": page.width,
                "height": page.height,
                "is_picture": page.is_picture,
                "is_unread": page.problem is not None,
                "frame": self.frames.get(page.number),
                "words": page.words,
            }
            for page in self.pages
        ]
        corrections = [correction.record() for correction in self.corrections]
        record = {"format": TRANSCRIPT_FORMAT, "document": self.sha256, "corrections": corrections}
        return json.dumps(record | {"pages": pages}, ensure_ascii=False).encode(errors="backslashreplace")

    @classmethod
    def decoded(cls, content: bytes, name: str) -> "Transcript":
        try:
            record = json.loads(content)
            if record["format"] > TRANSCRIPT_FORMAT:
                raise later_format(name, record["format"], TRANSCRIPT_FORMAT)
            stored = dict(enumerate(record["pages"], 1))
            pages = [
                Page(
                    number=number,
                    width=page["width"],
                    height=page["height"],
                    words=tuple(Word(*word) for word in page["words"]),
                    is_picture=page["is_picture"],
                    problem=msg("source.was-unread") if page["is_unread"] else None,
                )
                for number, page in stored.items()
            ]
            frames = {number: tuple(page["frame"]) for number, page in stored.items() if page["frame"]}
            return cls(record["document"], pages, list(map(Correction.of, record["corrections"])), frames)
        except (ValueError, TypeError, LookupError, RecursionError):
            raise ReconcileError(msg("closing.manifest-damaged", file=name)) from None


def customer_of(invoice: Invoice | None) -> str:
    figure = invoice.figures.get("customer_id") if invoice else None
    return str(figure.value) if figure else ""


def _placed(correction: Correction, as_read: Sequence[Invoice]) -> Correction:
    """Return it at its customer's place on the page."""
    slips = [
        invoice.slip
        for invoice in (as_read if correction.customer else ())
        if invoice.page == correction.page and customer_of(invoice) == correction.customer
    ]
    return correction._replace(slip=slips[0]) if slips and correction.slip not in slips else correction


def _keep_mixed_totals(corrected: Sequence[Invoice], as_read: Sequence[Invoice]) -> None:
    """Vouching for the digits of 請求金額 does not say that it holds only gas."""
    mixed = {(each.page, each.slip): each for each in as_read if not each.is_gas_alone}
    for invoice in corrected:
        read, total = mixed.get((invoice.page, invoice.slip)), invoice.figures.get("total")
        if not (read and total and total.is_corrected):
            continue
        of_gas = (f.value for f in read.rivals.get("total", ()) if f.label.rank < MIXED_TOTAL_RANK)
        if total.value not in of_gas:
            invoice.is_gas_alone = False
            invoice.figures["total"] = replace(total, header=read.figures["total"].header)
