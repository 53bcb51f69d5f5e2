"""Runs the ledger over the few supplies that have anything to settle."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from reconcile.audit.across.reversals import Reversal, not_billed_again, settled_by
from reconcile.audit.across.supplies import standing
from reconcile.audit.bill.judge import Judge
from reconcile.audit.history import History, Place, place_key
from reconcile.audit.money.account import Account
from reconcile.audit.money.estimated import square_estimates
from reconcile.audit.money.ledger import Ledger
from reconcile.audit.money.parts import on_late_charges
from reconcile.audit.money.slips import by_bill, slips_in, sum_of
from reconcile.audit.refunds import Item
from reconcile.audit.results import Found, Result, amended
from reconcile.core.findings import OK, SET_ASIDE
from reconcile.core.usage import UNMETERED
from reconcile.intake.bills.columns import Slip

Supplies = Sequence[list[Result]]


def supplies_with(by_supply: Supplies, results: Iterable[Result]) -> list[list[Result]]:
    wanted = set(results)
    return [supply for supply in by_supply if not wanted.isdisjoint(supply)] if wanted else []


def lone_rebills(
    by_supply: Supplies, results: Iterable[Result], judge: Judge
) -> Iterator[tuple[Result, Result]]:
    """A 訂正 with no bill to change, for just what a period without usage costs, is that period's bill."""
    for supply in supplies_with(by_supply, (r for r in results if r.bill.slip_kind is Slip.CORRECTION)):
        for slip in by_bill(standing(supply), slips_in(supply)).get(None, ()):
            rebill = slip.bill._replace(slip_kind=Slip.REBILL)
            if slip.tariff and (judged := judge(rebill, slip.tariff)).status is OK:
                yield slip, Result(judged.bill, judged.tariff, judged.rated, judged.findings, slip.contract)


def squared_estimates(by_supply: Supplies, results: Iterable[Result]) -> Iterator[tuple[Result, Result]]:
    unmetered = (r for r in results if (period := r.bill.period) and period.kind in UNMETERED)
    for supply in supplies_with(by_supply, unmetered):
        yield from square_estimates(standing(supply))


def follow_money(
    by_supply: Supplies,
    results: Sequence[Result],
    reversals: Sequence[Reversal],
    history: History,
    estimate: Callable[[list[Result]], Iterable[Found]],
) -> tuple[list[Found], list[Item]]:
    """The findings, and the items that were settled. `estimate` says what it can of bills with no price."""
    paying = (
        r
        for r in results
        if r.bill.estimate_settlement
        or r.bill.slip_kind is Slip.CORRECTION
        or (r.findings.lines and on_late_charges(r))
    )
    by_row = {place_key(reversal.row.bill): reversal for reversal in reversals}
    accounts = [Account(supply, by_row) for supply in supplies_with(by_supply, paying)]
    ledger = Ledger(history, _probes(accounts, results, estimate))
    for account in accounts:
        ledger.follow(account)
    overtaken = {reversal.row for reversal in ledger.overtaken}
    settled = [
        item
        for reversal in reversals
        for item in settled_by(reversal, history)
        if reversal.row not in overtaken or item.kind == "late"
    ]
    return ledger.books.found, [*settled, *ledger.books.settled]


def unbilled_periods(
    by_supply: Supplies, results: Iterable[Result], reversals: Sequence[Reversal], history: History
) -> Iterator[Found]:
    by_row = {place_key(reversal.row.bill): reversal for reversal in reversals}
    reversing = (
        (r for r in results if r.bill.slip_kind is Slip.REVERSAL) if by_row and history.layouts else ()
    )
    for supply in supplies_with(by_supply, reversing):
        yield from not_billed_again(supply, by_row, history)


def _probes(
    accounts: Sequence[Account],
    results: Sequence[Result],
    estimate: Callable[[list[Result]], Iterable[Found]],
) -> dict[Place, Result]:
    totals = {
        bill: (bill.bill.total or 0) + sum_of(slips)
        for account in accounts
        for bill, slips in account.slips.items()
        if bill and slips and bill.expected is None and bill.status not in SET_ASIDE
    }
    tariffs = {(bill.tariff, bill.bill.utility) for bill in totals}
    rows: list[Result] = []
    for result in results if totals else ():
        if result.expected is None and (result.tariff, result.bill.utility) in tariffs:
            bill = result.bill
            if result in totals:
                # Its columns still show the amount that the slip corrects.
                bill = bill._replace(total=totals[result], figures=(None,) * len(bill.figures))
            findings = [f for f in result.findings if f.missing or f.status in SET_ASIDE]
            rows.append(Result(bill, result.tariff, result.rated, findings, result.contract))
    return {place_key(probe.bill): probe for probe in amended(estimate(rows)).values()} if rows else {}
