"""At most three pages for the audit file: what was read, with what, and what was not checked."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from reconcile.audit.run import Audit
from reconcile.core.findings import INVALID, UNVERIFIABLE
from reconcile.core.messages import Message, msg, show
from reconcile.core.months import Month
from reconcile.core.text import short_company
from reconcile.intake.tables.records import InputFile
from reconcile.rating.assumptions import READINGS
from reconcile.rating.case import Side
from reconcile.rating.library import Library
from reconcile.rating.unit_price import noted_subsidy
from reconcile.report.text.labels import edition_name, rate_name
from reconcile.report.text.prices import change_name, data_age, listed_prices
from reconcile.report.text.terms import terms_of
from reconcile.report.xlsx.page import WIDTHS, Page
from reconcile.report.xlsx.sections import Line, Section, prose, table, write_section, write_within
from reconcile.report.xlsx.workbook import Workbook
from reconcile.tariff.notices import Unticked
from reconcile.tariff.prices import Adjustment, NationalSubsidy, Window
from reconcile.tariff.terms import Edition, Rate

_TICK = "□"
# Below the boxes to sign. Fitted to A4, a page holds about 930, and a row is never split.
_PRINTED_POINTS: float = 2250
_COMPARED = (
    "basic",
    "unit_price",
    "volumetric",
    "discount",
    "tax",
    "days",
    "due_date",
    "late_price",
    "late_charge",
)

_FILES_NAMED = 4


class Run(NamedTuple):
    version: str
    command: str
    time: datetime
    files: Sequence[InputFile]

    def subtitle(self, key: str = "analysis.subtitle") -> Message:
        """Its exports and its time."""
        names: list[str | Message] = [file.name for file in self.files if file.role == "export"]
        if len(names) > _FILES_NAMED + 1:
            names[_FILES_NAMED:] = [msg("summary.more-files", count=len(names) - _FILES_NAMED)]
        return msg(key, files=tuple(names), time=f"{self.time:%Y-%m-%d %H:%M}")


def write_evidence(
    book: Workbook,
    run: Run,
    library: Library,
    sides: Iterable[Side],
    not_checked: Sequence[Message],
    doubted: Container[Rate] = (),
) -> None:
    """`doubted` are the rates of the bills that do not agree."""
    page, used = Page(book, "evidence", WIDTHS), list(dict.fromkeys(sides))
    editions = list(dict.fromkeys(side.edition for side in used))
    page.cells(
        [
            book.say("evidence.title"),
            *(book.say(f"evidence.{key}") for key in ("prepared", "reviewed", "approved")),
        ],
        [(7, "title"), *[(1, "box band")] * 3],
    )
    page.cells([""] * 4, [(7, "prose"), *[(1, "box")] * 3], extra_points=42)
    about = (
        ("version", f"reconcile {run.version}"),
        ("time", run.time.isoformat(" ", "seconds")),
        ("command", run.command),
        ("shipped-data", data_age(library.prices, run.time.date())),
    )
    room = _PRINTED_POINTS
    for key, value in about:
        line: Line = [book.say(f"evidence.{key}"), value], [(2, "wrap band"), (8, "wrap")]
        page.cells(*line)
        room -= page.height(*line)
    shipped = ", ".join(f"{file.name} ({file.sha256[:8]})" for file in run.files if file.role == "shipped")
    sections = (
        Section("evidence.inputs", _inputs(page, [file for file in run.files if file.role != "shipped"])),
        Section("source.evidence", list(_corrections(page, run.files))),
        Section("evidence.not-checked", [prose(page, f"・{m.for_terminal(book.lang)}") for m in not_checked]),
        Section("evidence.readings", _readings(page, library)),
        Section("evidence.editions", _editions(page, editions)),
        Section("evidence.prices", _prices(page, used, library.prices.subsidies)),
        Section("evidence.entered", list(_entered_rates(page, editions, doubted)), divisible=False),
        Section("evidence.role-shipped", [prose(page, shipped, "aside")] if shipped else []),
    )
    if cut := write_within(page, sections, room, msg("sheet.evidence-appendix")):
        appendix = Page(book, "evidence-appendix", WIDTHS)
        appendix.line(msg("evidence.appendix-title"), "title")
        appendix.line(run.time.isoformat(" ", "seconds"), "aside")
        for section in cut:
            write_section(appendix, section)


def _inputs(page: Page, files: Sequence[InputFile]) -> list[Line]:
    rows = [_input(page.book, file) for file in files if file.role != "unread"]
    return table(page, "role file sheets-rows", ((1, "wrap"), (7, "wrap"), (2, "wrap")), rows)


def _corrections(page: Page, files: Sequence[InputFile]) -> Iterator[Line]:
    for file in files:
        for said in file.transcript.corrections_in_words(file.name) if file.transcript else ():
            yield prose(page, f"・{said.text(page.book.lang)}")


def _readings(page: Page, library: Library) -> list[Line]:
    chosen = library.assumptions
    return [
        (
            [
                msg("evidence.chosen" if name in chosen.alternatives else "evidence.usual"),
                msg(f"reading.{name}-{chosen.value(name)}"),
            ],
            ((2, "wrap"), (8, "wrap")),
        )
        for name in READINGS
    ]


def _editions(page: Page, editions: Sequence[Edition]) -> list[Line]:
    lang = page.book.lang
    # A notice's months differ only in their day.
    days: dict[tuple[str, str, str], list[object]] = {}
    for e in editions:
        assumed = show(tuple(msg(f"rule.{rule}") for rule in assumed_in(e)), lang)
        own = days.setdefault((edition_name(e, lang), e.source, assumed), [])
        own.append(e.stated_day or msg("library.undated"))
    rows = [[name, show(tuple(own), lang), source, assumed] for (name, source, assumed), own in days.items()]
    spans = ((2, "wrap"), (2, "wrap"), (3, "wrap"), (3, "wrap"))
    return [
        prose(page, msg("evidence.always-assumed"), "aside"),
        *table(page, "tariff effective source assumed", spans, rows),
    ]


def assumed_in(edition: Edition) -> Iterator[str]:
    """Without the rules that a broader one stands for, or that the edition has no use for."""
    payment = edition.payment
    unused = {"late_price": payment.interest_percent_per_day, "interest": payment.late_percent}
    for rule in edition.assumed:
        if not unused.get(rule) and not (rule.startswith("proration_") and "proration" in edition.assumed):
            yield rule


def _input(book: Workbook, file: InputFile) -> list[object]:
    rows = Counter[str]()
    for layout in file.layouts:
        rows[layout.sheet] += layout.rows
    sheets = [book.say("evidence.sheet-rows", sheet=sheet or "CSV", rows=n) for sheet, n in rows.items()]
    if file.transcript:
        sheets = [book.say("source.pages-and-bills", pages=len(file.transcript.pages), bills=rows.total())]
    sheets += [
        book.say("evidence.sheet-left-out", sheet=left.sheet) for left in file.left_out if not left.rows
    ]
    return [msg(f"evidence.role-{file.role}"), f"{file.name}\nSHA-256: {file.sha256}", "\n".join(sheets)]


def _prices(page: Page, sides: Sequence[Side], subsidies: Mapping[Month, NationalSubsidy]) -> list[Line]:
    lang = page.book.lang
    rows: dict[tuple[object, ...], None] = {}
    for side in sides:
        prices = side.prices
        if carried := side.carried:
            utility = short_company(side.edition.utility)
            if isinstance(prices, Adjustment):
                known = msg("moved.known-adjustment", month=carried.month, yen=prices.yen - carried.yen)
                rows["", side.edition.title, known, carried.source] = None
            rows.update(dict.fromkeys((_TICK, utility, change_name(c), c.source) for c in carried.changes))
        elif isinstance(prices, Window):
            name = msg("label.window", first=prices.first, last=prices.last)
            listed = listed_prices(prices, prices.prices, lang)
            rows[
                _TICK * prices.supplied,
                msg("label.invented", name=name) if prices.illustrative else name,
                listed,
                prices.source,
            ] = None
        elif isinstance(prices, Adjustment):
            yen = msg("evidence.adjustment", yen=prices.yen)
            yen = msg("library.estimated", name=yen) if prices.estimated else yen
            rows[_TICK, side.edition.title, yen, prices.source] = None
        if side.subsidy and side.subsidy.month:
            yen, subsidy = msg("evidence.subsidy", yen=side.subsidy.yen), subsidies[side.subsidy.month]
            yen = msg("library.estimated", name=yen) if subsidy.estimated else yen
            rows["", side.subsidy.month, yen, subsidy.source] = None
    spans = ((1, "box"), (2, "wrap"), (3, "wrap"), (4, "wrap"))
    return table(page, "tick what value source", spans, list(rows))


def _entered_rates(page: Page, editions: Sequence[Edition], doubted: Container[Rate]) -> Iterator[Line]:
    """Yield the figures to tick. Of a month's notice, only those on which a bill disagrees."""
    lang, ticked, listed = page.book.lang, set(), set()
    notices = [edition for edition in editions if edition.file and edition.monthly and not edition.carried]
    if notices:
        yield prose(page, msg("evidence.notices-on-rates", sheet=msg("sheet.rates")))
    for edition in (edition for edition in editions if edition.file):
        name = edition_name(edition, lang)
        carried = edition.carried
        day, moved = (carried.month.first_day, carried.yen) if carried else (edition.effective, 0)
        # What was entered is the earlier month's notice, however many months it is carried to.
        entered = [
            (rate_name(r, lang), r.basic, r.flow_basic, r.unit - moved + noted_subsidy(edition))
            for r in edition.rates
            if not isinstance(r, Unticked) and (r in doubted or edition not in notices)
        ]
        if not entered or (edition.id, day, *entered) in listed:
            continue
        listed.add((edition.id, day, *entered))
        title = msg("evidence.entered-from", tariff=name, day=day, file=edition.file)
        yield prose(page, title, "wrap band bold")
        rates = [[_TICK, *row] for row in entered]
        spans = ((1, "box"), (3, "wrap"), (2, "sen"), (2, "sen"), (2, "sen"))
        yield from table(page, "tick rate basic flow-basic unit", spans, rates)
        stated = tuple(terms_of(edition, lang, borrowed=False))
        if (edition.id, edition.file, stated) not in ticked:
            ticked.add((edition.id, edition.file, stated))
            yield from (([_TICK, *terms], ((1, "box"), (3, "wrap"), (6, "wrap"))) for terms in stated)


def not_checked_in(audit: Audit, files: Sequence[InputFile]) -> Iterator[Message]:
    totals = audit.totals
    for key, tally in (
        ("unverifiable", totals.by_status[UNVERIFIABLE]),
        ("invalid", totals.by_status[INVALID]),
        ("excluded", totals.excluded),
    ):
        if tally.rows:
            yield msg(f"evidence.not-{key}", count=tally.rows, yen=tally.billed)
    yield from audit.not_run
    layouts = [layout for file in files if file.role == "export" for layout in file.layouts]
    if absent := [key for key in _COMPARED if not all(key in layout.columns for layout in layouts)]:
        yield msg("evidence.not-columns", fields=tuple(msg(f"field.{key}") for key in absent))
    if not all({"previous_index", "current_index"} <= layout.columns.keys() for layout in layouts):
        yield msg("evidence.not-indexes")
    settings = [ruling.pricing for ruling in totals.rulings if ruling.pricing]
    if any(
        isinstance(pricing.side.prices, Adjustment) or pricing.side.edition.monthly for pricing in settings
    ):
        yield msg("evidence.not-adjustment")
    if audit.coverage is None:
        yield msg("evidence.not-contracts")
    if not any(control.from_ledger for control in audit.controls):
        yield msg("evidence.not-ledger")
    yield from audit.left_out
    yield from (notice for notice in audit.notices if notice.key == "notice.formulas-unseen")
    yield from (msg(f"evidence.not-{key}") for key in ("meter", "eligibility", "editions", "settlements"))
