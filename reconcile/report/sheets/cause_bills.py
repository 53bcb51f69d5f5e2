"""The bills of the root causes, where one can be decided apart. It may be long, so it is made by columns."""

from collections.abc import Sequence
from functools import cache

from reconcile.audit.decided import state_name
from reconcile.audit.results import Result, spot_of
from reconcile.audit.review_lines import BillOfCause
from reconcile.core.messages import say
from reconcile.core.note_keys import encoded, fingerprints
from reconcile.core.roles import Role
from reconcile.report.sheets.findings import KEY_COLUMN, change_cell, offer_decisions
from reconcile.report.sheets.working import Working
from reconcile.report.text.labels import status_cell
from reconcile.report.xlsx.columns import batches_of
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook, fitted


def write_cause_bills(
    book: Workbook, lines: Sequence[BillOfCause], working: Working, role: Role | None
) -> None:
    lang, shared = book.lang, {line.causes for line in lines}
    titles = {causes: "\n".join(line.cause.title.text(lang) for line in causes) for causes in shared}
    columns = {
        column[0]: book.column(*column)
        for column in (
            ("status", 11 if lang == "ja" else 14, "text"),
            ("customer", fitted([line.key.bill.customer for line in lines], 14), "text"),
            ("name", 18, "wrap"),
            ("start", 12, "date"),
            ("end", 12, "date"),
            ("billed", 13, "yen"),
            ("expected", 13, "yen"),
            ("difference", 12, "signed"),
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

    def cells_of(batch: list[BillOfCause]) -> list[Sequence[object]]:
        results = [line.results[0] for line in batch]
        bills, rows = [result.bill for result in results], [spot_of(r.bill, lang) for r in results]
        keys = [line.stored_key if line.note else line.key for line in batch]
        cells: dict[str, Sequence[object]] = {
            "status": [status_cell(result.status, lang) for result in results],
            "customer": [bill.customer_id for bill in bills],
            "name": [bill.name for bill in bills],
            "start": [result.choice.days[0] for result in results],
            "end": [result.choice.days[1] for result in results],
            "billed": [bill.total for bill in bills],
            "expected": [result.judgement.expected for result in results],
            "difference": [result.difference for result in results],
            "root-cause": [titles[line.causes] for line in batch],
            "cause-decision": [
                _inherited(line, lang, role) if line.causes in decided or line.by_default else None
                for line in batch
            ],
            "change-since": [line.note and change_cell(line, lang) for line in batch] if has_stale else (),
            "decision": [line.note and line.note.decision for line in batch],
            "note": [line.note and line.note.text for line in batch],
            "file": [place(bill.layout) for bill in bills],
            "row": rows,
            "working": [working.link(result) if result.position in worked else None for result in results],
        }
        return [*(cells[name] for name in columns), encoded(keys, [0] * len(keys), fingerprints(rows))]

    batches = map(cells_of, batches_of(lines))
    sheet = book.table_by_columns(
        "cause-bills", [*columns.values(), KEY_COLUMN], len(lines), batches, frozen=2
    )
    sheet.print_area(0, 0, len(lines), len(columns) - 2)
    offer_decisions(sheet, list(columns).index("decision"), len(lines), lang, role)


def _inherited(line: BillOfCause, lang: str, role: Role | None) -> Cell | str:
    if (state := line.inherited) is None:
        return Cell(say("root.torn", lang), "wrap review")
    if state == "undecided" and line.by_default:
        return say("claim.waived-by-default", lang)
    return state_name(state, role).text(lang)
