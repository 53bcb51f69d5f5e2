"""The working paper: each bill or settlement in live formulas, for an auditor to re-perform."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import Judgement, Result
from reconcile.audit.review_lines import CauseLine
from reconcile.core.exact import Amount, magnitude, plain
from reconcile.core.findings import CANCELLED, OK, WRONG
from reconcile.core.messages import Message, msg, say
from reconcile.rating.case import Case
from reconcile.rating.library import Ruling
from reconcile.rating.payment import late_charge
from reconcile.rating.period import proration_limits
from reconcile.rating.price import price
from reconcile.rating.steps import Expr, StepNode, in_order
from reconcile.rating.tables import Bounds
from reconcile.report.sheets.figures import Figures, steps_used, uses_inputs
from reconcile.report.sheets.on_paper import print_first
from reconcile.report.text.expressions import (
    EXCEL,
    denoised,
    for_people,
    rounded,
    step_name,
    table_chosen,
    table_range,
    written,
)
from reconcile.report.text.labels import clause_name, label_cell, rounding_name
from reconcile.report.xlsx.sheet_xml import EXCEL_ROWS, Cell
from reconcile.report.xlsx.workbook import Workbook

_VALUE = "C"
_ROOM_FOR_ONE_MORE = 500
_FEW, _MANY_SPLIT, _MOST_BILLS = 3, 50, 5000
_MOST_PRINTED = 5


class _Line(NamedTuple):
    """A step, ready but for its row. In the formulas, {n} stands for the cell of the block's nth line."""

    name: str
    words: str
    value: object
    style: str
    formula: str
    rounding: str
    clause: str
    warning: str = ""


def _may_have_decimals(expr: Expr) -> bool:
    """Once an input is changed, that is."""
    if isinstance(expr, StepNode) and expr.rounding:
        return expr.rounding.places > 0
    return expr.op == "/" or not isinstance(expr.value, int) or any(map(_may_have_decimals, expr.args))


class Working:
    def __init__(self, lang: str, figures: Figures) -> None:
        self.rows: list[Sequence[object]] = []
        self.starts: dict[object, int] = {}
        self._printed_rows = EXCEL_ROWS
        self._lang, self._figures, self._words = lang, figures, for_people(lang)
        self._assumed, self._owes_meaning = say("label.assumed", lang), True
        self._lines_of = lru_cache(maxsize=10_000)(self._bill_lines)
        self._quoted = lru_cache(maxsize=10_000)(self._quoted_line)
        self._decided = lru_cache(maxsize=10_000)(lambda ruling: list(decided(ruling, lang)))

    def add_bills(
        self, results: BillRows, causes: Sequence[CauseLine], most: int | None, with_ok: bool
    ) -> Message | None:
        """Add a few bills of each root cause, the other wrong bills, largest first, and then split bills.

        With no `most`, a few stand for the many that are alike. Return what to say if not all fit.
        """
        priced = results.where(results.judgements(lambda j: j.amounts and j.status is not CANCELLED))
        examples = {line.cause: _examples(line) for line in causes}
        wrong = priced.with_status(WRONG)
        if most is None and causes:
            wrong = wrong.without({bill.results[0].position for line in causes for bill in line.bills})
        largest = sorted(wrong, key=lambda r: -magnitude(r.difference or r.late.difference))
        rest = priced.where(
            priced.judgements(lambda j: j.status not in WRONG and (j.findings or _is_split(j)))
        )
        others = [result for result in rest if result.difference or _is_split(result.judgement)]
        if most is None and not with_ok and len(others) > _MANY_SPLIT:
            others = list(_few_of_each_table(others))
        right = priced.with_status({OK}).without({result.position for result in others}) if with_ok else ()
        first = dict.fromkeys(chain(*examples.values(), largest, others))
        # Unless more were asked for, the paper takes a sample's bills and the first few of these.
        printed = len(self.starts) + _MOST_PRINTED if most is None and not with_ok else None
        most, stop = _MOST_BILLS if most is None else most, None
        for result in (result for result in chain(first, right) if result not in self.starts):
            if len(self.starts) >= most or len(self.rows) > EXCEL_ROWS - _ROOM_FOR_ONE_MORE:
                stop = msg("notice.working-stops", shown=len(self.starts), all=len(first) + len(right))
                self.rows.append([Cell(stop.text(self._lang), "text bold")])
                break
            if len(self.starts) == printed:
                self._printed_rows = len(self.rows)
            self._add_bill(result)
        self.starts |= {
            cause: self.starts[own[0]] for cause, own in examples.items() if own[0] in self.starts
        }
        return stop

    def add_each(self, results: Iterable[Result]) -> None:
        """Whatever their status, and however many."""
        for result in results:
            if result.amounts:
                self._add_bill(result)

    def _add_bill(self, result: Result) -> None:
        bill, ruling, lang = result.bill, result.ruling, self._lang
        assert ruling and result.amounts
        days_late = None if bill.late_charge is None else result.days_late
        lines, total_at = self._lines_of(result.amounts.case, days_late, bool(bill.late_debit))
        edition = result.amounts.case.pricing.side.edition
        title = say(
            "working.title",
            lang,
            customer=" ".join(filter(None, dict.fromkeys((bill.customer_id, bill.name)))),
            tariff=edition.plan_name(ruling.tariff.plan),
            start=ruling.period.start,
            end=ruling.period.end,
            place=bill.layout.place,
            row=str(bill.row),
        )
        self.add_block(
            result,
            title,
            label_cell(result, lang),
            lines,
            total_at,
            bill.total,
            self._decided(ruling),
            0 if result.expected is None else result.expected - result.amounts.total,
        )

    def _bill_lines(self, case: Case, days_late: int | None, late_debit: bool) -> tuple[list[_Line], int]:
        calculation = price(case)
        steps = calculation.steps()
        if days_late is not None:
            edition = case.pricing.side.edition
            steps = in_order(
                [*steps, late_charge(edition, calculation.total, calculation.tax, days_late, late_debit)]
            )
        return self.lines(steps, calculation.total)

    def lines(self, steps: Sequence[StepNode], total: StepNode) -> tuple[list[_Line], int]:
        """What depends on no input stands on the rates sheet, and is only quoted here."""
        own = {step: steps_used(step) for step in steps if step is total or uses_inputs(step)}
        ordered = dict.fromkeys(s for step, used in own.items() for s in (*used, step))
        places = {step: at for at, step in enumerate(ordered)}
        lines = [self._line(step, places) if step in own else self._quoted(step) for step in places]
        return lines, places[total]

    def _quoted_line(self, step: StepNode) -> _Line:
        lang, reference = self._lang, self._figures.reference(step)
        words, clause = say("working.from-rates", lang), clause_name(step.citation, lang)
        return _Line(step_name(step, lang), words, step.amount, "yen", reference, "", clause)

    def _line(self, step: StepNode, places: dict[StepNode, int]) -> _Line:
        lang = self._lang
        name, clause = step_name(step, lang), clause_name(step.citation, lang)
        if step.role == "input":
            return _Line(name, "", step.amount, "yen input", "", "", clause)
        formula = written(step.expr, EXCEL, lambda used: f"{{{places[used]}}}")
        words = written(step.expr, self._words, lambda used: step_name(used, lang))
        if isinstance(bounds := step.detail, Bounds):
            limits = ((">", bounds.above), ("<=", bounds.up_to))
            inside = ",".join(
                f"{denoised(formula)}{sign}{plain(limit)}" for sign, limit in limits if limit is not None
            )
            warning = f'IF(AND({inside}),"","{say("working.left-table", lang)}")'
            reason = say("working.table-reason", lang, measure=words, range=table_range(bounds, lang))
            return _Line(name, reason, table_chosen(bounds, lang), "text input", "", "", clause, warning)
        style = "yen bold" if step.name == "total" else "sen" if _may_have_decimals(step) else "yen"
        return _Line(
            name,
            words,
            step.amount,
            style,
            rounded(formula, step.rounding),
            rounding_name(step.rounding, lang),
            clause,
        )

    def add_block(
        self,
        owner: object,
        title: str,
        status: Cell,
        lines: list[_Line],
        total_at: int,
        billed: Amount | None,
        remarks: Iterable[tuple[str, str, str]] = (),
        apart: Amount = 0,
    ) -> None:
        """`apart` is what the expected amount holds beyond these lines."""
        band = Cell("", "text band bold")
        first = len(self.rows)
        self.starts[owner] = first + 2
        self.rows.append([status, Cell(title, "wrap band bold"), band, band, band, band])
        self.rows += [[name, reason, None, "", clause, ""] for name, reason, clause in remarks]
        cells = [f"{_VALUE}{len(self.rows) + 2 + at}" for at in range(len(lines) + 1 + bool(apart))]
        for line in lines:
            warning = Cell("", "alarm", line.warning.format(*cells)) if line.warning else ""
            value = Cell(line.value, line.style, line.formula.format(*cells))
            self.rows.append([line.name, line.words, value, line.rounding, line.clause, warning])
        if billed is not None:
            formula = f"{cells[-1]}-{cells[total_at]}" + (f"-{cells[-2]}" if apart else "")
            difference = Cell(billed - apart - lines[total_at].value, "signed bold", formula)  # type: ignore[operator]
            if apart:
                words = (say(f"money.{key}", self._lang) for key in ("apart", "apart-why"))
                self.rows.append([*words, Cell(apart, "yen input"), "", "", ""])
            self.rows.append([say("head.billed", self._lang), "", Cell(billed, "yen input"), "", "", ""])
            self.rows.append(
                [
                    say("head.difference", self._lang),
                    say("working.difference", self._lang),
                    difference,
                    "",
                    "",
                    "",
                ]
            )
        if self._owes_meaning and any(self._assumed in str(row[4]) for row in self.rows[first:]):
            self._owes_meaning = False
            self.rows.append(["", say("working.assumed-means", self._lang), None, "", "", ""])
        self.rows.append([])

    def link(self, owner: object) -> Cell | None:
        if owner not in self.starts:
            return None
        label = say("working.link", self._lang)
        return Cell(
            label,
            "link",
            f'HYPERLINK("#\'{say("sheet.working", self._lang)}\'!A{self.starts[owner]}","{label}")',
        )

    def write(self, book: Workbook) -> None:
        widths = (
            ("step", 32, "wrap"),
            ("expression", 72, "wrap"),
            ("value", 18, "yen"),
            ("rounding", 22, "wrap"),
            ("clause", 26, "wrap"),
            ("warning", 22, "text"),
        )
        if self.rows:
            columns = [book.column(*column) for column in widths]
            count, printed = len(self.rows), len(columns) - 1
            sheet = book.table("working", columns, count, self.rows, filtered=False, printed=printed)
            print_first(book, sheet, self._printed_rows, count, printed)


def decided(ruling: Ruling, lang: str) -> Iterator[tuple[str, str, str]]:
    """What was settled before any arithmetic: its name, the reason and the clause."""
    if ruling.pricing is None:
        return
    pricing, period = ruling.pricing, ruling.period
    edition = pricing.side.edition
    editions = tuple(
        msg("label.invented", name=e.effective) if e.illustrative else e.stated_day or msg("library.undated")
        for e in ((pricing.split.old.edition, edition) if pricing.split else (edition,))
    )
    changeover = clause_name(ruling.crossing.edition.cite("changeover"), lang) if ruling.crossing else ""
    reason = say("working.edition-reason", lang, editions=editions, month=ruling.reading_month)
    if edition.carried:
        reason = say("moved.edition-reason", lang, known=edition.carried.month, month=ruling.reading_month)
    yield say("working.edition", lang), reason, changeover
    limits = proration_limits(edition.proration, period.kind)
    outcome = "prorated" if pricing.prorated_days else "never-prorated" if limits is None else "not-prorated"
    if outcome == "not-prorated" and limits and ruling.days >= limits[1]:
        outcome = "utility-caused"
    short, long = limits or (0, 0)
    reason = say(
        f"working.{outcome}", lang, kind=msg(f"label.{period.kind}"), days=ruling.days, short=short, long=long
    )
    yield (
        say("rule.proration", lang).capitalize(),
        reason,
        clause_name(edition.cite(pricing.proration_rule), lang),
    )


def _is_split(judgement: Judgement) -> bool:
    return bool(judgement.amounts and judgement.amounts.old_rate)


def _examples(line: CauseLine) -> list[Result]:
    """Return the bills with the largest, the middle and the smallest difference, if it can of one cause."""
    bills = [bill for bill in line.bills if len(bill.causes) == 1] or line.bills
    kinds = {bill.results[0].judgement: bill.results[0] for bill in reversed(bills)}
    ranked = sorted(kinds.values(), key=lambda result: (-magnitude(result.difference or 0), result.position))
    return [ranked[0], ranked[len(ranked) // 2], ranked[-1]]


def _few_of_each_table(results: Iterable[Result]) -> Iterator[Result]:
    """Yield those that differ, and the first few split bills on each pair of tables."""
    seen = Counter[object]()
    for result in results:
        assert result.amounts
        tables = result.tariff, result.amounts.old_rate, result.amounts.rate
        seen[tables] += 1
        if result.difference or seen[tables] <= _FEW:
            yield result
