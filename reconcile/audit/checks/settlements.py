"""Follows each amount that is owed to the later row that settles it, in the few supplies that have one."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.checks.payments import books_of
from reconcile.audit.checks.reversals import reversals_of
from reconcile.audit.estimates.judge import judge_unproved, unproved
from reconcile.audit.estimates.verdicts import Estimates
from reconcile.audit.money.account import Account
from reconcile.audit.money.ledger import Ledger
from reconcile.audit.money.parts import WRONG_SETTLEMENT, on_late_charges
from reconcile.audit.money.reversals import settled_by
from reconcile.audit.money.slips import sum_of
from reconcile.audit.refunds import Item
from reconcile.audit.results import CORRECTED, Found, Result
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import SET_ASIDE, Finding, FindingCode, Subject
from reconcile.core.messages import msg
from reconcile.core.months import month_of
from reconcile.intake.bills.columns import Slip

_CODES = [FindingCode(name, Subject.GAS_CHARGE) for name in (CORRECTED, WRONG_SETTLEMENT, "no-history")]


class Followed(NamedTuple):
    findings: list[Found]
    settled: list[Item]


def follow_money(run: RunFacts) -> Followed:
    rows, reversals = run.with_history, run.fact(reversals_of)
    paying = run.supplies_with(
        rows.where(rows.amounts(attrgetter("estimate_settlement"))),
        rows.where(rows.terms(lambda terms: terms.slip_kind is Slip.CORRECTION)),
        rows.where(rows.judgements(lambda judgement: on_late_charges(judgement.findings))),
    )
    accounts = [Account(supply.rows, reversals) for supply in paying]
    books = run.fact(books_of)
    ledger = Ledger(
        run.history, _verdicts_on_sums(accounts, run), books.moves_payment if books else lambda _: False
    )
    for account in accounts:
        ledger.follow(account)
    overtaken = {reversal.row for reversal in ledger.overtaken}
    settled = [
        item
        for reversal in reversals.values()
        for item in settled_by(reversal, run.history)
        if reversal.row not in overtaken or item.kind == "late"
    ]
    # A bill that was taken back is followed as it was before. What is said of that does not hold for its row.
    found = [
        (row, said) for row, said in ledger.books.found if row.judgement is run.table.judgements[row.position]
    ]
    for own, yen, squared in books.moves if books else ():
        months = tuple(dict.fromkeys(month_of(each.end) for each in squared if each.end))
        said = Finding(msg("books.moves-payment", yen=yen, months=months), about=Subject.PAYMENT)
        found.append((run.table[own.positions[0]], said))
    return Followed(found, [*settled, *ledger.books.settled])


@whole_run(*_CODES, stage=Stage.MONEY)
def check_settlements(run: RunFacts) -> list[Found]:
    return run.fact(follow_money).findings


def _verdicts_on_sums(accounts: Sequence[Account], run: RunFacts) -> dict[int, Finding]:
    """Hold each bill that cannot be priced against the estimates again, with its slips added to its total."""
    sums = {
        bill: (bill.bill.total or 0) + sum_of(slips)
        for account in accounts
        for bill, slips in account.slips.items()
        if bill and slips and bill.expected is None and bill.status not in SET_ASIDE
    }
    if not sums:
        return {}
    tariffs, rows = (
        {(bill.tariff, bill.bill.utility) for bill in sums},
        BillRows.joined(run.table, [run.history.results, run.rows]),
    )

    def with_slips(result: Result) -> Result:
        bill = result.bill
        if result in sums:
            # Its columns still show the amount that the slip corrects.
            bill = bill._replace(total=sums[result], figures=(None,) * len(bill.figures))
        return result.repriced(bill, result.rated, [f for f in result.findings if f.missing])

    names = zip(rows.choices(attrgetter("tariff")), rows.terms(attrgetter("utility")), strict=True)
    peers = unproved(rows.where(name in tariffs for name in names))
    estimates = Estimates(run.table, witnesses_from=len(run.table), as_judged=with_slips)
    judge_unproved(peers, {}, run.library, estimates, rows)
    wanted = {bill.position for bill in sums}
    return {
        position: finding
        for positions, finding in reversed(estimates.findings)
        if finding.likely is not None
        for position in wanted.intersection(positions)
    }
