"""One audit: every row by itself, then the checks that need other rows, then the sums."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

from reconcile.audit.across.continuity import check_continuity, months_present
from reconcile.audit.across.controls import Control, total_rows
from reconcile.audit.across.invoice_tax import check_invoices
from reconcile.audit.across.invoice_total import InvoiceSum, check_invoice_totals
from reconcile.audit.across.other_items import check_other_items
from reconcile.audit.across.reversals import cancellations, reversals_in, settled_by
from reconcile.audit.across.supplies import lost_zeros, standing, supplies
from reconcile.audit.bill.judge import Judge
from reconcile.audit.bill.payments import check_carried
from reconcile.audit.causes.replay import order_by_other_rows
from reconcile.audit.cautions import doubt_our_rates, invented_in, old_editions, old_prices, unknown_options
from reconcile.audit.contracts.coverage import Coverage, coverage
from reconcile.audit.contracts.judge import ContractJudge
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.estimates.judge import judge_unproved
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.history import Earlier, History, history_of, known_to
from reconcile.audit.money.follow import follow_money, lone_rebills, squared_estimates, supplies_with
from reconcile.audit.money.slips import with_rebills
from reconcile.audit.refunds import Item, all_items
from reconcile.audit.results import Found, Result, amended
from reconcile.audit.tables.naming import Namer, Naming
from reconcile.audit.tables.settle import SettledTables, settle_tables
from reconcile.audit.totals import Totals, add_up, sides_used
from reconcile.audit.usage.bills_stop import Stopped
from reconcile.audit.usage.check import check_usage
from reconcile.audit.verdict import Obstacle, Verdict, checks_not_run, verdict_of
from reconcile.core.exact import Amount
from reconcile.core.findings import REVIEW
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.intake.bills.bill import Bill, Printing
from reconcile.intake.bills.columns import Slip
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import Catalogue, TariffRef

_BETWEEN_REPORTS = 4096


class Scope(NamedTuple):
    """What the user says of a run, beside its bills."""

    default: TariffRef | None = None
    only: Collection[TariffRef] = ()
    contracts: ContractRegister | None = None
    control_total: Amount | None = None
    control_count: int | None = None


@dataclass(frozen=True)
class Audit:
    library: Library
    results: list[Result]
    totals: Totals
    controls: list[Control]
    # The rates that the bills which could not be proved were held against.
    learnt: list[Learnt]
    coverage: Coverage | None
    not_run: list[Message]
    # Warnings cast doubt on the results, and come before them. Notices are for information.
    warnings: list[Message]
    notices: list[Message]
    # Parts of the inputs that may hold bills, and were not read.
    left_out: Sequence[Message] = ()
    history: History = field(default_factory=History)
    # What is to be refunded or billed, the history's included, and what this run's rows have settled.
    items: Sequence[Item] = ()
    # The user chose one sheet among several of bills.
    is_partial: bool = False
    # Supplies whose last bill is in the history, so that no row of this run can say that their bills stop.
    stopped: Sequence[Stopped] = ()

    @property
    def verdict(self) -> Verdict:
        verdict = verdict_of(self.totals, self.controls, self.coverage, self.not_run, len(self.left_out))
        if self.stopped:
            stopped = Obstacle(msg("usage.verdict-stopped", count=len(self.stopped)), REVIEW)
            verdict = replace(verdict, obstacles=(*verdict.obstacles, stopped))
        return replace(verdict, partial=True) if self.is_partial else verdict


def audit(
    bills: list[Bill],
    library: Library,
    scope: Scope,
    progress: Callable[[float], None],
    earlier: Sequence[Earlier] = (),
) -> Audit:
    """In stages. A check sees what earlier stages found, and nothing that its own stage finds."""
    catalogue, contracts = library.catalogue, scope.contracts
    *books, bills = with_rebills([*(part.bills for part in earlier), bills])
    earlier = [part._replace(bills=own) for part, own in zip(earlier, books, strict=True)]
    results, tables, notices = _each_by_itself(bills, library, scope, progress)
    history = history_of(earlier)
    past = [result for part in earlier for result in _judged(part, scope, catalogue, progress)]
    by_supply = list(supplies(chain(past, results), catalogue))

    def swap(new: Mapping[Result, Result]) -> None:
        nonlocal results, past
        if new:
            results, past = ([new.get(result, result) for result in rows] for rows in (results, past))
            for supply in by_supply:
                if not new.keys().isdisjoint(supply):
                    supply[:] = [new.get(result, result) for result in supply]

    def stage(*checks: Iterable[Found]) -> None:
        swap(amended(chain(*checks)))

    stage(order_by_other_rows(results))
    swap(dict(lone_rebills(by_supply, chain(past, results), Judge(library, scope.only))))
    reversing = (result for result in chain(past, results) if result.bill.slip_kind is Slip.REVERSAL)
    reversals = [found for supply in supplies_with(by_supply, reversing) for found in reversals_in(supply)]
    stage(*map(cancellations, reversals))
    swap(dict(squared_estimates(by_supply, chain(past, results))))
    months, past_months = (months_present(result.bill for result in rows) for rows in (results, past))
    sums = list(total_rows(results))
    stage(
        (found for found, _ in sums),
        _each_supply(by_supply, months | past_months),
        check_invoices(past, catalogue, library.prices),
        check_invoices(results, catalogue, library.prices),
        _each_invoice(results, tables.invoices),
    )
    estimates = judge_unproved(results, library, past)
    stage(estimates.findings)

    def estimate(rows: list[Result]) -> Iterable[Found]:
        return judge_unproved(rows, library).findings

    # After the estimates, so that a doubt about a usage changes nothing that is said of an amount.
    unusual, stopped = check_usage(by_supply, months, contracts, history)
    stage(unusual)
    ledger = follow_money(by_supply, [*past, *results], history, estimate)
    settled = [*(item for reversal in reversals for item in settled_by(reversal, history)), *ledger.settled]
    stage(ledger.found)
    warnings, doubts = doubt_our_rates(results, catalogue)
    stage(doubts)

    totals = add_up(results)
    controls = [*_ledger_controls(results, totals, scope), *(control for _, control in sums if control)]
    warnings += estimates.doubts
    warnings += invented_in(side for side, _ in sides_used(totals))
    warnings += unknown_options(results, catalogue)
    warnings += [
        problem
        for listed in (contracts.nameless if contracts else ())
        for problem in listed.contract.problems
    ]
    notices += [*old_prices(totals, library.prices), *old_editions(totals, catalogue)]
    notices += lost_zeros(
        {result.bill.customer_id for result in results} | set(contracts.by_customer if contracts else ())
    )
    return Audit(
        library,
        results,
        totals,
        controls,
        estimates.learnt,
        coverage(contracts, results, months, scope.only, past) if contracts else None,
        [*tables.not_run, *checks_not_run(results)],
        warnings,
        notices,
        stopped=stopped,
        history=replace(history, results=past),
        items=all_items(chain(past, results), settled, history),
    )


def _judged(
    part: Earlier, scope: Scope, catalogue: Catalogue, progress: Callable[[float], None]
) -> list[Result]:
    own = Scope(part.default, scope.only or part.only, part.contracts)
    results = _each_by_itself(part.bills, part.library, own, lambda _: progress(1))[0]
    return [known_to(catalogue, result, part.library.catalogue) for result in results]


def _each_by_itself(
    bills: list[Bill], library: Library, scope: Scope, progress: Callable[[float], None]
) -> tuple[list[Result], SettledTables, list[Message]]:
    """The results; how each table's invoice total is made up; and what was decided on the way."""
    namer, plain = Namer(library, scope.default), Judge(library, scope.only)
    judge: Callable[[Bill, Naming], Result] = (
        ContractJudge(plain, scope.contracts) if scope.contracts else plain
    )
    names = namer(bills)
    tables = settle_tables(bills, _listed_names(bills, names, scope.contracts), library)
    results: list[Result] = []
    for first in range(0, len(bills), _BETWEEN_REPORTS):
        some = slice(first, first + _BETWEEN_REPORTS)
        results += map(judge, tables.bills[some], names[some])
        progress(len(results) / len(bills))
    return results, tables, [*namer.notices(), *tables.said]


def _listed_names(bills: list[Bill], names: list[Naming], contracts: ContractRegister | None) -> list[Naming]:
    """Where the export names no tariff, the contract list's latest serves to try a table's readings."""
    if contracts is None:
        return names
    listed = (contracts.by_customer.get(bill.customer_id) for bill in bills)
    return [named or (own[-1].tariff if own else None) for named, own in zip(names, listed, strict=True)]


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


def _each_invoice(results: list[Result], invoices: Mapping[Printing, InvoiceSum]) -> Iterator[Found]:
    tables: defaultdict[Printing, list[Result]] = defaultdict(list)
    for result in results if invoices else ():
        tables[result.bill.printing].append(result)
    for printing, made_up in invoices.items():
        yield from check_invoice_totals(tables[printing], made_up)


def _ledger_controls(results: list[Result], totals: Totals, scope: Scope) -> Iterator[Control]:
    if scope.control_count is not None:
        yield Control(msg("summary.control-count"), scope.control_count, totals.bills.rows, from_ledger=True)
    if (stated := scope.control_total) is not None:
        # The books may hold the column as it stands, where that is more or less than the gas charge.
        as_shown = sum(result.bill.stated_total or 0 for result in results if result.is_bill)
        found = stated if stated == as_shown else totals.bills.billed
        yield Control(msg("summary.control-total"), stated, found, from_ledger=True)
