"""A 訂正 may be a whole new bill, and no difference slip."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import date

from reconcile.audit.bill.judge import Judge
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.money.slips import by_bill, slips_in
from reconcile.audit.results import Result
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import Supply, is_identified, supply_key
from reconcile.core.findings import OK
from reconcile.core.messages import msg
from reconcile.intake.bills.bill import Bill, RowErrors
from reconcile.intake.bills.columns import Slip


def supplies_with_slips(run: RunFacts, kind: Slip) -> list[Supply]:
    rows = run.with_history
    return run.supplies_with(rows.where(rows.terms(lambda terms: terms.slip_kind is kind)))


@whole_run(stage=Stage.REBILLS)
def find_rebills(run: RunFacts) -> Iterator[tuple[Result, Result]]:
    """A 訂正 that follows a reversal is the new bill, with or without usage. No later book bears on it."""
    for rows in _rows_around_slips(run):
        by_end: defaultdict[date | None, list[Bill]] = defaultdict(list)
        for book in run.books:
            places = []
            for row in (row for row in rows if row.position in book.positions):
                own = by_end[row.bill.period and row.bill.period.end]
                places.append((row, own, len(own)))
                own.append(row.bill)
            for row, own, place in places:
                if row.bill.slip_kind is Slip.CORRECTION and _replaces_a_bill(own, place):
                    own[place] = _as_rebill(row.bill)
                    yield row, book.judge(own[place], run.table.names[row.position])


@whole_run(stage=Stage.CAUSES)
def find_lone_rebills(run: RunFacts) -> Iterator[tuple[Result, Result]]:
    """A 訂正 with no bill to change, for just what a period without usage costs, is that period's bill."""
    judge = Judge(run.library, run.scope.only)
    for supply in supplies_with_slips(run, Slip.CORRECTION):
        for slip in by_bill(supply.bills, slips_in(supply.rows)).get(None, ()):
            rebill = slip.bill._replace(slip_kind=Slip.REBILL)
            if slip.tariff and (judged := judge(rebill, slip.tariff)).status is OK:
                yield slip, Result(judged.bill, judged.choice, judged.judgement, slip.contract)


def _rows_around_slips(run: RunFacts) -> Iterator[list[Result]]:
    """Yield the rows among which a 訂正 may replace a bill: its supply's, if its numbers tell that.

    One site's export may have no number. Then every such bill of the period must have been reversed.
    """
    unidentified = set()
    for supply in supplies_with_slips(run, Slip.CORRECTION):
        if is_identified(supply.rows[0].bill):
            yield supply.rows
        else:
            unidentified.add(_numbers_and_end(supply.rows[0]))
    if unidentified:
        yield from run.with_history.bills().grouped_by(
            lambda row: key if (key := _numbers_and_end(row)) in unidentified else None
        )


def _numbers_and_end(row: Result) -> Hashable:
    return supply_key(row.bill), row.bill.period and row.bill.period.end


def _replaces_a_bill(rows: Sequence[Bill], place: int) -> bool:
    """Whether every other bill of the period is reversed. The original may be in none of the files."""
    yen, kinds = rows[place].total or 0, Counter(bill.slip_kind for bill in rows)
    reversals = sum(
        # A sorted export may list the new bill first, but not a refund, nor a slip that is itself reversed.
        bill.slip_kind is Slip.REVERSAL and (at < place or 0 < yen != -(bill.total or 0))
        for at, bill in enumerate(rows)
    )
    return reversals >= max(kinds[None] + kinds[Slip.NORMAL], 1) + kinds[Slip.REBILL]


def _as_rebill(bill: Bill) -> Bill:
    if (
        bill.errors is None
        and bill.stated_usage is None
        and None in (bill.previous_index, bill.current_index)
    ):
        blank = msg("cell.problem", cell=bill.layout.cell_of("usage", bill.row), reason=msg("cell.blank"))
        bill = bill._replace(errors=RowErrors(problems=(blank,)), volume=None)
    return bill._replace(slip_kind=Slip.REBILL)
