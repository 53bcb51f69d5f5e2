"""A figure from a picture proves nothing, right or wrong, until something confirms it."""

from collections import Counter
from collections.abc import Iterator

from reconcile.audit.check import CheckOutcome, Stage, whole_run
from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import UNVERIFIABLE, FindingCode, Subject
from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.intake.bills.bill import UNCONFIRMED, BillAmounts

UNCONFIRMED_SCAN = FindingCode("unconfirmed-scan", Subject.GAS_CHARGE)
_PRORATED_DAYS = (*range(1, 30), *range(31, 70))


def _is_unconfirmed(amounts: BillAmounts) -> bool:
    return bool(amounts.errors and any(problem.key == UNCONFIRMED for problem in amounts.errors.problems))


@whole_run(UNCONFIRMED_SCAN, stage=Stage.DOUBTS)
def name_unconfirmed_figures(run: RunFacts) -> Iterator[CheckOutcome]:
    """Until this last stage such a bill is one that cannot be read, so no check has built on its figures."""
    # A table that `extract` wrote has its doubts in a column that is otherwise ignored.
    rows = run.rows.where(
        run.rows.terms(lambda terms: bool((terms.layout.pages or terms.layout.ignored) and terms.period))
    )
    for row in rows.where(rows.amounts(_is_unconfirmed)):
        for unread in (finding for finding in row.findings if finding.message.key == UNCONFIRMED):
            yield row, UNCONFIRMED_SCAN.finding(unread.message, UNVERIFIABLE)._replace(overrules=(unread,))


def _depends_on_dates(row: Result) -> bool:
    """A bill that differs may be prorated, for days other than those that were read."""
    if not (pricing := row.ruling and row.ruling.pricing):
        return False
    if pricing.split or pricing.prorated_days is not None:
        return True
    if not row.findings.is_charged_wrongly or (basic := row.bill.lines.get("basic")) is None:
        return row.findings.is_charged_wrongly
    # Proration leaves a table's unit price as it is.
    tables = [rate for rate in pricing.side.tables if rate.unit == row.bill.lines.get("unit_price")]
    shares = (rate.basic * days for rate in tables or pricing.side.tables for days in _PRORATED_DAYS)
    return "basic" in row.findings.lines and any(abs(share - 30 * basic) < 30 for share in shares)


def _depends_on_year(row: Result, months: Counter[Month | None], run: RunFacts) -> bool:
    """Such a bill is never proved wrong. It is right if its rates never change, or others are of its time."""
    pricing, month = row.ruling and row.ruling.pricing, row.choice.month
    if not (pricing and month and row.tariff):
        return False
    editions = run.library.catalogue.editions[row.tariff.id]
    do_rates_change = pricing.side.prices or pricing.side.edition.monthly or len(editions) > 1
    is_alone = sum(months[month.shift(by)] for by in (-1, 0, 1)) < 2
    return row.findings.is_charged_wrongly or bool(do_rates_change and is_alone)


@whole_run(UNCONFIRMED_SCAN, stage=Stage.REBILLS)
def withhold_where_dates_matter(run: RunFacts) -> Iterator[CheckOutcome]:
    rows = run.rows.where(run.rows.terms(lambda t: bool(t.layout.loosely_dated or t.layout.lone_years)))
    months = Counter(run.rows.choices(lambda choice: choice.month) if rows else ())
    for row in rows:
        bill, layout = row.bill, row.bill.layout
        is_in_doubt = bill.row in layout.loosely_dated and _depends_on_dates(row)
        if bill.period and (
            is_in_doubt or (bill.row in layout.lone_years and _depends_on_year(row, months, run))
        ):
            start, end, *_ = bill.period
            key = "document.loose-dates" if bill.page else "source.loose-dates"
            said = msg(key, page=str(bill.page), start=start, end=end)
            yield row, row.repriced(bill, None, [UNCONFIRMED_SCAN.finding(said, UNVERIFIABLE)])


@whole_run(UNCONFIRMED_SCAN, stage=Stage.REBILLS)
def withhold_where_an_item_may_be_lost(run: RunFacts) -> Iterator[CheckOutcome]:
    """A picture's total that its lines do not give can clear a bill, but never prove one wrong."""
    for row in run.rows.where(run.rows.terms(lambda terms: bool(terms.layout.pictured))):
        bill, header = row.bill, row.bill.line_columns.mixed_total
        if header and bill.row in bill.layout.pictured and row.findings.is_charged_wrongly:
            said = msg("document.may-hold-items", page=str(bill.page), header=header)
            yield row, row.repriced(bill, None, [UNCONFIRMED_SCAN.finding(said, UNVERIFIABLE)])
