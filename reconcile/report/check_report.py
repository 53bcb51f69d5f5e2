"""Puts the sheets of a check's report together."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, BinaryIO

from reconcile.analysis.sites import is_too_large, site_table
from reconcile.audit.bill_table import BillRows
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.audit.totals import sides_used
from reconcile.core.findings import REVIEW, WRONG
from reconcile.core.messages import Message, msg
from reconcile.core.roles import Role
from reconcile.intake.tables.reader import Shown
from reconcile.report.sheets.all_rows import write_all_rows
from reconcile.report.sheets.evidence import Run, not_checked_in, write_evidence
from reconcile.report.sheets.findings import write_findings
from reconcile.report.sheets.rates import RatesSheet
from reconcile.report.sheets.reading import write_reading
from reconcile.report.sheets.summary import write_summary
from reconcile.report.sheets.working import Working
from reconcile.report.summary import CheckSummary
from reconcile.report.xlsx.workbook import Workbook
from reconcile.tariff.terms import Rate

if TYPE_CHECKING:
    from reconcile.analysis.sample import Sample

# When the rows do not fit a sheet, the report is for reading and the CSV for the rest.
_FINDINGS_OF_A_HUGE_RUN = 100_000


def _rates_of(bills: BillRows) -> set[Rate]:
    both = bills.judgements(lambda j: j.amounts and (j.amounts.rate, j.amounts.old_rate))
    return {rate for rates in set(both) if rates for rate in rates if rate}


def write_report(
    out: BinaryIO,
    audit: Audit,
    review: Review,
    summary: CheckSummary,
    cells: Iterable[Shown] | None,
    run: Run,
    lang: str,
    working_bills: int | None,
    working_ok: bool,
    sample: "Sample | None" = None,
) -> list[Message]:
    """Write the report, and return what was cut short. `cells` are the exports' own, if they fit a sheet."""
    book, sides = Workbook(lang), sides_used(audit.totals)
    rates = RatesSheet(sides, lang, _rates_of(audit.results))
    working = Working(lang, rates.figures)
    sampled = None
    if sample:
        from reconcile.report.answers.book import worked_sample
        from reconcile.report.answers.sheets import write_answer

        sampled = worked_sample(sample, working, lang)
    stops = list(filter(None, [working.add_bills(audit.results, review.causes, working_bills, working_ok)]))
    cuts = []
    lines, of_causes = review.lines, review.bills_of_causes
    if cells is None and len(of_causes) > _FINDINGS_OF_A_HUGE_RUN:
        of_causes = [line for at, line in enumerate(of_causes) if at < _FINDINGS_OF_A_HUGE_RUN or line.note]
        cuts.append(
            msg(
                "root.bills-stop",
                sheet=msg("sheet.cause-bills"),
                shown=len(of_causes),
                all=len(review.bills_of_causes),
            )
        )
    if cells is None and len(lines) > _FINDINGS_OF_A_HUGE_RUN:
        kept = [
            line
            for at, line in enumerate(lines)
            if at < _FINDINGS_OF_A_HUGE_RUN or line.note or len(line.results) > 1
        ]
        cuts.append(msg("notice.findings-stop", shown=len(kept), all=len(lines)))
        lines = kept
    if summary.role is Role.CUSTOMER and is_too_large(audit, summary.role):
        stops.append(msg("sites.too-large"))

    warnings, notices = [*summary.standing(audit.warnings), *cuts], [*stops, *audit.notices]
    write_summary(book, summary, run.subtitle("summary.subtitle"), warnings, notices)
    write_findings(book, review, lines, working, audit.library.catalogue, audit.role)
    if sites := site_table(audit, summary.role):
        from reconcile.report.sheets.sites import write_sites

        write_sites(book, sites)
    if of_causes:
        from reconcile.report.sheets.cause_bills import write_cause_bills

        write_cause_bills(book, of_causes, working, audit.role)
    if review.kept:
        from reconcile.report.sheets.kept_notes import write_kept_notes

        write_kept_notes(book, review, audit.library.catalogue)
    if audit.items or audit.history.claims or review.is_written_on or audit.waive_below:
        from reconcile.report.sheets.refunds import write_refunds

        write_refunds(book, audit, review)
    if audit.books:
        from reconcile.report.sheets.payments import write_payments

        write_payments(book, audit, review)
    if sampled:
        write_answer(book, sampled, run.subtitle())
    working.write(book)
    if audit.coverage or any(ruling.crossing for ruling in audit.totals.rulings):
        from reconcile.report.sheets.changeovers import write_changeovers

        write_changeovers(book, audit)
    if audit.coverage:
        from reconcile.report.sheets.contract_gaps import write_contract_gaps

        write_contract_gaps(book, audit)
    if cells is not None:
        write_all_rows(book, audit.results, cells)
    rates.write(book)
    write_reading(book, run.files, {side.edition for side, _ in sides}, audit.counted)
    not_checked, doubted = list(not_checked_in(audit, run.files)), audit.results.with_status({*WRONG, REVIEW})
    # Only there and in the terminal do they say which rows of the mapping answer them.
    not_checked += [asked.message for asked, _ in summary.missing if any(a.rows for a in asked.answers)]
    write_evidence(book, run, audit.library, (side for side, _ in sides), not_checked, _rates_of(doubted))
    book.save(out)
    return [*cuts, *stops]
