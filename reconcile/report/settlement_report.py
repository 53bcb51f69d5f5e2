"""The report on a contract year's settlements."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import BinaryIO

from reconcile.audit.invented import invented_in
from reconcile.audit.totals import Tally
from reconcile.core.findings import NEEDS_A_PERSON, WRONG, Status
from reconcile.core.messages import Message, msg, sentences, show
from reconcile.rating.library import Library
from reconcile.report.needs import Need
from reconcile.report.sheets.evidence import Run, write_evidence
from reconcile.report.sheets.rates import RatesSheet
from reconcile.report.sheets.reading import write_reading
from reconcile.report.sheets.summary import opening, to_supply
from reconcile.report.sheets.working import Working
from reconcile.report.text.labels import status_cell, tariff_name
from reconcile.report.xlsx.page import WIDTHS, Page
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook, fitted
from reconcile.settlement.check import Settled, SettledYears


def tallies_of(done: SettledYears) -> dict[Status, Tally]:
    found: defaultdict[Status, Tally] = defaultdict(Tally)
    for line in done.lines:
        found[line.status].add(line.billed or 0, (line.difference or 0) if line.status in WRONG else 0)
    return found


def settlement_verdict(done: SettledYears) -> tuple[Message, str]:
    wrong = sum(line.status in WRONG for line in done.lines)
    others = sum(line.status in NEEDS_A_PERSON for line in done.lines) - wrong + len(done.left_out)
    if wrong or others:
        return msg("settle.verdict-open", wrong=wrong, others=others), "overcharged" if wrong else "review"
    checked = sum(line.status is Status.OK for line in done.lines)
    return msg(
        "settle.verdict-clean", checked=checked, calculated=len(done.lines) - checked
    ), "ok" if checked else "invalid"


def not_checked_in(done: SettledYears) -> Iterator[Message]:
    if customers := tuple(
        dict.fromkeys(
            line.record.get("customer_id") for line in done.lines if line.owed and line.owed.cap_unchecked
        )
    ):
        yield msg("settle.not-caps", customers=customers)
    for clause, about in dict.fromkeys(
        (test.condition.clause, test.about) for test in done.conditions if test.met is None
    ):
        yield msg("settle.not-condition", about=about, clause=clause)
    if any(month.get("unit_price") for line in done.lines if line.year for month in line.year.months):
        yield msg("settle.not-unit-prices")
    yield msg("settle.not-facts")


def write_settlements(out: BinaryIO, done: SettledYears, library: Library, run: Run, lang: str) -> None:
    book, sides = Workbook(lang), done.sides
    rates = RatesSheet((), lang)
    working = Working(lang, rates.figures)
    for line in done.lines:
        if line.owed:
            title = book.say(
                "settle.title",
                customer=line.record.get("customer_id"),
                kind=msg(f"settle.{line.kind}"),
                month=line.month,
            )
            remarks = [("", remark.text(lang), "") for remark in line.owed.remarks]
            working.add_block(
                line,
                title,
                status_cell(line.status, lang),
                *working.lines(line.steps(), line.owed.step),
                line.billed,
                remarks,
            )

    page, not_checked = Page(book, "summary", WIDTHS), list(not_checked_in(done))
    subtitle = msg("summary.subtitle", files=run.files[0].name, time=f"{run.time:%Y-%m-%d %H:%M}")
    opening(
        page, "settle.summary", subtitle, *settlement_verdict(done), [*done.left_out, *invented_in(sides)]
    )
    rows = (
        [status_cell(s, lang), msg(f"status.{s}-means"), t.rows, t.over or None, t.under or None]
        for s, t in sorted(tallies_of(done).items(), key=lambda item: list(Status).index(item[0]))
    )
    page.table(
        "status meaning bills over under", ((2, "wrap"), (3, "wrap"), (1, "yen"), *[(2, "yen")] * 2), rows
    )
    missing = Counter(f.missing.message for line in done.lines for f in line.findings if f.missing)
    to_supply(page, "summary.needs", [Need(*item) for item in missing.items()])
    page.heading("evidence.not-checked")
    page.bullets([*not_checked, *done.notices])
    _write_lines(book, done, working, library)
    working.write(book)
    _write_conditions(book, done)
    rates.write(book)
    write_reading(book, run.files)
    write_evidence(book, run, library, sides, not_checked)
    book.save(out)


def _write_lines(book: Workbook, done: SettledYears, working: Working, library: Library) -> None:
    columns = (
        ("customer", fitted((line.record.get("customer_id") for line in done.lines), 14), "text"),
        ("name", 22, "wrap"),
        ("tariff", 22, "wrap"),
        ("kind", 20, "wrap"),
        ("event-month", 13, "text"),
        ("billed", 13, "yen"),
        ("expected", 13, "yen"),
        ("difference", 12, "signed"),
        ("included-tax", 11, "yen"),
        ("due-month", 13, "text"),
        ("message", 64, "wrap"),
        ("working", 10, "text"),
        ("sheet", 12, "wrap"),
        ("row", 7, "number"),
    )

    def cells(line: Settled) -> list[object]:
        year, lang = line.year.record if line.year else line.record, book.lang
        return [
            status_cell(line.status, lang),
            line.record.get("customer_id"),
            year.get("customer_name"),
            tariff_name(line.tariff or year.get("tariff"), library.catalogue),
            book.say(f"settle.{line.kind}") if line.kind else "",
            show(line.month, lang),
            line.billed,
            line.expected,
            Cell(line.difference, f"signed {line.status}") if line.status in WRONG else line.difference,
            line.tax and line.tax.amount,
            show(line.due_month, lang),
            sentences(line.messages, lang),
            working.link(line),
            line.record.layout.sheet,
            line.record.row,
        ]

    book.table(
        "settlements",
        [book.status_column(), *(book.column(*column) for column in columns)],
        len(done.lines),
        map(cells, done.lines),
        frozen=2,
    )


def _write_conditions(book: Workbook, done: SettledYears) -> None:
    outcomes = {
        met: Cell(book.say(f"label.{key}"), f"text {colour}")
        for met, key, colour in (
            (True, "met", "ok"),
            (False, "not-met", "review"),
            (None, "not-checked", "unverifiable"),
        )
    }
    rows = [
        [
            outcomes[test.met],
            *map(test.year.record.get, ("customer_id", "tariff")),
            test.condition.clause,
            test.about.text(book.lang),
            test.value,
        ]
        for test in done.conditions
    ]
    columns = (
        ("status", 14, "text"),
        ("customer", fitted((row[1] for row in rows), 14), "text"),
        ("tariff", 30, "wrap"),
        ("clause", 10, "text"),
        ("condition", 64, "wrap"),
        ("value", 16, "yen"),
    )
    book.table("eligibility", [book.column(*column) for column in columns], len(rows), rows)
