"""The invoices on a document's pages, the totals over them, and an account of every other page."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from reconcile.core.messages import Message, msg
from reconcile.intake.bills.columns import EXPORT, MIXED_TOTAL_RANK
from reconcile.intake.documents.arithmetic.candidates import are_level
from reconcile.intake.documents.blocks import in_blocks
from reconcile.intake.documents.comparisons import column_by_column
from reconcile.intake.documents.covers import (
    CoverTotal,
    covers_of,
    doubt_lone_totals,
    give_settlements,
    totals_on_slips,
)
from reconcile.intake.documents.identifiers import with_whole_numbers
from reconcile.intake.documents.invoice import NAMES, OF_THE_PERIOD, Invoice, name_of, shown
from reconcile.intake.documents.issuers import INFORMAL, is_short_for
from reconcile.intake.documents.labels import Label, Labels, Whose
from reconcile.intake.documents.listing import listing_in
from reconcile.intake.documents.pages import Page
from reconcile.intake.documents.pairing import figures_in
from reconcile.intake.documents.pairs import FAR, Figure
from reconcile.intake.documents.part import Part
from reconcile.intake.documents.parties import named_parties
from reconcile.intake.documents.phrases import Phrase
from reconcile.intake.documents.phrasing.page import phrases_of
from reconcile.intake.documents.slips import form_of, further_bill, slips_in
from reconcile.intake.documents.trades import by_trade
from reconcile.intake.tables.headers import HeaderFinder, Renaming
from reconcile.intake.tables.non_records import IDENTITY

# What a person typed, by the page, the slip's place on that page (from 1), and the column's key.
Corrections = Mapping[tuple[int, int, str], str]
# What a cover, or the head of a page, says of every bill that does not say otherwise.
_SHARED = ("utility", "tariff", "billing_month", "customer_name", "paid_date")
_LEAST_LETTERS, _MOST_WORDS = 40, 5000
# A supply point's number is longer.
_LONGEST_NUMBER = 17


class OtherPage(NamedTuple):
    """A page, or a part of one, that gave no bill."""

    number: int
    reason: Message
    may_hold_bills: bool = False


class Document(NamedTuple):
    invoices: list[Invoice]
    other_pages: list[OtherPage]
    covers: list[CoverTotal]


def read_invoices(
    pages: Sequence[Page], corrections: Corrections | None = None, finder: HeaderFinder | None = None
) -> list[Invoice]:
    return read_document(pages, corrections, finder).invoices


def read_document(
    pages: Sequence[Page], corrections: Corrections | None = None, finder: HeaderFinder | None = None
) -> Document:
    """Every page ends in an invoice or among the other pages. The `finder` has the user's own labels."""
    reader = _Reader(corrections or {}, finder or _plain_finder())
    for page in pages:
        reader.add(page)
    return reader.finish()


@lru_cache(maxsize=1)
def _plain_finder() -> HeaderFinder:
    return HeaderFinder(EXPORT, Renaming())


_labels = lru_cache(maxsize=16)(Labels)


class _Reader:
    def __init__(self, corrections: Corrections, finder: HeaderFinder) -> None:
        self._corrections, self._finder = corrections, finder
        self._parts: list[Part] = []
        self._unreadable: list[OtherPage] = []
        self._header: Sequence[Phrase] = ()
        self._id_forms: set[str] = set()

    def add(self, page: Page) -> None:
        if page.problem and not any(key[0] == page.number for key in self._corrections):
            self._unreadable.append(OtherPage(page.number, page.problem, may_hold_bills=True))
            return
        if len(page.words) > _MOST_WORDS:
            reason = msg("document.too-dense", limit=_MOST_WORDS)
            self._unreadable.append(OtherPage(page.number, reason, may_hold_bills=True))
            return
        labels = _labels(self._finder, page.is_picture)

        def read(phrases: Sequence[Phrase]) -> list[Figure]:
            return column_by_column(phrases, read_whole)

        def read_whole(phrases: Sequence[Phrase]) -> list[Figure]:
            figures = in_blocks(figures_in(phrases, labels), phrases)
            return [*with_whole_numbers(by_trade(figures, phrases)), *named_parties(phrases, figures)]

        phrases = phrases_of(page.words, page.number, labels)
        listing = listing_in(phrases, labels, self._header)
        self._header = listing.header if listing else ()
        if listing:
            self._parts.append(
                Part(page, read(listing.rest), others=listing.others, settled=listing.settled, is_frame=True)
            )
            parts = [Part(page, with_whole_numbers(record), is_row=True) for record in listing.records]
        else:
            parts = [Part(page, figures) for _, figures in slips_in(phrases, read)]
        for part, slip in zip(parts, range(1, len(parts) + 1), strict=True):
            part.slip, place = slip, (page.number, slip)
            part.typed = {key[2]: text for key, text in self._corrections.items() if key[:2] == place}
        self._parts += parts
        self._name_by_form(parts)

    def _name_by_form(self, parts: Sequence[Part]) -> None:
        """Take a code with no label for a slip's customer number, if it is of the form of the others."""
        self._id_forms.update(form_of(f.text) for part in parts for f in part.plain("customer_id"))
        if len(parts) > 1 and not any(part.plain("customer_id") for part in parts):
            # Each block of a site opens with its number.
            bare = [
                [f.text for f in p.figures if f.key == "invoice_id" and not f.header and f.cost <= FAR]
                for p in parts
            ]
            for form in set.intersection(*({*map(form_of, codes)} for codes in bare)):
                same = [code for codes in bare for code in codes if form_of(code) == form]
                if len(same) == len(set(same)) == len(parts) and len(form) < _LONGEST_NUMBER:
                    self._id_forms.add(form)
        for part in (part for part in parts if not part.plain("customer_id")):
            codes = [f for f in part.figures if f.key == "invoice_id" and not f.header]
            if len({f.text for f in codes if form_of(f.text) in self._id_forms}) == 1:
                code = next(f for f in codes if form_of(f.text) in self._id_forms)
                part.figures.append(replace(code, key="customer_id", label=Label("customer_id"), cost=1))

    def finish(self) -> Document:
        shared: list[Figure] = []
        for at, part in enumerate(self._parts):
            before = self._parts[at - 1] if at else None
            if not part.is_frame:
                self._read(part, before, shared)
            if not part.invoice or (part.slip == 1 and not part.is_row):
                keys = (*_SHARED, *OF_THE_PERIOD) if part.is_frame else _SHARED
                own = [f for f in part.figures if f.key in keys and f.is_own]
                if _has_row_of_days(part.figures):
                    own = [f for f in own if f.key not in OF_THE_PERIOD]
                if part.invoice:
                    # A contract is every slip's only in the head of the page, above the first one's number.
                    top = min((f.box.top for f in part.plain("customer_id", "usage") if f.box), default=0)
                    own = [f for f in own if f.key != "tariff" or (f.box and f.box.bottom < top)]
                shared = [*own, *(f for f in shared if f.key not in {figure.key for figure in own})]
        self._drop_summaries()
        self._name_issuers()
        give_settlements(self._parts)
        covers = [*totals_on_slips(self._parts), *covers_of(self._parts)]
        doubt_lone_totals(self._parts)
        invoices = [part.invoice for part in self._parts if part.invoice]
        others = [self._other_page(at, covers) for at, part in enumerate(self._parts) if not part.invoice]
        for part in self._parts:
            if (
                part.invoice
                and not (part.invoice.problem or part.is_row)
                and (signs := further_bill(part.figures, part.invoice.figures, part.page.is_picture))
            ):
                reason = msg("document.further", figures=shown(signs))
                others.append(OtherPage(part.page.number, reason, may_hold_bills=True))
                # Only a unit price shows that the usage and the charge are not of two bills.
                is_crowded = any(f.is_own and f.header for f in part.invoice.rivals.get("total", ()))
                is_crowded &= signs[0].key == "customer_id" or "usage" in part.invoice.rivals
                if is_crowded and "product" not in part.invoice.holds and not part.typed:
                    part.invoice.problem = msg("document.several")
        with_bills = {invoice.page for invoice in invoices}
        kept = [page for page in others if page.may_hold_bills or page.number not in with_bills]
        return Document(invoices, sorted([*kept, *self._unreadable], key=lambda page: page.number), covers)

    def _read(self, part: Part, before: Part | None, shared: Sequence[Figure]) -> None:
        # Another slip's contract and customer are its own.
        follows_cover = part.is_row or not any(p.invoice and p.page is not part.page for p in self._parts)
        is_same_page = before is not None and before.page is part.page
        keys = {figure.key for figure in part.figures if figure.is_own}
        if not keys.isdisjoint(OF_THE_PERIOD[:-1]):
            keys.update(OF_THE_PERIOD)
        bills = (
            {p.page.number for p in self._parts if p.invoice and not p.is_row} if not follows_cover else set()
        )
        given = [
            replace(f, cost=f.cost + 0.05)
            for f in shared
            if f.key not in keys and (part.is_row or f.key not in OF_THE_PERIOD)
            if f.page not in bills
            or (is_same_page and f.page == part.page.number and f.key != "customer_name")
        ]
        part.given = [*part.figures, *given]
        part.invoice = part.read(part.given)
        if not before or not _may_be_halves(before, part):
            return
        # An invoice of two pages: the amount on one, and how it was reached on the other.
        if before.invoice:
            both = [*before.given, *part.figures]
            whole = before.read(both) if _only_adds(part, before) and not part.typed else None
            if whole and not whole.problem and whole.adds_up and whole.asked == before.invoice.asked:
                before.invoice, before.given, part.invoice, part.is_joined = whole, both, None, True
        elif not before.is_joined and (not _is_whole(part) or _is_itemised_by(before, part)):
            whole = part.read([*part.figures, *before.figures])
            if whole and not whole.problem and (whole.adds_up or not part.invoice):
                part.invoice, part.given, before.is_joined = whole, [*part.given, *before.figures], True

    def _name_issuers(self) -> None:
        """A page may show only a brand, and leave the company's name to the page before or after."""
        for at, part in enumerate(self._parts):
            if not part.invoice:
                continue
            brand, after = part.invoice.figures.get("utility"), self._parts[at + 1 : at + 2]
            if not brand and after and not (after[0].invoice or after[0].plain(*IDENTITY)):
                part.invoice.figures |= {f.key: f for f in after[0].plain("utility")}
            elif brand and brand.label.rank == INFORMAL and not brand.header:
                near = (f for p in self._parts[max(at - 1, 0) : at + 2] for f in p.plain("utility"))
                names = (f for f in near if f.label.rank != INFORMAL and is_short_for(brand.text, f.text))
                part.invoice.figures["utility"] = next(names, brand)

    def _drop_summaries(self) -> None:
        """A row of a table is no second bill where that bill has a page of its own."""
        slips = Counter(_summary(p.invoice) for p in self._parts if p.invoice and not p.is_row)
        dated = {_summary(p.invoice): p.invoice for p in self._parts if p.invoice and not p.is_row}
        for part in self._parts:
            if part.invoice and part.is_row and all(key := _summary(part.invoice)) and slips[key]:
                ends = (each.figures.get("period_end") for each in (part.invoice, dated[key]))
                if len({end.value for end in ends if end}) < 2:
                    part.invoice, part.is_joined = None, True
                    slips[key] -= 1

    def _other_page(self, at: int, covers: Sequence[CoverTotal]) -> OtherPage:
        part = self._parts[at]
        number, totals = part.page.number, part.plain("total", "invoice_total")
        if part.is_joined and not part.is_row:
            return OtherPage(number, msg("document.joined"))
        if (
            part.is_frame
            or part.is_joined
            or any(cover.figure.value == f.value for cover in covers for f in totals)
        ):
            return OtherPage(number, msg("document.cover"))
        neighbours = [p.invoice for p in self._parts[max(at - 1, 0) : at + 2] if p.invoice]
        if totals and any(
            {f.value for f in totals} == {n.asked} and _may_be_same(part, n.figures) for n in neighbours
        ):
            return OtherPage(number, msg("document.stub"))
        own = [figure for figure in part.figures if figure.is_own]
        has_amount = any(re.search(r"[円¥\\]|\d,\d{3}", f.text) for f in own if f.key not in NAMES)
        has_whose = any(f.key in (*IDENTITY[:2], "period", "reading_date", "current_index") for f in own)
        has_usage = any(f.key == "usage" for f in own) and any(
            f.key in ("billing_month", "paid_date") for f in own
        )
        is_example = not has_whose and any(re.search("例|場合|モデル", word.text) for word in part.page.words)
        letters = sum(len(word.text) for word in part.page.words)
        if part.page.is_picture and letters < _LEAST_LETTERS:
            return OtherPage(number, msg("document.illegible"), may_hold_bills=True)
        is_unread = (
            any(f.key == "total" and f.block is Whose.ANOTHER_TIME for f in part.figures) and not neighbours
        )
        # With its heading misread, the gas is taken for a part of the water or the electricity.
        is_another_trades = any(f.key == "usage" and f.block is Whose.ANOTHER_TRADE for f in part.figures)
        if part.page.is_picture and is_another_trades:
            is_unread |= any("ガス" in word.text for word in part.page.words)
        # It was cut off as a slip, for what it has of the form of the one beside it.
        is_unread |= sum(p.page is part.page and not p.is_frame for p in self._parts) > 1 and has_whose
        if not is_example and (
            totals or is_unread or part.plain("usage") or (has_amount and (has_whose or has_usage))
        ):
            lacking = tuple(name_of(key) for key in ("usage", "total") if not part.plain(key)) or (
                name_of("total"),
            )
            return OtherPage(number, msg("document.no-bill", missing=lacking), may_hold_bills=True)
        return OtherPage(number, msg("document.no-figures"))


def _has_row_of_days(figures: Sequence[Figure]) -> bool:
    """Tell whether a period's label has a day for each column of a table, and so is not every bill's."""
    days = [f for f in figures if f.key == "paid_date" and not f.header and f.is_own]
    ends = (f for f in figures if f.key in OF_THE_PERIOD[:-1] and f.is_own)
    return any(sum(are_level(end, day) for day in days) > 1 for end in ends)


def _summary(invoice: Invoice) -> tuple[str, ...]:
    keys = ("customer_id", "usage", "total")
    return tuple(str(invoice.figures[key].value) if key in invoice.figures else "" for key in keys)


def _is_whole(part: Part) -> bool:
    invoice = part.invoice
    return bool(invoice and not (invoice.problem or invoice.unconfirmed) and part.plain(*IDENTITY[:2]))


def _is_itemised_by(cover: Part, part: Part) -> bool:
    """Tell whether a cover has this bill's charge as its gas, beside other things."""
    charge = part.invoice and part.invoice.figures.get("total")
    totals = cover.plain("total", "invoice_total")
    is_its_gas = any(f.label.rank < MIXED_TOTAL_RANK and charge and f.value == charge.value for f in totals)
    return is_its_gas and len({f.value for f in totals}) > 1 and not cover.plain("usage")


def _only_adds(part: Part, before: Part) -> bool:
    """Tell whether it gives the working of the bill before it, and contradicts nothing of that bill."""
    assert before.invoice
    for key in ("usage", "period", "reading_date", "current_index", "invoice_id", "supply_point", "site"):
        here, there = ({f.value for f in each.plain(key)} for each in (part, before))
        if here and there and not here <= there:
            return False
    amounts = {before.invoice.asked, *(f.value for f in before.plain("total"))}
    is_same_sum = any(f.value in amounts for f in part.plain("total")) or not part.plain("total")
    is_alone = bool(part.plain(*IDENTITY[:2])) or not part.invoice or bool(part.invoice.problem)
    has_working = bool(part.plain("basic", "volumetric")) and not before.plain("basic", "volumetric")
    return is_same_sum and has_working and is_alone


def _may_be_halves(before: Part, part: Part) -> bool:
    is_free = not (before.is_row or before.is_frame or part.is_row) and before.page is not part.page
    return is_free and _may_be_same(before, {figure.key: figure for figure in part.plain(*IDENTITY)})


def _may_be_same(part: Part, figures: Mapping[str, Figure]) -> bool:
    return all(f.value == figures[f.key].value for f in part.plain("customer_id") if f.key in figures)
