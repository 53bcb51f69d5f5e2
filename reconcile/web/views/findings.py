"""The findings and the bills as lists: searched, filtered, sorted, and sent a page at a time."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.decided import Flaw, unsound
from reconcile.audit.line_keys import UNBILLED
from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.audit.review_lines import (
    BillOfCause,
    CauseLine,
    FindingLine,
    GapLine,
    MissingLine,
    PaymentLine,
    ReviewLine,
    proved_yen,
)
from reconcile.audit.totals import fault_apart, largest_code, leading_code
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import (
    CANCELLED,
    INVALID,
    OVERCHARGED,
    REVIEW,
    SKIPPED,
    UNDERCHARGED,
    UNVERIFIABLE,
    WRONG,
)
from reconcile.core.grades import AGREES, LIKELY_RIGHT, NOT_CHECKED, WRONG_BILL
from reconcile.core.messages import Message, msg, say, show
from reconcile.core.months import Month, month_of
from reconcile.core.note_keys import Identity, NoteKey
from reconcile.core.notes import Note
from reconcile.core.roles import Role
from reconcile.core.text import narrow
from reconcile.report.summary import cause_of_gap, difference_of
from reconcile.report.text.amounts import shown_amounts
from reconcile.report.text.decisions import said_of_payment
from reconcile.report.text.labels import code_name
from reconcile.report.text.root_causes import said_of
from reconcile.web.views.held import Held, address_of, held, shown_status, who_of
from reconcile.web.worker import Context

PAGE_ROWS = 50
_UNCHECKED = (INVALID, UNVERIFIABLE)
# The order in which statuses are offered. The last two are no bills to check.
_STATUSES = (OVERCHARGED, UNDERCHARGED, REVIEW, NOT_CHECKED, LIKELY_RIGHT, AGREES, CANCELLED, SKIPPED)


class Query(NamedTuple):
    q: str = ""
    status: str = ""
    cause: str = ""
    state: str = ""
    sort: str = ""
    # For the list of bills: those of one line.
    line: str = ""
    # Only what a root cause has to do with.
    root: str = ""


class Root(NamedTuple):
    """What a root cause's line has beyond any other."""

    id: str
    title: Message
    said: list[Message]
    over: Amount
    under: Amount
    # The bills that its decision reaches, and how many of its bills are still open.
    reached: int
    open_bills: int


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
    root: Root | None
    # Its state is that of its root causes.
    follows: bool
    # Of a line that has no bill's screen to say it on.
    message: Message | None
    typed: Amount | None
    # Of a payment that a note can place: the customers that it may be for, each with a name.
    candidates: Mapping[str, str] | None
    # Its note has placed it.
    is_placed: bool
    # What it is likely to be out by, besides its difference.
    misread: Amount


class Page(NamedTuple):
    rows: list[Listed]
    number: int
    pages: int
    # The bills that match, and those of them that a decision on them all would reach.
    matching: int
    bills: int
    of: int
    # Names the matching lines as they stand, so that deciding them all decides only what was listed.
    digest: str
    statuses: list[str]
    causes: list[str]
    # Why a row's decision will not do, by the row's id.
    flaws: dict[str, Message]
    is_outdated: bool
    # The line of the root cause whose bills are listed.
    cause: Listed | None


def digest(*parts: object) -> str:
    return hashlib.blake2s(repr(parts).encode(errors="backslashreplace"), digest_size=8).hexdigest()


class Entry:
    """A line of the review, or one bill, with what a list needs of it."""

    def __init__(self, kept: Held, line: ReviewLine, results: Sequence[Result]) -> None:
        self.line, self.results, self.bills = line, results, len(results) or 1
        self.end: date | None = None
        self.difference: Amount | None = None
        self.is_proved, self.is_flagged = False, True
        self.misread: Amount = 0
        self._further: tuple[str, ...] = ()
        self.cause_ids = results[0].findings.cause_ids if results else ()
        if isinstance(line, PaymentLine):
            found = line.discrepancies[0]
            self.status, self.cause, self.bills = REVIEW.value, found.code, len(line.discrepancies)
            self.cause = "assigned-payment" if found.is_answered else self.cause
            self.customer, self.name = ("", "") if line.parts else (found.customer, found.name)
            self.tariff, self.end = ("", None) if line.parts else (found.utility, found.day)
            self.difference = sum(each.yen for each in line.discrepancies)
            self.is_proved = not found.is_of_total
            self._utilities = kept.remembered("utilities", lambda: _utilities_paid(kept))
            return
        if isinstance(line, MissingLine):
            self.status, self.cause, self.end = (
                REVIEW.value,
                cause_of_gap(line),
                line.missing.months[-1].last_day,
            )
            self.customer, self.name, self.tariff, self.bills = "", "", "", line.size
            return
        if not results:
            assert isinstance(line, GapLine)
            contract = line.listed.contract
            self.status, self.cause, self.end = REVIEW.value, cause_of_gap(line), line.month.last_day
            self.customer, self.name = contract.customer_id or "", contract.name or ""
            self.tariff = contract.tariff or ""
            return
        if isinstance(line, CauseLine):
            cause = line.cause
            self.status, self.cause = (OVERCHARGED if cause.overcharged else UNDERCHARGED).value, cause.code
            self.customer, self.name, self.cause_ids, self.is_proved = "", "", (cause.id,), True
            self.tariff = cause.contracts(kept.audit.library.catalogue)
            self.end = max(cause.bills.choices(attrgetter("days")), key=itemgetter(1))[1]
            # To sort by. The list shows each way apart.
            self.difference = cause.overcharged + cause.undercharged
            return
        first, bill = results[0], results[0].bill
        alone = len(results) == 1 or all(r.bill.customer_id == bill.customer_id for r in results)
        self.customer, self.name = who_of(first) if alone else ("", "")
        self.status, self.tariff = shown_status(first), kept.tariff_of(first)
        self.end = bill.period.end if bill.period else None
        if not alone and any((r.tariff, r.bill.tariff) != (first.tariff, bill.tariff) for r in results):
            self.tariff = ""
        self.is_proved = first.status in WRONG or DUPLICATE.name in first.codes
        self.is_flagged = first.status in (*WRONG, REVIEW)
        self.cause = largest_code(first) if self.is_flagged else next(iter(first.codes), "")
        if self.status == LIKELY_RIGHT:
            self.cause = ""
        if self.is_flagged:
            self.difference = difference_of(results)
            if apart := fault_apart(first):
                self._further = (apart.code, leading_code(first))
                self.misread = sum(
                    each.likely or 0 for each in map(shown_amounts, results) if each.difference
                )

    @property
    def causes(self) -> tuple[str, ...]:
        """Those that it can be found under, the largest first."""
        return tuple(dict.fromkeys(filter(None, (self.cause, *self._further))))

    @cached_property
    def id(self) -> str:
        """It changes with the amounts, so a tab that is out of date cannot decide what it has not shown."""
        key = self.line.key
        return digest(tuple(key.bill), key.month, key.occurrence, key.amounts, key.codes)

    @property
    def statuses(self) -> tuple[str, ...]:
        both = isinstance(self.line, CauseLine) and self.line.cause.runs_both_ways
        return (OVERCHARGED.value, UNDERCHARGED.value) if both else (self.status,)

    def has_status(self, asked: str) -> bool:
        """Tell whether it has a grade, or one of the statuses that a grade stands for."""
        if asked == "unproved":
            return bool(self.misread or (self.difference and not self.is_proved))
        if asked in _UNCHECKED:
            return any(result.status == asked and not result.is_plausible for result in self.results[:1])
        return self.status in WRONG if asked == WRONG_BILL else asked in self.statuses

    @property
    def title(self) -> Message | str:
        """Return what a message calls it."""
        if isinstance(self.line, CauseLine):
            return msg("root.counted", cause=self.line.cause.title, count=self.reached)
        if isinstance(self.line, MissingLine):
            return self.line.missing.counted
        if self.bills > 1 or not (who := self.name or self.customer):
            return msg("page.count", count=self.bills)
        return msg("page.bill-of", who=who, month=month_of(self.end)) if self.end else who

    @property
    def reached(self) -> int:
        """The number of bills that a decision on it decides."""
        if isinstance(self.line, CauseLine):
            return sum(not bill.is_apart for bill in self.line.bills)
        return self.bills

    @property
    def is_likely(self) -> bool:
        """Whether what is owed on it rests on an estimate."""
        return not (self.is_proved or proved_yen(self.line))

    @property
    def root(self) -> Root | None:
        if not isinstance(line := self.line, CauseLine):
            return None
        return Root(
            id=line.cause.id,
            title=line.cause.title,
            said=list(said_of(line)),
            over=line.cause.overcharged,
            under=line.cause.undercharged,
            reached=self.reached,
            open_bills=line.open_bills,
        )

    @property
    def billed(self) -> Amount | None:
        if isinstance(self.line, PaymentLine):
            return None if self.line.parts else self.line.discrepancies[0].billed
        totals = [r.bill.total for r in self.results if r.bill.total is not None]
        return sum(totals) if totals else None

    @property
    def shown_end(self) -> date | Month | None:
        """Several bills have no one day to show, nor has an export that gives only the month."""
        period = self.results[0].bill.period if self.results else None
        if isinstance(self.line, PaymentLine):
            return self.end
        if len({result.month for result in self.results}) > 1:
            return None
        has_day = period and period.known != "month" and len(self.results) == 1
        return self.end if self.end is None or has_day else month_of(self.end)

    @property
    def message(self) -> Message | None:
        if isinstance(self.line, MissingLine):
            return self.line.missing.message
        return said_of_payment(self.line) if isinstance(self.line, PaymentLine) else None

    @property
    def note(self) -> str:
        return self.line.note.text if self.line.note else ""

    @property
    def amount(self) -> str | None:
        return None if proved_yen(self.line) else self.line.note.amount if self.line.note else ""

    @property
    def candidates(self) -> dict[str, str] | None:
        line = self.line
        match = line.discrepancies[0].match if isinstance(line, PaymentLine) and not line.parts else None
        if match is None or match.payment.problem:
            return None
        bills = {each.customer or each.name: each.name for each in match.targets[:PAGE_ROWS]}
        return dict.fromkeys(self._utilities, "") | bills

    @property
    def stamp(self) -> str:
        note = self.line.note or Note(self.line.key)
        return f"{self.id}.{note.meaning or ''}.{note.at}"

    def text(self, lang: str) -> str:
        who = (f"{r.bill.customer_id or ''} {r.bill.name or ''}" for r in self.results)
        words = (self.customer, self.name, *who, self.tariff, cause_name(self.cause, lang))
        if isinstance(self.line, MissingLine):
            words += (self.line.missing.message.text(lang),)
        if isinstance(self.line, CauseLine):
            words += (self.line.cause.title.text(lang), show(self.line.cause.where, lang))
        return _folded(f"{'|'.join(words)}|{self.billed or ''}|{self.end or ''}")

    def listed(self) -> Listed:
        return Listed(
            self.stamp if self.line is not NO_LINE else "",
            address_of(self.results[0]) if len(self.results) == 1 else "",
            *(self.status, self.customer, self.name, self.tariff, self.shown_end, self.bills, self.billed),
            *(self.difference or None, self.is_proved, self.cause),
            str(self.line.state) if self.line is not NO_LINE else "",
            self.note,
            self.root,
            isinstance(self.line, BillOfCause) and not self.line.is_apart,
            self.message,
            self.line.typed_yen,
            self.candidates,
            isinstance(self.line, PaymentLine) and self.line.discrepancies[0].is_answered,
            self.misread,
        )


NO_LINE = ReviewLine(key=NoteKey(Identity(""), 0, 0, "", "", ""))
_ORDERS: dict[str, Callable[[Entry], Any]] = {
    "status": lambda entry: entry.status,
    "customer": lambda entry: entry.customer,
    "tariff": lambda entry: entry.tariff,
    "end": lambda entry: entry.end or date.min,
    "billed": lambda entry: entry.billed or 0,
    "difference": lambda entry: magnitude(entry.difference or 0) + magnitude(entry.misread),
    "cause": lambda entry: entry.cause,
    "state": lambda entry: str(entry.line.state),
}


def _utilities_paid(kept: Held) -> list[str]:
    """Return those whose name places a payment. A utility's own receipts are never for itself."""
    if not kept.audit.books or kept.audit.role is Role.UTILITY:
        return []
    return sorted({account.utility for account in kept.audit.books.accounts if account.utility})


def _folded(text: str) -> str:
    return narrow(text).casefold().replace(",", "").replace(" ", "")


def cause_name(code: str, lang: str) -> str:
    return say("label.contract-without-bill", lang) if code == UNBILLED else code and code_name(code, lang)


def entries(kept: Held) -> list[Entry]:
    """In the order of the workbook's findings."""
    lines = (*kept.review.lines, *kept.review.on_no_row)
    return kept.remembered(
        "entries", lambda: [Entry(kept, n, n.results if isinstance(n, FindingLine) else ()) for n in lines]
    )


def _of_causes(kept: Held) -> list[Entry]:
    lines = kept.review.bills_of_causes
    return kept.remembered("of-causes", lambda: [Entry(kept, line, line.results) for line in lines])


def entry_named(kept: Held, stamp: str) -> Entry | None:
    """Return the line, or the bill of a root cause, that has this stamp or had it before a decision."""

    def among(listing: Callable[[Held], list[Entry]]) -> Entry | None:
        by_id = kept.remembered(listing, lambda: {entry.id: entry for entry in listing(kept)})
        return by_id.get(stamp.partition(".")[0])

    return among(entries) or among(_of_causes)


def by_result(kept: Held) -> dict[Result, Entry]:
    """Return the line on which each bill is decided by itself, or else with the rows that are like it."""

    def find() -> dict[Result, Entry]:
        own = (entry for entry in entries(kept) if not isinstance(entry.line, CauseLine))
        return {result: entry for entry in (*own, *_of_causes(kept)) for result in entry.results}

    return kept.remembered("by-result", find)


def entry_of_cause(kept: Held, cause_id: str) -> Entry | None:
    return next((e for e in entries(kept) if isinstance(e.line, CauseLine) and cause_id in e.cause_ids), None)


def _bills(kept: Held) -> list[Entry]:
    def entry_of(result: Result) -> Entry:
        entry = lines.get(result)
        return (
            entry if entry and entry.bills == 1 else Entry(kept, entry.line if entry else NO_LINE, [result])
        )

    lines = by_result(kept)
    return kept.remembered("bills", lambda: list(map(entry_of, kept.audit.results)))


def review_of(lines: Sequence[ReviewLine]) -> Review:
    """Return a review of only these lines, as they stand on the page."""
    return Review(
        lines=[line for line in lines if isinstance(line, FindingLine)],
        gaps=[line for line in lines if isinstance(line, GapLine | MissingLine)],
        payments=[line for line in lines if isinstance(line, PaymentLine)],
        is_written_on=True,
    )


def _flaws(lines: Sequence[ReviewLine]) -> dict[ReviewLine, Flaw]:
    """Return those whose decisions the month cannot be closed on."""
    return {line: flaw for flaw, flawed in unsound(review_of(lines)).items() for line in flawed}


def count_of(found: Iterable[Entry], with_apart: bool = False) -> int:
    """Count the bills, each once. `with_apart` includes those that are decided apart from their cause."""
    lines = set[ReviewLine]()
    for line in (entry.line for entry in found):
        if isinstance(line, CauseLine):
            lines.update(bill for bill in line.bills if with_apart or not bill.is_apart)
        else:
            lines.update(line.parts if isinstance(line, PaymentLine) and line.parts else [line])
    return sum(line.size for line in lines)


def _blocking(kept: Held, among: list[Entry], of_bills: bool) -> list[Entry]:
    """Return the lines that keep the month open, with any bill that stands apart from its root cause."""
    to_decide = kept.review.to_decide
    flaws = _flaws(to_decide)

    def blocks(line: ReviewLine) -> bool:
        if isinstance(line, PaymentLine) and any(part in flaws for part in line.parts):
            return True
        return line in flaws or (line is not NO_LINE and not line.is_settled)

    if of_bills:
        return [entry for entry in among if blocks(entry.line)]
    own = set(to_decide)
    lines = (e for e in (*among, *_of_causes(kept)) if e.line in own or isinstance(e.line, PaymentLine))
    return [entry for entry in lines if blocks(entry.line)]


def matching(kept: Held, query: Query, lang: str, of_bills: bool = False) -> list[Entry]:
    if kept.memo.get("query") == (query, of_bills):
        found: list[Entry] = kept.memo["matching"]
        return found
    found = _bills(kept) if of_bills else entries(kept)
    if query.state == "open":
        found = _blocking(kept, found, of_bills)
    elif query.state:
        found = [entry for entry in found if entry.line is not NO_LINE and entry.line.state == query.state]
    if words := [_folded(word) for word in query.q.split()]:
        texts = kept.remembered("texts", dict[Entry, str])
        texts |= {entry: entry.text(lang) for entry in found if entry not in texts}
        written = (texts[entry] + _folded(entry.note) if entry.line.note else texts[entry] for entry in found)
        found = [e for e, text in zip(found, written, strict=True) if all(word in text for word in words)]
    if query.line:
        line = entry_named(kept, query.line)
        found = [entry for entry in found if line and entry.line is line.line]
    if query.root:
        found = [entry for entry in found if query.root in entry.cause_ids]
    if query.status:
        found = [entry for entry in found if entry.has_status(query.status)]
    elif of_bills and not query.q:
        found = [entry for entry in found if entry.status not in (CANCELLED, SKIPPED)]
    if query.cause:
        found = [entry for entry in found if query.cause in entry.causes]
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
        lambda: (
            Counter(s for e in everything for s in e.statuses),
            Counter(cause for e in everything for cause in e.causes),
        ),
    )
    shown = found[(number - 1) * PAGE_ROWS : number * PAGE_ROWS]
    flaws = _flaws([entry.line for entry in shown])
    return Page(
        [entry.listed() for entry in shown],
        number,
        pages,
        len(found) if of_bills else count_of(found, with_apart=not query.state),
        0 if of_bills else count_of(found),
        len(everything),
        "" if of_bills else kept.remembered("digest", lambda: digest_of(found)),
        [status.value for status in _STATUSES if statuses[status]],
        [code for code, _ in causes.most_common()],
        {entry.stamp: msg(f"page.flaw-{flaws[entry.line]}") for entry in shown if entry.line in flaws},
        kept.is_outdated,
        cause.listed() if of_bills and query.root and (cause := entry_of_cause(kept, query.root)) else None,
    )
