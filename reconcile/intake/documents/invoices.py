"""The invoices on a document's pages, each with where its figures stand and how sure they are."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.core.text import narrow
from reconcile.intake.bills.columns import EXPORT, MIXED_TOTAL_RANK
from reconcile.intake.documents.arithmetic import Arithmetic, Reading, likeliest
from reconcile.intake.documents.blocks import in_blocks
from reconcile.intake.documents.dating import Dating, datings
from reconcile.intake.documents.labels import Label, Labels, Whose
from reconcile.intake.documents.listing import listing_in
from reconcile.intake.documents.pages import Page
from reconcile.intake.documents.pairs import Figure, figures_in
from reconcile.intake.documents.parties import named_parties
from reconcile.intake.documents.phrases import Phrase, phrases_of
from reconcile.intake.documents.slips import slips_in
from reconcile.intake.tables.headers import HeaderFinder, Renaming
from reconcile.intake.tables.non_records import IDENTITY
from reconcile.intake.tables.values import Refusal

# What a person typed, by the page, the slip's place on that page (from 1), and the column's key.
Corrections = Mapping[tuple[int, int, str], str]

_NAMES = (*IDENTITY, "utility", "tariff", "invoice_id", "period_kind", "options")
# No sum tests these, so a picture's are not taken.
_UNTESTED = ("late_price", "table", "meters", "contract_max", "contract_annual")
# What a cover, or the head of a page, says of every bill that does not say otherwise.
_SHARED = ("utility", "tariff", "billing_month", "customer_name", "paid_date")
_OF_THE_PERIOD = ("period", "period_start", "period_end", "previous_reading_date", "reading_date", "days")
_LEAST_LETTERS = 40


@dataclass
class Invoice:
    """One bill. With a `problem`, its figures are only the likeliest, and it must not be checked."""

    page: int
    slip: int
    is_picture: bool
    # By the export's keys.
    figures: dict[str, Figure] = field(default_factory=dict)
    # Other amounts on the way to its total, such as a lease.
    items: list[Figure] = field(default_factory=list)
    # For each key, the other values that its labels could have.
    rivals: dict[str, list[Figure]] = field(default_factory=dict)
    problem: Message | None = None
    # The keys of a picture's figures that nothing confirms.
    unconfirmed: tuple[str, ...] = ()
    # A picture's dates only fit its month: enough, unless the price depends on them.
    has_loose_dates: bool = False
    # Its lines show that its charge holds nothing but gas, or its label says so.
    is_gas_alone: bool = True
    # What it asks for is its charge and its items.
    adds_up: bool = True

    @property
    def asked(self) -> Amount | None:
        figure = self.figures.get("invoice_total") or self.figures.get("total")
        return figure.value if figure else None


class OtherPage(NamedTuple):
    """A page, or a part of one, that gave no bill."""

    number: int
    reason: Message
    may_hold_bills: bool = False


class CoverTotal(NamedTuple):
    figure: Figure
    # What the bills under it come to.
    found: Amount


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


@dataclass
class _Part:
    """A slip, a row of a table, or what else a page has."""

    page: Page
    figures: list[Figure]
    slip: int = 0
    is_row: bool = False
    invoice: Invoice | None = None
    # Its figures, and those that a cover gives it.
    given: list[Figure] = field(default_factory=list)
    # The amounts of a table's rows that are no gas bills.
    others: list[Figure] = field(default_factory=list)
    # It is the head or the foot of a table.
    is_frame: bool = False
    # It was read as one with the page before or after.
    is_joined: bool = False

    def plain(self, *keys: str) -> list[Figure]:
        return [figure for figure in self.figures if figure.key in keys and figure.is_plain]


class _Reader:
    def __init__(self, corrections: Corrections, finder: HeaderFinder) -> None:
        self._corrections, self._finder = corrections, finder
        self._parts: list[_Part] = []
        self._unreadable: list[OtherPage] = []
        self._header: Sequence[Phrase] = ()
        self._id_forms: set[str] = set()

    def add(self, page: Page) -> None:
        if page.problem and not any(key[0] == page.number for key in self._corrections):
            self._unreadable.append(OtherPage(page.number, page.problem, may_hold_bills=True))
            return
        labels = _labels(self._finder, page.is_picture)

        def read(phrases: Sequence[Phrase]) -> list[Figure]:
            return [*in_blocks(figures_in(phrases, labels), phrases), *named_parties(phrases)]

        phrases = phrases_of(page.words, page.number, labels)
        listing = listing_in(phrases, self._header)
        self._header = listing.header if listing else ()
        if listing:
            self._parts.append(_Part(page, read(listing.rest), others=listing.others, is_frame=True))
            parts = [_Part(page, record, is_row=True) for record in listing.records]
        else:
            parts = [_Part(page, figures) for _, figures in slips_in(phrases, read)]
        for part, slip in zip(parts, range(1, len(parts) + 1), strict=True):
            part.slip = slip
        self._parts += parts
        self._name_by_form(parts)

    def _name_by_form(self, parts: Sequence[_Part]) -> None:
        """Take a code with no label for a slip's customer number, if it is of the form of the others."""
        self._id_forms.update(_form(f.text) for part in parts for f in part.plain("customer_id"))
        for part in (part for part in parts if not part.plain("customer_id")):
            codes = [f for f in part.figures if f.key == "invoice_id" and not f.header]
            if len({f.text for f in codes if _form(f.text) in self._id_forms}) == 1:
                code = next(f for f in codes if _form(f.text) in self._id_forms)
                part.figures.append(replace(code, key="customer_id", label=Label("customer_id"), cost=1))

    def finish(self) -> Document:
        shared: list[Figure] = []
        for at, part in enumerate(self._parts):
            before = self._parts[at - 1] if at else None
            if not part.is_frame:
                self._read(part, before, shared)
            if not part.invoice or (part.slip == 1 and not part.is_row):
                keys = (*_SHARED, *_OF_THE_PERIOD) if part.is_frame else _SHARED
                own = [f for f in part.figures if f.key in keys and f.is_own]
                if part.invoice:
                    # A contract is every slip's only in the head of the page, above the first one's number.
                    top = min((f.box.top for f in part.plain("customer_id", "usage") if f.box), default=0)
                    own = [f for f in own if f.key != "tariff" or (f.box and f.box.bottom < top)]
                shared = [*own, *(f for f in shared if f.key not in {figure.key for figure in own})]
        covers = [*self._totals_on_slips(), *self._covers()]
        invoices = [part.invoice for part in self._parts if part.invoice]
        others = [self._other_page(at, covers) for at, part in enumerate(self._parts) if not part.invoice]
        with_bills = {invoice.page for invoice in invoices}
        kept = [page for page in others if page.may_hold_bills or page.number not in with_bills]
        return Document(invoices, sorted([*kept, *self._unreadable], key=lambda page: page.number), covers)

    def _read(self, part: _Part, before: _Part | None, shared: Sequence[Figure]) -> None:
        typed = self._typed(part)
        # Another slip's contract and customer are its own.
        follows_cover = part.is_row or not any(p.invoice and p.page is not part.page for p in self._parts)
        is_same_page = before is not None and before.page is part.page
        keys = {figure.key for figure in part.figures if figure.is_own}
        if not keys.isdisjoint(_OF_THE_PERIOD[:-1]):
            keys.update(_OF_THE_PERIOD)
        bills = (
            {p.page.number for p in self._parts if p.invoice and not p.is_row} if not follows_cover else set()
        )
        given = [
            replace(f, cost=f.cost + 0.05)
            for f in shared
            if f.key not in keys and (part.is_row or f.key not in _OF_THE_PERIOD)
            if f.page not in bills
            or (is_same_page and f.page == part.page.number and f.key != "customer_name")
        ]
        part.given = [*part.figures, *given]
        part.invoice = _invoice(part, part.given, typed)
        if (
            before
            and _is_first_half(before, part)
            and (not part.invoice or part.invoice.problem or not part.plain(*IDENTITY[:2]))
        ):
            # An invoice of two pages: the amount on one, and how it was reached on the other.
            whole = _invoice(part, [*part.figures, *before.figures], typed)
            if whole and not whole.problem and (whole.adds_up or not part.invoice):
                part.invoice, before.is_joined = whole, True

    def _totals_on_slips(self) -> Iterator[CoverTotal]:
        """Take from the first or last slip a total that is all the bills', or its page's."""
        bills = [(part, part.invoice) for part in self._parts if part.invoice]
        sums = Counter[int]()
        for _, invoice in bills:
            own = invoice.figures.get("invoice_total" if invoice.adds_up else "") or invoice.figures.get(
                "total"
            )
            sums.update(dict.fromkeys((0, invoice.page), own.value if own else 0))
        for part, invoice in bills:
            asked = None if invoice.adds_up else invoice.figures.get("invoice_total")
            if asked and len(bills) > 1 and asked.value in (sums[0], sums[invoice.page]):
                others = {sums[0], sums[invoice.page]} - {invoice.figures["total"].value}
                part.given = [f for f in part.given if f.key not in ("total", "") or f.value not in others]
                part.invoice = _invoice(part, part.given, self._typed(part))
                yield CoverTotal(asked, asked.value)

    def _typed(self, part: _Part) -> dict[str, str]:
        place = (part.page.number, part.slip)
        return {key: text for (page, slip, key), text in self._corrections.items() if (page, slip) == place}

    def _covers(self) -> Iterator[CoverTotal]:
        """Yield each total that stands over several bills, beside their sum."""
        runs: list[tuple[list[_Part], list[_Part]]] = [([], [])]
        for part in self._parts:
            is_cover = not part.invoice and not part.is_joined and bool(part.plain("total", "invoice_total"))
            if is_cover and runs[-1][1] and not part.is_frame:
                runs.append(([], []))
            if part.invoice or part.is_frame or is_cover:
                runs[-1][bool(part.invoice)].append(part)
        if len(runs) > 1 and not runs[-1][1] and not runs[-2][0]:
            runs[-2][0].extend(runs.pop()[0])  # The total is on the last page.
        for heads, bills in runs:
            totals = [figure for head in heads for figure in head.plain("total", "invoice_total")]
            invoices = [part.invoice for part in bills if part.invoice]
            if not totals or not invoices:
                continue
            gas = sum(invoice.asked or 0 for invoice in invoices)
            items = [f.value for head in heads for f in head.others]
            loose = [
                f.value
                for head in heads
                for f in head.plain("", "discount", "carried_late_charge")
                if f.header
            ]
            found = gas + sum(items)
            sums = {found, *(found + sign * yen for yen in loose for sign in (1, -1)), found + sum(loose)}
            best = min(
                totals, key=lambda f: (f.label.rank > MIXED_TOTAL_RANK, "請求" not in f.header, -f.value)
            )
            if best.value in sums:
                yield CoverTotal(best, best.value)
                if best.value == found and len(invoices) > 1:
                    for invoice in invoices:
                        invoice.unconfirmed = tuple(
                            key
                            for key in invoice.unconfirmed
                            if key != "total" or "invoice_total" in invoice.figures
                        )
            elif any(part.is_row or part.slip > 1 for part in bills):
                yield CoverTotal(best, found)

    def _other_page(self, at: int, covers: Sequence[CoverTotal]) -> OtherPage:
        part = self._parts[at]
        number, totals = part.page.number, part.plain("total", "invoice_total")
        if part.is_joined:
            return OtherPage(number, msg("document.joined"))
        if part.is_frame or any(cover.figure.value == f.value for cover in covers for f in totals):
            return OtherPage(number, msg("document.cover"))
        neighbours = [p.invoice for p in self._parts[max(at - 1, 0) : at + 2] if p.invoice]
        if totals and any(
            {f.value for f in totals} == {n.asked} and _may_be_same(part, n.figures) for n in neighbours
        ):
            return OtherPage(number, msg("document.stub"))
        own = [figure for figure in part.figures if figure.is_own]
        has_amount = any(re.search(r"[円¥\\]|\d,\d{3}", f.text) for f in own if f.key not in _NAMES)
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
        if not is_example and (
            totals or is_unread or part.plain("usage") or (has_amount and (has_whose or has_usage))
        ):
            lacking = tuple(_name(key) for key in ("usage", "total") if not part.plain(key)) or (
                _name("total"),
            )
            return OtherPage(number, msg("document.no-bill", missing=lacking), may_hold_bills=True)
        return OtherPage(number, msg("document.no-figures"))


def _form(code: str) -> str:
    return re.sub(r"\d", "0", code)


def _is_first_half(before: _Part, part: _Part) -> bool:
    is_free = not (before.invoice or before.is_frame or part.is_row) and before.page is not part.page
    return is_free and _may_be_same(before, {figure.key: figure for figure in part.plain(*IDENTITY)})


def _may_be_same(part: _Part, figures: Mapping[str, Figure]) -> bool:
    return all(f.value == figures[f.key].value for f in part.plain("customer_id") if f.key in figures)


def _invoice(part: _Part, figures: list[Figure], typed: Mapping[str, str]) -> Invoice | None:
    """Return None if there is no bill here at all."""
    invoice = Invoice(part.page.number, part.slip, part.page.is_picture)
    as_read = figures
    try:
        figures = _corrected(figures, typed, invoice.page)
    except Refusal as refusal:
        invoice.problem = refusal.message
    readings, periods = (
        Arithmetic(figures, invoice.is_picture).readings(),
        datings(figures, invoice.is_picture),
    )
    plain = {figure.key: figure for figure in reversed(figures) if figure.is_plain}
    if not (readings or part.is_row or typed or {"usage", "total"} <= plain.keys()):
        return None
    if not (
        periods or part.is_row or typed or plain.keys() & {*IDENTITY[:2], *_OF_THE_PERIOD, "current_index"}
    ):
        return None
    for key in (*_NAMES, *_UNTESTED):
        named = [f for f in figures if f.key == key and not f.label.is_foreign and (f.header or f.is_plain)]
        named = [f for f in likeliest(named) if f.is_plain or (f.cost < 1 and key in IDENTITY[:2])]
        is_sure = len(named) == 1 or (named and (key in IDENTITY or named[0].cost < named[1].cost))
        if is_sure and (key in _NAMES or not invoice.is_picture or named[0].is_corrected):
            invoice.figures[key] = named[0]
    if readings:
        _take(invoice, readings[0])
    else:
        invoice.figures |= {key: plain[key] for key in ("usage", "total") if key in plain}
    invoice.figures |= periods[0].figures if periods else {}
    invoice.problem = invoice.problem or _problem(invoice, readings, periods)
    if invoice.is_picture and readings and periods:
        _confirm(invoice, readings, periods)
    for key in {figure.key for figure in as_read} & EXPORT.by_key.keys():
        chosen = invoice.figures.get(key)
        others = (f for f in as_read if f.key == key and not f.label.is_foreign)
        if rivals := [f for f in likeliest(others) if not chosen or f.value != chosen.value]:
            invoice.rivals[key] = rivals
    return invoice


def _corrected(figures: list[Figure], typed: Mapping[str, str], page: int) -> list[Figure]:
    """Return them with what was typed in the place of what was read. A blank takes a figure away."""
    gone = {*typed, *(("period",) if {"period_start", "period_end"} <= typed.keys() else ())}
    if "period" in typed:
        gone.update(_OF_THE_PERIOD[1:-1])
    elif ends := typed.keys() & {"period_start", "period_end"}:
        # The other end stays as it was read.
        read = next((dating.figures for dating in datings(figures, is_picture=False)), {})
        figures = [
            *(f for f in figures if f.key not in _OF_THE_PERIOD[:-1]),
            *(f for k, f in read.items() if k not in (*ends, "days")),
        ]
    # 請求金額 has the key of the gas charge, and stays as what is asked for.
    kept = [f for f in figures if f.key not in gone]
    kept += [
        replace(f, key="invoice_total")
        for f in figures
        if f.key == "total" in typed
        and f.label.rank >= MIXED_TOTAL_RANK
        and "invoice_total" not in typed
        and any(g.key == "total" and g.label.rank < MIXED_TOTAL_RANK for g in figures)
    ]
    for key, text in typed.items():
        column = EXPORT.by_key[key]
        try:
            value = column.parse(narrow(text))
        except Refusal as refusal:
            raise Refusal(
                "document.bad-correction", field=_name(key), value=text, reason=refusal.message
            ) from None
        if value is not None:
            kept.append(
                Figure(key, value, column.header("ja"), text, page, label=Label(key), is_corrected=True)
            )
    return kept


def _take(invoice: Invoice, reading: Reading) -> None:
    invoice.figures |= reading.figures
    invoice.items, invoice.adds_up = reading.items, "sum" not in reading.fails
    is_bare = (
        "lines" in reading.holds
        and not reading.items
        and reading.figures.keys().isdisjoint(("late_charge", "carried_late_charge", "estimate_settlement"))
    )
    invoice.is_gas_alone = reading.figures["total"].label.rank < MIXED_TOTAL_RANK or is_bare
    if invoice.is_picture and (basic := invoice.figures.get("basic")) and not basic.is_corrected:
        # A sum that is cut to the yen says nothing of the sen.
        invoice.figures["basic"] = replace(basic, value=int(basic.value))
    if invoice.is_picture and "product" not in reading.holds:
        invoice.figures.pop("volumetric", None)


def _name(key: str) -> Message:
    return msg(f"document.name-{key}")


def _shown(figures: Sequence[Figure]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(f"{figure.header} {figure.text}".strip() for figure in figures))


def _problem(invoice: Invoice, readings: Sequence[Reading], periods: Sequence[Dating]) -> Message | None:
    missing = [key for key in ("usage", "total") if key not in invoice.figures] + ["period"] * (not periods)
    if missing or not readings:
        return msg("document.lacks", missing=tuple(map(_name, missing or ["total"])))
    for key in ("usage", "total"):
        if len({reading.figures[key].value for reading in readings}) > 1:
            return msg(
                "document.two-readings", field=_name(key), figures=_shown([r.figures[key] for r in readings])
            )
    if len(periods) > 1:
        ends = [figure for dating in periods for key, figure in dating.figures.items() if key != "days"]
        return msg("document.two-readings", field=_name("period"), figures=_shown(ends))
    if invoice.is_picture:
        return None  # What does not add up there is more likely misread, and is said to be unconfirmed.
    if relation := readings[0].contradiction:
        return msg(f"document.fails-{relation}", figures=_shown(readings[0].fails[relation]))
    return msg("document.fails-days", figures=_shown(periods[0].fails)) if periods[0].fails else None


def _confirm(invoice: Invoice, readings: Sequence[Reading], periods: Sequence[Dating]) -> None:
    reading, dating = readings[0], periods[0]
    asked = reading.figures.get("invoice_total")
    has_loose_items = bool(reading.items) and not reading.holds & {"lines", "sum"}
    confirmed = {
        "usage": reading.is_usage_confirmed,
        "total": reading.is_charge_confirmed and not (has_loose_items and not invoice.is_gas_alone),
        "invoice_total": "sum" not in reading.fails or bool(asked and asked.is_corrected),
        "period": not dating.fails and (dating.is_counted or dating.fits_month),
    }
    invoice.unconfirmed = tuple(key for key, is_confirmed in confirmed.items() if not is_confirmed)
    invoice.has_loose_dates = not dating.is_counted


def unconfirmed_figures(invoice: Invoice) -> tuple[Message, ...]:
    """Return each unconfirmed figure in words, as it was read."""
    keys = {"period": ("period_start", "period_end", "reading_date", "billing_month")}
    return tuple(
        msg(
            "document.read-as",
            field=_name(key),
            text=" ~ ".join(
                dict.fromkeys(invoice.figures[k].text for k in keys.get(key, (key,)) if k in invoice.figures)
            ),
        )
        for key in invoice.unconfirmed
    )
