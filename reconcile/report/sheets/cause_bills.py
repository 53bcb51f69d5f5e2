"""The bills of the root causes, where one can be decided apart. It may be long, so it is made by columns."""

from collections.abc import Hashable, Sequence
from functools import cache

from reconcile.audit.decided import state_name
from reconcile.audit.results import Result, spot_of
from reconcile.audit.review_lines import BillOfCause
from reconcile.core.messages import say
from reconcile.core.note_keys import encoded, fingerprints
from reconcile.core.roles import Role
from reconcile.report.sheets.bill_names import names_of
from reconcile.report.sheets.findings import KEY_COLUMN, change_cell, offer_decisions
from reconcile.report.sheets.working import Working
from reconcile.report.text.labels import status_cell
from reconcile.report.xlsx.columns import Remembered, SharedCells, batches_of
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook, fitted


def write_cause_bills(
    book: Workbook, lines: Sequence[BillOfCause], working: Working, role: Role | None
) -> None:
    lang, shared = book.lang, {line.causes for line in lines}
    titles = {causes: "\n".join(line.cause.title.text(lang) for line in causes) for causes in shared}
    columns = {"status": book.status_column()} | {
        column[0]: book.column(*column)
        for column in (
            ("customer", fitted([line.key.bill.customer for line in lines], 9), "text"),
            ("name", 18, "wrap"),
            ("start", 11, "date"),
            ("end", 11, "date"),
            ("billed", 11, "yen"),
            ("expected", 11, "yen"),
            ("difference", 10, "signed"),
            ("root-cause", fitted(titles.values(), 20, 46) + 6, "wrap"),
            ("cause-decision", 16, "wrap"),
            ("change-since", 14, "wrap"),
            ("decision", 14, "entry"),
            ("note", 24, "entry"),
            ("file", 22, "wrap"),
            ("row", 9, "number"),
            ("working", 10, "text"),
        )
    }
    if not (has_stale := any(line.is_stale for line in lines if line.note)):
        del columns["change-since"]
    # A decision that is typed among the findings shows here only after the next check.
    decided = {causes for causes in shared if any(line.note and line.note.meaning for line in causes)}
    worked = {owner.position for owner in working.starts if isinstance(owner, Result)}
    place = cache(lambda layout: layout.place)
    statuses = Remembered(lambda status: SharedCells(status_cell(status, lang)))
    days = Remembered(lambda choice: SharedCells(*choice.days))
    alike: dict[Hashable, SharedCells] = {}

    def amounts_to_file(line: BillOfCause) -> SharedCells:
        result, note = line.results[0], line.note
        return SharedCells(
            *(result.bill.total, result.judgement.expected, result.difference, titles[line.causes]),
            _inherited(line, lang, role) if line.causes in decided or line.by_default else None,
            *([note and change_cell(line, lang)] if has_stale else ()),
            *(note and note.decision, note and note.text, place(result.bill.layout)),
        )

    def cells_of(batch: list[BillOfCause]) -> list[Sequence[object]]:
        results = [line.results[0] for line in batch]
        bills = [result.bill for result in results]
        rows = [spot_of(bill, lang) for bill in bills]
        keys = [line.stored_key if line.note else line.key for line in batch]
        # A judgement has its causes. A line that was written on is like no other.
        kinds = (
            line if line.note else (result.judgement, bill.total, bill.layout, line.by_default)
            for line, result, bill in zip(batch, results, bills, strict=True)
        )
        return [
            statuses.all([result.status for result in results]),
            [bill.customer_id for bill in bills],
            names_of(bills),
            days.all([result.choice for result in results]),
            [
                alike.get(kind) or alike.setdefault(kind, amounts_to_file(line))
                for kind, line in zip(kinds, batch, strict=True)
            ],
            rows,
            [working.link(result) if result.position in worked else None for result in results],
            encoded(keys, [0] * len(keys), fingerprints(rows)),
        ]

    batches = map(cells_of, batches_of(lines))
    # Until a bill is decided apart, its cause's line has all that was said.
    printed = list(columns).index("file" if any(line.note for line in lines) else "cause-decision")
    sheet = book.table_by_columns(
        "cause-bills", [*columns.values(), KEY_COLUMN], len(lines), batches, frozen=2, printed=printed
    )
    offer_decisions(sheet, list(columns).index("decision"), len(lines), lang, role)


def _inherited(line: BillOfCause, lang: str, role: Role | None) -> Cell | str:
    if (state := line.inherited) is None:
        return Cell(say("root.torn", lang), "wrap review")
    if state == "undecided" and line.by_default:
        return say("claim.waived-by-default", lang)
    return state_name(state, role).text(lang)
