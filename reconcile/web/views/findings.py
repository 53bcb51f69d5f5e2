"""The findings and the bills as lists: searched, filtered, sorted, and sent a page at a time."""

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from reconcile.audit.line_keys import UNBILLED
from reconcile.audit.missing_bills import MissingBills
from reconcile.audit.results import Result
from reconcile.audit.review import FindingLine, GapLine, MissingLine, ReviewLine
from reconcile.audit.totals import leading_code
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import REVIEW, WRONG
from reconcile.core.messages import say
from reconcile.core.months import Month, month_of
from reconcile.core.note_keys import Identity, NoteKey
from reconcile.core.notes import Note
from reconcile.core.text import narrow
from reconcile.report.summary import cause_of_gap, difference_of
from reconcile.report.text.labels import code_name
from reconcile.web.views.held import Held, address_of, held, shown_status, who_of
from reconcile.web.worker import Context

PAGE_ROWS = 50


class Query(NamedTuple):
    q: str = ""
    status: str = ""
    cause: str = ""
    state: str = ""
    sort: str = ""
    # For the list of bills: those of one line.
    line: str = ""


class Listed(NamedTuple):
    id: str
    address: str
    status: str
    customer: str
    name: str
    tariff: str
    end: date | Month | None
    bills: int
    billed: Amount | None
    difference: Amount | None
    is_proved: bool
    cause: str
    state: str
    note: str


class Page(NamedTuple):
    rows: list[Listed]
    number: int
    pages: int
    matching: int
    bills: int
    of: int
    # Names the matching lines as they stand, so that deciding them all decides only what was listed.
    digest: str
    statuses: dict[str, int]
    causes: dict[str, int]
    is_outdated: bool


def digest(*parts: object) -> str:
    return hashlib.blake2s(repr(parts).encode(errors="backslashreplace"), digest_size=8).hexdigest()


class Entry:
    """A line of the review, or one bill, with what a list needs of it."""

    def __init__(self, kept: Held, line: ReviewLine, results: Sequence[Result]) -> None:
        self.line, self.results, self.bills = line, results, len(results) or 1
        self.end: date | None = None
        self.difference: Amount | None = None
        self.is_proved, self.is_flagged = False, True
        if isinstance(line, MissingLine):
            self.status, self.cause, self.end = (
                REVIEW.value,
                cause_of_gap(line),
                line.missing.months[-1].last_day,
            )
            self.customer, self.name, self.tariff = "", "", ""
            if isinstance(line.missing, MissingBills):
                self.name = ", ".join(line.missing.names(2)) + (" …" if line.missing.supplies > 2 else "")
            return
        if not results:
            assert isinstance(line, GapLine)
            contract = line.listed.contract
            self.status, self.cause, self.end = REVIEW.value, cause_of_gap(line), line.month.last_day
            self.customer, self.name = contract.customer_id or "", contract.name or ""
            self.tariff = contract.tariff or ""
            return
        first, bill = results[0], results[0].bill
        alone = len(results) == 1 or all(r.bill.customer_id == bill.customer_id for r in results)
        self.customer, self.name = who_of(first) if alone else ("", "")
        self.status, self.tariff = shown_status(first), kept.tariff_of(first)
        self.end = bill.period.end if bill.period else None
        self.is_proved, self.is_flagged = first.status in WRONG, first.status in (*WRONG, REVIEW)
        self.cause = leading_code(first) if self.is_flagged else next(iter(first.codes), "")
        if self.is_flagged:
            self.difference = difference_of(results)

    @cached_property
    def id(self) -> str:
        """It changes with the amounts, so a tab that is out of date cannot decide what it has not shown."""
        key = self.line.key
        return digest(tuple(key.bill), key.month, key.occurrence, key.amounts, key.codes)

    @property
    def billed(self) -> Amount | None:
        totals = [r.bill.total for r in self.results if r.bill.total is not None]
        return sum(totals) if totals else None

    @property
    def shown_end(self) -> date | Month | None:
        """An export that gives only the month has no day to show."""
        period = self.results[0].bill.period if self.results else None
        return self.end if self.end is None or (period and period.known != "month") else month_of(self.end)

    @property
    def note(self) -> str:
        return self.line.note.text if self.line.note else ""

    @property
    def stamp(self) -> str:
        note = self.line.note or Note(self.line.key)
        return f"{self.id}.{note.meaning or ''}.{note.at}"

    def text(self, lang: str) -> str:
        who = (f"{r.bill.customer_id or ''} {r.bill.name or ''}" for r in self.results)
        words = (self.customer, self.name, *who, self.tariff, cause_name(self.cause, lang))
        return _folded(f"{'|'.join(words)}|{self.billed or ''}|{self.end or ''}")

    def listed(self) -> Listed:
        return Listed(
            self.stamp if self.line is not NO_LINE else "",
            address_of(self.results[0]) if len(self.results) == 1 else "",
            *(self.status, self.customer, self.name, self.tariff, self.shown_end, self.bills, self.billed),
            *(self.difference or None, self.is_proved, self.cause),
            str(self.line.state) if self.line is not NO_LINE else "",
            self.note,
        )


NO_LINE = ReviewLine(key=NoteKey(Identity(""), 0, 0, "", "", ""))
_ORDERS: dict[str, Callable[[Entry], Any]] = {
    "status": lambda entry: entry.status,
    "customer": lambda entry: entry.customer,
    "tariff": lambda entry: entry.tariff,
    "end": lambda entry: entry.end or date.min,
    "billed": lambda entry: entry.billed or 0,
    "difference": lambda entry: magnitude(entry.difference or 0),
    "cause": lambda entry: entry.cause,
    "state": lambda entry: str(entry.line.state),
}


def _folded(text: str) -> str:
    return narrow(text).casefold().replace(",", "").replace(" ", "")


def cause_name(code: str, lang: str) -> str:
    return say("label.contract-without-bill", lang) if code == UNBILLED else code and code_name(code, lang)


def entries(kept: Held) -> list[Entry]:
    """In the order of the workbook's findings."""
    lines = kept.review.all_lines
    return kept.remembered(
        "entries", lambda: [Entry(kept, n, n.results if isinstance(n, FindingLine) else ()) for n in lines]
    )


def by_id(kept: Held) -> dict[str, Entry]:
    return kept.remembered("by-id", lambda: {entry.id: entry for entry in entries(kept)})


def by_result(kept: Held) -> dict[Result, Entry]:
    return kept.remembered("by-result", lambda: {r: entry for entry in entries(kept) for r in entry.results})


def _bills(kept: Held) -> list[Entry]:
    lines = by_result(kept)
    return kept.remembered(
        "bills",
        lambda: [Entry(kept, lines[r].line if r in lines else NO_LINE, [r]) for r in kept.audit.results],
    )


def matching(kept: Held, query: Query, lang: str, of_bills: bool = False) -> list[Entry]:
    if kept.memo.get("query") == (query, of_bills):
        found: list[Entry] = kept.memo["matching"]
        return found
    found = everything = _bills(kept) if of_bills else entries(kept)
    if words := [_folded(word) for word in query.q.split()]:
        texts = kept.remembered(("texts", of_bills), lambda: [entry.text(lang) for entry in everything])
        texts = [
            text + _folded(e.note) if e.line.note else text for e, text in zip(found, texts, strict=True)
        ]
        found = [e for e, text in zip(found, texts, strict=True) if all(word in text for word in words)]
    if query.line:
        line = by_id(kept).get(query.line.partition(".")[0])
        found = [entry for entry in found if line and entry.line is line.line]
    if query.status:
        found = [entry for entry in found if entry.status == query.status]
    if query.cause:
        found = [entry for entry in found if entry.cause == query.cause]
    if query.state == "open":
        found = [entry for entry in found if entry.line is not NO_LINE and not entry.line.is_settled]
    elif query.state:
        found = [entry for entry in found if entry.line is not NO_LINE and entry.line.state == query.state]
    if order := _ORDERS.get(query.sort.removeprefix("-")):
        found = sorted(found, key=order, reverse=query.sort.startswith("-"))
    kept.memo |= {"query": (query, of_bills), "matching": found}
    kept.memo.pop("digest", None)
    return found


def digest_of(found: Sequence[Entry]) -> str:
    return digest("".join([entry.stamp for entry in found]))


def page(context: Context, query: Query, number: int, of_bills: bool) -> Page:
    kept = held(context, lines_only=True)
    found, everything = (
        matching(kept, query, context.lang, of_bills),
        _bills(kept) if of_bills else entries(kept),
    )
    pages = max(1, -(-len(found) // PAGE_ROWS))
    number = min(max(number, 1), pages)
    statuses, causes = kept.remembered(
        ("counts", of_bills),
        lambda: (Counter(e.status for e in everything), Counter(e.cause for e in everything if e.cause)),
    )
    return Page(
        [entry.listed() for entry in found[(number - 1) * PAGE_ROWS : number * PAGE_ROWS]],
        number,
        pages,
        len(found),
        sum(entry.bills for entry in found),
        len(everything),
        "" if of_bills else kept.remembered("digest", lambda: digest_of(found)),
        dict(statuses.most_common()),
        dict(causes.most_common()),
        kept.is_outdated,
    )
