"""The memo's appendices: the bills that the changeover touched, and the chosen ones in live formulas."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, cast

from reconcile.audit.bill_table import BillRows
from reconcile.audit.changeovers import branch_of, touched, volumes_of
from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.audit.totals import Tally
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg, say, show
from reconcile.intake.formats.cells import column_letters
from reconcile.report.papers.memo.layout import set_up_printing
from reconcile.report.papers.memo.population import outcome_of, proved_difference
from reconcile.report.papers.memo.words import clause, without_options
from reconcile.report.sheets.figures import Figures
from reconcile.report.sheets.working import Working
from reconcile.report.text.labels import tariff_name
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS, Cell
from reconcile.report.xlsx.workbook import LINE_POINTS, SheetColumn, Workbook, lines_of

# Each sheet's widths add up to little enough for A4 to print it at 8 points or more.
_Columns = Sequence[tuple[str, float, str]]
_INDEX: _Columns = (
    *(("customer", 13, "wrap"), ("contract", 21, "wrap"), ("branch", 22, "wrap"), ("tables", 7, "wrap")),
    *(("why", 28, "wrap"), ("billed", 11, "yen"), ("worked", 12, "yen"), ("gap", 10, "signed")),
    ("working", 10, "text"),
)
_WORKING: _Columns = (
    *(("item", 28, "wrap"), ("expression", 50, "wrap"), ("value", 15, "yen"), ("rounding", 18, "wrap")),
    *(("clause", 15, "wrap"), ("warning", 11, "wrap")),
)
_FIGURES: _Columns = (
    *(("contract", 20, "wrap"), ("effective", 11, "date"), ("rate", 14, "wrap"), ("window", 12, "wrap")),
    *(("item", 17, "wrap"), ("expression", 26, "wrap"), ("value", 12, "yen"), ("rounding", 12, "wrap")),
    ("clause", 11, "wrap"),
)
_COLOURS = {"agrees": "ok", "look-into": "review", "likely-right": "plausible", "not-checked": "unverifiable"}
# Below the title and the header.
_FIRST_ROW = 3
_MOST_LISTED = EXCEL_ROWS - _FIRST_ROW - 2


def _header(columns: _Columns, lang: str) -> list[object]:
    return [Cell(say(f"memo.head-{key}", lang), "head") for key, _, _ in columns]


def _titled(
    book: Workbook, key: str, title: Message, columns: _Columns, count: int, rows: Iterable[Sequence[object]]
) -> Any:
    """Write a table under a title. Its header is the first of the `rows`, and repeats with the title."""
    own = [SheetColumn("", width, style) for _, width, style in columns]
    sheet = book.table(key, own, count, rows, filtered=False)
    text = title.text(book.lang)
    sheet.merge_range(0, 0, 0, len(own) - 1, "", book.format("prose bold"))
    sheet.write_string(0, 0, text, book.format("prose bold"))
    sheet.set_row(0, LINE_POINTS * lines_of(text, sum(column.width for column in own)) + 6)
    set_up_printing(sheet)
    sheet.freeze_panes(2, 0)
    sheet.repeat_rows(0, 1)
    return sheet


def _outcome_cell(result: Result, lang: str) -> Cell:
    outcome = outcome_of(result)
    return Cell(say(f"memo.head-{outcome}", lang), f"wrap {_COLOURS.get(outcome, result.status)}")


def _list_columns(bills: BillRows, errors: Tally, names_contract: bool) -> _Columns:
    """Return columns that are wide enough for their totals."""

    def width(figures: Iterable[Amount | None], least: float) -> float:
        return max(least, len(f"{round(sum(magnitude(figure or 0) for figure in figures)):,}") + 1)

    volume, yen = width(bills.amounts(attrgetter("volume")), 8), width(bills.amounts(attrgetter("total")), 10)
    has_volumes = any(bills.terms(lambda terms: {"usage_old", "usage_new"} & set(terms.line_columns.keys)))
    billed, gap = volume if has_volumes else 7, width([errors.over + errors.under], 7)
    return (
        ("customer", 12 if names_contract else 24, "wrap"),
        *([("contract", 15, "wrap")] if names_contract else []),
        ("reading-day", 11, "date"),
        *(("clause", 10, "wrap"), ("d1", 3.5, "yen"), ("d2", 3.5, "yen")),
        *(("v1-billed", billed, "yen"), ("v1-right", volume, "yen")),
        *(("v2-billed", billed, "yen"), ("v2-right", volume, "yen")),
        *(("billed", yen, "yen"), ("right", yen, "yen"), ("list-over", gap, "yen")),
        *(("list-under", gap, "yen"), ("outcome", 8, "wrap")),
    )


def write_list(book: Workbook, audit: Audit, subject: Message) -> None:
    """Write each bill that a changeover touched, with what was billed beside what is right, and the sums."""
    bills, lang = touched(audit.results), book.lang
    # One contract is named in the title, which saves each row a line.
    contract, *others = set(bills.choices(attrgetter("tariff")))
    if contract and not others:
        subject = msg("memo.list-of", subject=subject, contract=audit.library.catalogue.title(contract))
    shown, columns = (
        min(len(bills), _MOST_LISTED),
        _list_columns(bills, audit.totals.gas, names_contract=bool(others)),
    )
    summed = range([key for key, _, _ in columns].index("v1-billed"), len(columns) - 1)

    def rows() -> Iterator[Sequence[object]]:
        sums: list[Amount | None] = [None] * len(summed)
        for at, result in enumerate(bills):
            names, figures = _listed(result, bool(others), lang)
            sums = [s if f is None else (s or 0) + f for s, f in zip(sums, figures, strict=True)]
            if at < shown:
                yield [*names, *figures, _outcome_cell(result, lang)]
        is_whole, totals = shown == len(bills), []
        for total, letter in zip(sums, map(column_letters, summed), strict=True):
            formula = f"SUM({letter}{_FIRST_ROW}:{letter}{_FIRST_ROW + shown - 1})"
            totals.append(Cell(total, "yen band bold", formula if is_whole and total is not None else ""))
        label = say("memo.list-total" if is_whole else "memo.list-cut", lang, count=len(bills), shown=shown)
        labels = [label, *[""] * (summed.start - 1)]
        yield [*(Cell(text, "wrap band bold") for text in labels), *totals, Cell("", "wrap band bold")]

    title = msg("memo.list-title", subject=subject)
    sheet = _titled(book, "memo-list", title, columns, shown + 2, chain([_header(columns, lang)], rows()))
    sheet.autofilter(1, 0, shown + 1, len(columns) - 1)


def _listed(result: Result, names_contract: bool, lang: str) -> tuple[list[object], list[Amount | None]]:
    bill, ruling = result.bill, result.ruling
    assert ruling and ruling.crossing
    crossed, shown, difference = ruling.crossing, bill.lines, proved_difference(result)
    # What rests on a guess is not called right.
    old, new = (None, None) if result.expected is None else volumes_of(crossed, bill.volume or 0)
    names: list[object] = [
        bill.customer_id or bill.name,
        *([crossed.edition.plan_name(ruling.tariff.plan)] if names_contract else []),
        None if ruling.period.known == "month" else ruling.period.end,
        clause(branch_of(result, ()).clause, lang),
        crossed.old_days,
        crossed.new_days,
    ]
    each_way = max(difference, 0) or None, max(-difference, 0) or None
    return names, [
        shown.get("usage_old"),
        old,
        shown.get("usage_new"),
        new,
        bill.total,
        result.expected,
        *each_way,
    ]


def write_workings(
    book: Workbook, audit: Audit, chosen: Mapping[Result, tuple[Message, Sequence[Message]]], subject: Message
) -> None:
    """Write an index of the chosen bills, by their branches and reasons; their workings; and the figures."""
    lang, figures = book.lang, Figures(book.lang, first_row=_FIRST_ROW)
    working, index = Working(lang, figures), [_header(_INDEX, lang)]
    working.rows.append(_header(_WORKING, lang))
    for result, (branch, reasons) in chosen.items():
        assert result.amounts
        first = len(working.rows)
        working.add_each([result])
        rates = filter(None, (result.amounts.old_rate, result.amounts.rate))
        index.append(
            [
                result.bill.customer_id or result.bill.name,
                tariff_name(result.tariff, audit.library.catalogue),
                branch.text(lang),
                "→".join(rate.table or "―" for rate in rates),
                "\n".join(show(reason, lang) for reason in reasons),
                result.bill.total,
                *(_quoted(working, first, style, lang) for style in ("yen bold", "signed bold")),
                working.link(result),
            ]
        )
    steps = [[*row[:4], _clause_cell(row[4]), *row[5:]] if row else row for row in working.rows]
    rates_rows = [
        [*row[:7], cast(Cell, row[7]).value, _clause_cell(cast(Cell, row[9]).value)] for row in figures.rows
    ]
    for key, columns, rows in (
        ("memo-examples", _INDEX, index),
        ("working", _WORKING, steps),
        ("rates", _FIGURES, [_header(_FIGURES, lang), *rates_rows]),
    ):
        title = msg(f"memo.{key.removeprefix('memo-')}-title", subject=subject)
        _titled(book, key, title, columns, len(rows), rows)


def _clause_cell(cell: object) -> object:
    return without_options(cell) if isinstance(cell, str) else cell


def _quoted(working: Working, first: int, style: str, lang: str) -> Cell | None:
    """Return a reference to the total or the difference of the last block, which alone has that style."""
    for at, row in enumerate(working.rows[first:], first):
        if row and isinstance(cell := row[2], Cell) and cell.style == style:
            return Cell(cell.value, style.split()[0], f"'{say('sheet.working', lang)}'!C{at + 2}")
    return None
