"""The checks that need other rows, in stages. A check sees what earlier stages found, and nothing of its own.

A large run comes through here a part at a time, with all of a customer's rows in one part. So a check that
could flag a faultless row must find all it needs among that customer's rows, or in the arguments of `check`.
And one that takes faultless rows as evidence against others must ask `folded` for those that are not here.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

from reconcile.audit.across.continuity import bills_by_month, busy_months, check_continuity
from reconcile.audit.across.controls import Control, RunningSums, total_rows
from reconcile.audit.across.invoice_tax import check_invoices
from reconcile.audit.across.invoice_total import check_invoice_totals
from reconcile.audit.across.other_items import check_other_items
from reconcile.audit.across.reversals import cancellations, reversals_in
from reconcile.audit.across.supplies import standing, supplies
from reconcile.audit.bill.judge import Judge
from reconcile.audit.bill.payments import check_carried
from reconcile.audit.causes.replay import order_by_other_rows
from reconcile.audit.estimates.judge import judge_unproved
from reconcile.audit.estimates.verdicts import Estimates
from reconcile.audit.folded import Folded
from reconcile.audit.history import History
from reconcile.audit.judging import Scope
from reconcile.audit.money.follow import (
    follow_money,
    lone_rebills,
    squared_estimates,
    supplies_with,
    unbilled_periods,
)
from reconcile.audit.refunds import Item
from reconcile.audit.results import Found, Result, amended
from reconcile.audit.tables.settle import Tables
from reconcile.audit.usage.bills_stop import Stopped
from reconcile.audit.usage.check import Season, check_usage
from reconcile.core.months import Month
from reconcile.intake.bills.bill import Printing
from reconcile.intake.bills.columns import Slip
from reconcile.rating.library import Library


class Outcome(NamedTuple):
    """What the checks give besides findings."""

    controls: list[Control]
    estimates: Estimates
    stopped: list[Stopped]
    settled: list[Item]


class Stages:
    """`results` and `past` are the rows as they stand. They begin with their slips paired off."""

    def __init__(self, results: list[Result], past: list[Result], library: Library, scope: Scope) -> None:
        self.results, self.past, self._library, self._scope = results, past, library, scope
        self.by_supply = by_supply = list(supplies(self._all(), library.catalogue))
        self.stage(order_by_other_rows(results))
        self._swap(dict(lone_rebills(by_supply, self._all(), Judge(library, scope.only))))
        reversing = (result for result in self._all() if result.bill.slip_kind is Slip.REVERSAL)
        self._reversals = [r for supply in supplies_with(by_supply, reversing) for r in reversals_in(supply)]
        self.stage(*map(cancellations, self._reversals))
        self._swap(dict(squared_estimates(by_supply, self._all())))

    def _all(self) -> Iterator[Result]:
        return chain(self.past, self.results)

    def _swap(self, new: Mapping[Result, Result]) -> None:
        if new:
            self.results, self.past = ([new.get(r, r) for r in rows] for rows in (self.results, self.past))
            for supply in self.by_supply:
                if not new.keys().isdisjoint(supply):
                    supply[:] = [new.get(result, result) for result in supply]

    def stage(self, *checks: Iterable[Found]) -> None:
        self._swap(amended(chain(*checks)))

    def check(
        self,
        tables: Tables,
        months: set[Month],
        sums: RunningSums,
        season: Season | None,
        folded: Folded,
        history: History,
    ) -> Outcome:
        """The arguments are of the whole run. Without a `season`, these rows are all of it."""
        library, by_supply = self._library, self.by_supply
        totals = list(total_rows(self.results, sums))
        earlier = bills_by_month(result.bill for result in self.past) + history.quiet.bills_by_month()
        self.stage(
            (found for found, _ in totals),
            _each_supply(by_supply, months | busy_months(earlier)),
            check_invoices(self.past, library.catalogue, library.prices),
            check_invoices(self.results, library.catalogue, library.prices),
            _each_invoice(self.results, tables),
        )
        estimates = judge_unproved(self.results, library, self.past, folded.by_ruling)
        self.stage(estimates.findings)
        # After the estimates, so that a doubt about a usage changes nothing that is said of an amount.
        unusual, stopped = check_usage(by_supply, months, self._scope.contracts, history, season)
        self.stage(unusual)
        found, settled = follow_money(
            by_supply,
            list(self._all()),
            self._reversals,
            history,
            lambda r: judge_unproved(r, library).findings,
        )
        self.stage(found)
        self.stage(unbilled_periods(by_supply, self._all(), self._reversals, history))
        return Outcome([c for _, c in totals if c], estimates, stopped, settled)


def _each_supply(by_supply: list[list[Result]], months: set[Month]) -> Iterator[Found]:
    for supply in by_supply:
        if len(supply) == 1 and supply[0].bill.carried_late_charge is None:
            continue
        bills = standing(supply)
        if len(bills) > 1:
            yield from check_continuity(bills, months)
            if bills[0].bill.printing.mixed_total:
                yield from check_other_items(bills)
        yield from check_carried(bills)


def _each_invoice(results: list[Result], tables: Tables) -> Iterator[Found]:
    invoices = {table.printing: table.invoice for table in tables.values() if table.invoice}
    rows: defaultdict[Printing, list[Result]] = defaultdict(list)
    for result in results if invoices else ():
        rows[result.bill.printing].append(result)
    for printing, made_up in invoices.items():
        yield from check_invoice_totals(rows[printing], made_up)
