"""The findings sheet, with the reviewer's two columns. Every bill may be on it, so it is made by columns."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any

from reconcile.audit.causes.mistake import is_cause
from reconcile.audit.estimates.verdicts import OFF_ESTIMATE, OUTLIER
from reconcile.audit.missing_bills import MissingBills
from reconcile.audit.results import CORRECTED, OWN_LATE, Result, spot_of
from reconcile.audit.review import Review
from reconcile.audit.review_lines import (
    LIKELY_RIGHT_LINE,
    CauseLine,
    FindingLine,
    GapLine,
    MissingLine,
    PaymentLine,
    ReviewLine,
)
from reconcile.audit.skipped_months import SkippedMonths
from reconcile.audit.totals import largest_first
from reconcile.core.decisions import Decision
from reconcile.core.findings import OVERCHARGED, PLAUSIBLE, UNDERCHARGED, UNVERIFIABLE, Basis, Subject
from reconcile.core.messages import Message, msg, say, sentences
from reconcile.core.note_keys import KEY_HEADER, encoded, fingerprints
from reconcile.core.roles import Role
from reconcile.report.sheets.components import COMPONENTS, compared, components_in
from reconcile.report.sheets.working import Working
from reconcile.report.text.amounts import shown_amounts
from reconcile.report.text.decisions import said_of_likely_right, said_of_payment
from reconcile.report.text.labels import as_billed, code_name, label_cell, status_cell, tariff_name
from reconcile.report.text.receipts import cause_of_payment, word_of
from reconcile.report.xlsx.columns import batches_of
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import SheetColumn, Workbook, fitted
from reconcile.tariff.catalogue import Catalogue

KEY_COLUMN = SheetColumn(KEY_HEADER, 12, hidden=True)

# Some lines' cells, by the names of their columns.
_Cells = dict[str, list[Any]]


def write_findings(
    book: Workbook,
    review: Review,
    lines: Sequence[FindingLine],
    working: Working,
    catalogue: Catalogue,
    role: Role | None,
) -> None:
    others = review.on_no_row
    firsts = [line.results[0] for line in lines]
    components = components_in(firsts)
    estimated = any(result.estimated_total is not None or result.if_misread for result in firsts)
    # The log can hold a stale decision though there is no earlier report.
    changes = review.compared or any(
        line.by_default or (line.note and line.is_stale) for line in (*lines, *others)
    )
    sums = [line.billed for line in lines if len(line.results) > 1]
    yen = max(9, len(f"{max([0, *sums, *(result.bill.total or 0 for result in firsts)]):,}"))
    printed = [
        ("customer", fitted([line.key.bill.customer for line in (*lines, *others)], 9), "text"),
        ("name", 16, "wrap"),
        ("tariff", 28, "wrap"),
        ("start", 11, "date"),
        ("end", 11, "date"),
        ("billed", yen, "yen"),
        ("expected", yen, "yen"),
        ("difference", yen, "signed"),
        *[("estimated", yen, "yen"), ("likely-difference", yen, "signed")] * estimated,
        ("cause", 28, "wrap"),
        ("message", 80, "wrap"),
        *[("change-since", 10, "wrap")] * changes,
        ("typed-amount", 8, "entry"),
        ("decision", 13, "entry"),
        ("note", 16, "entry"),
    ]
    on_screen = [("file", 26, "wrap"), ("row", 9, "number"), ("working", 10, "text")]
    # The message says these too. Folded away, they leave it room on the screen and on paper.
    folded = {"tariff", "start", "cause", *(("expected", "estimated") if estimated else ())}
    if (
        estimated
        and all(shown_amounts(result).difference is None for result in firsts)
        and not review.payments
    ):
        folded.add("difference")
    if all(line.change == "open" and not (line.by_default or line.is_stale) for line in (*lines, *others)):
        folded.add("change-since")
    columns = {"status": book.status_column()}
    for key, width, style in (*printed, *on_screen):
        columns[key] = book.column(key, width, style)._replace(folded=key in folded)
    for key in components:
        for side in ("billed", "expected"):
            header = book.say(f"head.{side}-of", field=msg(f"field.{key}"))
            columns[f"{side}-{key}"] = SheetColumn(header, 13, COMPONENTS[key][0])
    columns |= {"codes": book.column("codes", 30)._replace(hidden=True), "key": KEY_COLUMN}

    count = len(lines) + len(others)
    batches = _Rows(book, list(columns), components, working, catalogue, role).batches(lines, others)
    sheet = book.table_by_columns(
        "findings", list(columns.values()), count, batches, 2, printed=1 + len(printed)
    )
    if not count:
        sheet.hide()  # The next check looks for it, to tell that no finding was lost.
    offer_decisions(sheet, list(columns).index("decision"), max(count, 1), book.lang, role)


def offer_decisions(sheet: Any, column: int, rows: int, lang: str, role: Role | None) -> None:
    choices = [decision.label(lang, role) for decision in Decision]
    sheet.data_validation(
        1, column, rows, column, {"validate": "list", "source": choices, "show_error": False}
    )


class _Rows:
    def __init__(
        self,
        book: Workbook,
        names: list[str],
        components: list[str],
        working: Working,
        catalogue: Catalogue,
        role: Role | None,
    ) -> None:
        self._say, self._lang, self._names, self._role = book.say, book.lang, names, role
        self._components, self._working, self._catalogue = components, working, catalogue

    def batches(
        self, lines: Sequence[FindingLine], gaps: Sequence[GapLine | MissingLine | PaymentLine]
    ) -> Iterator[list[list[object]]]:
        for found in batches_of(lines):
            cells = self._of_bills([line.results[0] for line in found])
            for at, line in enumerate(found):
                if len(line.results) > 1:
                    own = self._of_cause(line) if isinstance(line, CauseLine) else self._of_several(line)
                    for name, column in cells.items():
                        column[at] = own.get(name)
            yield self._with_notes(found, cells)
        for unbilled in batches_of(gaps):
            rows = [self._of_payment(n) if isinstance(n, PaymentLine) else self._of_gap(n) for n in unbilled]
            yield self._with_notes(unbilled, {name: [row.get(name) for row in rows] for name in self._names})

    def _of_bills(self, results: list[Result]) -> _Cells:
        lang, bills = self._lang, [result.bill for result in results]
        # Bills alike share their findings.
        alike = {id(result.findings): result for result in results}
        messages = {key: sentences(_said_of(result), lang) for key, result in alike.items()}
        causes = {key: _causes(result, lang) for key, result in alike.items()}
        places = {layout: layout.place for layout in {bill.layout for bill in bills}}
        amounts = list(map(shown_amounts, results))
        cells: _Cells = {
            "status": [label_cell(result, lang) for result in results],
            "customer": [bill.customer_id for bill in bills],
            "name": [bill.name for bill in bills],
            "tariff": [tariff_name(r.tariff or r.bill.tariff, self._catalogue) for r in results],
            "start": [bill.period and bill.period.start for bill in bills],
            "end": [bill.period and bill.period.end for bill in bills],
            "billed": [
                Cell(r.bill.total, "yen " + as_billed(r.status, r.codes)) if r.difference else r.bill.total
                for r in results
            ],
            "expected": [each.expected for each in amounts],
            "difference": [
                yen and Cell(yen, "signed " + as_billed(r.status, r.codes))
                for r, (_, yen, _) in zip(results, amounts, strict=True)
            ],
            "cause": [causes[id(result.findings)] for result in results],
            "message": [messages[id(result.findings)] for result in results],
            "file": [places[bill.layout] for bill in bills],
            "row": [spot_of(bill, lang) for bill in bills],
            "working": list(map(self._working.link, results)),
            "codes": [";".join(result.codes) for result in results],
        }
        if "estimated" in self._names:
            cells["estimated"] = [
                r.estimated_total if each.expected is None else None
                for r, each in zip(results, amounts, strict=True)
            ]
            cells["likely-difference"] = [each.likely for each in amounts]
        for key in self._components:
            cells[f"billed-{key}"], cells[f"expected-{key}"] = compared(key, results)
        return cells

    def _of_cause(self, line: CauseLine) -> dict[str, object]:
        from reconcile.report.text.root_causes import said_of  # Most reports do without it.

        cause, billed, lang = line.cause, line.billed, self._lang
        days = set(cause.bills.choices(attrgetter("days")))
        places = {layout.place for layout in set(cause.bills.terms(attrgetter("layout")))}
        status = OVERCHARGED if cause.overcharged else UNDERCHARGED
        # Yen that run both ways are in its message, since one figure would net them.
        difference = None if cause.runs_both_ways else cause.overcharged - cause.undercharged
        return {
            "status": status_cell(status, lang)
            if difference
            else Cell(self._say("root.both-ways"), "wrap overcharged"),
            "name": self._say("label.bills", count=len(line.results)),
            "tariff": cause.contracts(self._catalogue),
            "start": min(first for first, _ in days),
            "end": max(last for _, last in days),
            "billed": billed,
            # With this fault alone put right, since a bill may have another.
            "expected": billed - cause.overcharged + cause.undercharged,
            "difference": difference and Cell(difference, f"signed {status}"),
            "cause": "\n".join(said.text(lang) for said in (cause.title, cause.where) if said),
            "message": sentences(
                [*said_of(line), msg("root.on-sheet", sheet=msg("sheet.cause-bills"))], lang
            ),
            "file": " / ".join(sorted(places)[:5]),
            "working": self._working.link(cause),
            "codes": cause.code,
        }

    def _of_several(self, line: FindingLine) -> dict[str, object]:
        results, first, lang = line.results, line.results[0], self._lang
        names = dict.fromkeys(tariff_name(r.tariff or r.bill.tariff, self._catalogue) for r in results)
        periods = [r.bill.period for r in results if r.bill.period]
        cells: dict[str, object] = {
            "status": label_cell(first, lang),
            "name": self._say("label.bills", count=len(results)),
            "tariff": " / ".join(list(names)[:5]),
            "start": min(period.start for period in periods),
            "end": max(period.end for period in periods),
            "billed": line.billed,
            "cause": _causes(first, lang),
            "message": sentences([*_said_of_all(first), msg("finding.shared", count=len(results))], lang),
            "file": first.bill.layout.place,
            "row": spot_of(first.bill, lang),
            "working": self._working.link(first),
            "codes": ";".join(first.codes),
        }
        if line.key.bill == LIKELY_RIGHT_LINE:
            cells |= {
                "message": sentences(said_of_likely_right(line), lang),
                "cause": None,
                "codes": PLAUSIBLE,
            }
        elif first.status is not UNVERIFIABLE and first.expected is not None:
            cells["customer"] = first.bill.customer_id
            cells["expected"] = sum(result.expected or 0 for result in results)
            cells["difference"] = sum(result.difference or 0 for result in results)
        elif first.status is not UNVERIFIABLE:
            cells["estimated"] = sum(result.estimated_total or 0 for result in results)
            cells["likely-difference"] = sum(result.likely_difference or 0 for result in results)
        return cells

    def _of_gap(self, gap: GapLine | MissingLine) -> dict[str, object]:
        status = Cell(self._say("label.no-bill"), "wrap review")
        if isinstance(gap, MissingLine):
            missing = gap.missing
            if not (
                isinstance(missing, MissingBills) or (isinstance(missing, SkippedMonths) and missing.absent)
            ):
                status = Cell(self._say("status.review"), "wrap review")
            text = (missing.naming(50) if isinstance(missing, MissingBills) else missing.message).text(
                self._lang
            )
            return {"status": status, "cause": self._say(f"code.{gap.missing.code}"), "message": text}
        contract, stopped = gap.listed.contract, gap.stopped
        message = stopped.message if stopped else msg("closing.gap-message", month=gap.month)
        if paid := gap.paid:
            key = "together.gap-paid" if paid.match and paid.match.customer else "together.gap-maybe-paid"
            message = msg(key, said=message, day=paid.day, yen=paid.paid)
        return {
            "status": status,
            "customer": contract.customer_id,
            "name": contract.name,
            "tariff": contract.tariff,
            "cause": self._say("code.bills-stop" if stopped else "label.contract-without-bill"),
            "message": message.text(self._lang),
            "file": contract.place,
            "row": contract.row,
        }

    def _of_payment(self, line: PaymentLine) -> dict[str, object]:
        first, yen = line.discrepancies[0], line.discrepancies[0].yen
        status, role = "status.review" if first.is_of_total else "payments.status", self._role
        cells: dict[str, object] = {
            "status": Cell(self._say(word_of(role, status)), "wrap review"),
            "cause": self._say(cause_of_payment(first, role)),
            "message": said_of_payment(line).text(self._lang),
            "codes": first.code,
        }
        if line.parts:
            return cells | {"name": self._say("label.bills", count=len(line.parts))}
        return cells | {
            **{"customer": first.customer, "name": first.name, "tariff": first.utility, "end": first.day},
            **{"billed": first.billed, "difference": yen or None, "file": first.place, "row": first.row},
        }

    def _with_notes(self, lines: Sequence[ReviewLine], cells: _Cells) -> list[list[object]]:
        """All the columns, in their order."""
        shown = fingerprints(*(cells[name] for name in ("name", "tariff", "message", "start", "end")))
        cells["key"] = encoded([line.stored_key for line in lines], shown, fingerprints(cells["row"]))
        cells["decision"] = [line.note and line.note.choice for line in lines]
        cells["typed-amount"] = [line.note and _typed(line.note.amount) for line in lines]
        cells["note"] = [line.note and line.note.text for line in lines]
        if "change-since" in self._names:
            cells["change-since"] = [change_cell(line, self._lang) for line in lines]
        return [cells[name] for name in self._names]


def _typed(amount: str) -> object:
    return int(amount) if amount.isascii() and amount.isdigit() and len(amount) < 16 else amount


def change_cell(line: ReviewLine, lang: str) -> Cell | str:
    said = [say(f"label.change-{line.change}", lang)] if line.change else []
    if line.by_default is Decision.WAIVED and not (line.note and line.note.choice):
        said.append(say("claim.waived-by-default", lang))
    if not (line.note and line.is_stale):
        return "\n".join(said)
    stale = "root.stale" if isinstance(line, CauseLine) else "label.stale"
    stale = "notes.stale" if line.note.decided_on == line.key.amounts else stale
    return Cell("\n".join([*said, say(stale, lang)]), "wrap review")


def _said_of(result: Result) -> list[Message]:
    """A question is the reason only where nothing was found. Elsewhere it is left to the first sheet.

    But a late charge that was not checked is named, so that no decision is taken to cover it.
    """
    if result.status is UNVERIFIABLE:
        return result.messages
    return [
        finding.message
        for finding in largest_first(result)
        if not (finding.missing and finding.status is UNVERIFIABLE) or finding.about is Subject.PAYMENT
    ]


def _said_of_all(first: Result) -> Iterator[Message]:
    """Yield what is said of a shared line's first bill that holds for the others too."""
    if first.is_plausible and first.basis is Basis.PEERS:
        yield msg("estimate.only-peers")
    is_open = first.status is UNVERIFIABLE
    for finding in first.findings:
        is_shared = finding.likely is None and (finding.code == OFF_ESTIMATE or is_cause(finding))
        if is_open if finding.missing else is_shared or (not is_open and first.expected is not None):
            yield finding.message


def _causes(result: Result, lang: str) -> str:
    """Name the best that is known: a cause, or else what disagrees, or else what is lacking."""
    lacking = {finding.code for finding in result.findings if finding.missing} | {PLAUSIBLE}
    ordered = dict.fromkeys(finding.code for finding in largest_first(result) if finding.code in result.codes)
    codes = [code for code in ordered if code != CORRECTED] or result.codes
    found = [code for code in codes if code not in lacking]
    causes = [code for code in found if code != OUTLIER and not code.startswith("field:")]
    late = [code for code in found if causes and code.endswith(OWN_LATE)]
    return "\n".join(code_name(code, lang) for code in causes + late or found or codes)
