"""One audit: every row by itself, then the checks that need other rows, then the sums."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

from reconcile.audit.across.continuity import months_present
from reconcile.audit.across.controls import Control, RunningSums, sums_of
from reconcile.audit.across.supplies import lost_zeros
from reconcile.audit.cautions import doubt_our_rates, invented_in, old_editions, old_prices, unknown_options
from reconcile.audit.contracts.coverage import Coverage, coverage
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.folded import Folded, options_held
from reconcile.audit.history import Earlier, History, Quiet, history_of, judged
from reconcile.audit.judging import Judging, Scope
from reconcile.audit.money.slips import with_rebills
from reconcile.audit.refunds import Item, all_items
from reconcile.audit.results import Result
from reconcile.audit.stages import Stages
from reconcile.audit.tables.settle import Tables
from reconcile.audit.totals import Totals, add_up, sides_used
from reconcile.audit.usage.bills_stop import Stopped
from reconcile.audit.usage.check import Season
from reconcile.audit.verdict import Verdict, checks_not_run, verdict_of
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.intake.bills.bill import Bill
from reconcile.rating.library import Library


class Rest(NamedTuple):
    """What is known of a whole large run, when only the bills that it kept are audited."""

    tables: Tables
    months: set[Month]
    season: Season
    sums: RunningSums
    folded: Folded


@dataclass(frozen=True)
class Audit:
    library: Library
    # Every row, except those that a large run has `folded`. The totals count both.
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
    folded: Folded = field(default_factory=Folded)
    # Columns under headers of their own that were found to be items of a total: each a file and a header.
    counted: frozenset[tuple[str, str]] = frozenset()

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self)


def audit(
    bills: list[Bill],
    library: Library,
    scope: Scope,
    progress: Callable[[float], None],
    earlier: Sequence[Earlier] = (),
    rest: Rest | None = None,
    quiet: Quiet | None = None,
) -> Audit:
    catalogue, contracts, folded = library.catalogue, scope.contracts, rest.folded if rest else Folded()
    *books, rebilled = with_rebills([*(part.bills for part in earlier), bills])
    # The screen has judged the bills already, which holds unless a slip has since become a rebill.
    screened = quiet.own if quiet and rebilled is bills else None
    bills = rebilled
    earlier = [part._replace(bills=own) for part, own in zip(earlier, books, strict=True)]
    results, tables, notices = screened or Judging(library, scope)(
        bills, progress, rest.tables if rest else None
    )
    history = history_of(earlier, quiet)
    past = [
        result for part in earlier for result in judged(part, catalogue, scope.only, lambda _: progress(1))
    ]

    rows = Stages(results, past, library, scope)
    months = rest.months if rest else months_present(result.bill for result in rows.results)
    sums, season = (rest.sums, rest.season) if rest else (sums_of(bills), None)
    outcome = rows.check(tables, months, sums, season, folded, history)
    warnings, doubts = doubt_our_rates(rows.results, folded, catalogue)
    rows.stage(doubts)
    results, past = rows.results, rows.past

    totals = add_up(results, folded)
    warnings += outcome.estimates.doubts
    warnings += invented_in(side for side, _ in sides_used(totals))
    warnings += unknown_options(options_held(results) | folded.options, catalogue)
    warnings += [
        problem
        for listed in (contracts.nameless if contracts else ())
        for problem in listed.contract.problems
    ]
    notices += [*old_prices(totals, library.prices), *old_editions(totals, catalogue)]
    warnings += lost_zeros(
        {result.bill.customer_id for result in results} | set(contracts.by_customer if contracts else ())
    )
    if contracts and folded.listed:
        contracts = contracts.among(id_ for id_ in contracts.by_customer if id_ not in folded.listed)
    return Audit(
        library,
        results,
        totals,
        [*_ledger_controls(results, totals, folded, scope), *outcome.controls],
        outcome.estimates.learnt,
        coverage(contracts, results, months, scope.only, past) if contracts else None,
        [*(table.not_run for table in tables.values() if table.not_run), *checks_not_run(results, folded)],
        warnings,
        notices,
        stopped=outcome.stopped,
        history=replace(history, results=past),
        items=all_items(chain(past, results), outcome.settled, history),
        folded=folded,
        counted=frozenset(column for table in tables.values() for column in table.counted),
    )


def _ledger_controls(
    results: list[Result], totals: Totals, folded: Folded, scope: Scope
) -> Iterator[Control]:
    if scope.control_count is not None:
        yield Control(msg("summary.control-count"), scope.control_count, totals.bills.rows, from_ledger=True)
    if (stated := scope.control_total) is not None:
        # The books may hold the column as it stands, where that is more or less than the gas charge.
        as_shown = folded.stated + sum(result.bill.stated_total or 0 for result in results if result.is_bill)
        found = stated if stated == as_shown else totals.bills.billed
        yield Control(msg("summary.control-total"), stated, found, from_ledger=True)
