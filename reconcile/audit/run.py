"""One audit: every row by itself, then the checks that need other rows, then the sums."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.cautions import old_editions, old_prices, unknown_options
from reconcile.audit.check import run_checks
from reconcile.audit.checks.bills_stop import Stopped, stopped_supplies
from reconcile.audit.checks.most_differ import doubts_about_our_rates
from reconcile.audit.checks.payments import books_of
from reconcile.audit.checks.same_place import parallel_meters
from reconcile.audit.checks.settlements import follow_money
from reconcile.audit.checks.shared_cause import root_causes
from reconcile.audit.checks.total_rows import Control, stated_totals
from reconcile.audit.checks.unproved import estimates_of
from reconcile.audit.contracts.register import Listed
from reconcile.audit.contracts.unlisted import UnlistedSupplies, unlisted_supplies
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.guesses import withhold_proof
from reconcile.audit.history import BillBook, History
from reconcile.audit.invented import invented_in
from reconcile.audit.judging import InterpretedRows, Scope
from reconcile.audit.ledgers import without_invoices
from reconcile.audit.missing_bills import MissingBills, missing_bills
from reconcile.audit.payments.discrepancies import Discrepancy, discrepancies
from reconcile.audit.refunds import Item, all_items
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.run_month import month_of_run
from reconcile.audit.skipped_months import SkippedMonths, skipped_months
from reconcile.audit.totals import Totals, add_up, sides_used
from reconcile.audit.verdict import Verdict, checks_not_run, verdict_of
from reconcile.books.claims import Claim, Settling
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.roles import Role
from reconcile.intake.bills.code_columns import CodeColumn
from reconcile.rating.library import Library

if TYPE_CHECKING:
    from reconcile.audit.contracts.coverage import Coverage
    from reconcile.audit.payments.keeping import KeptBooks
    from reconcile.books.accounts import Account


@dataclass(frozen=True)
class Audit:
    library: Library
    results: BillRows
    # The one that most bills were read in.
    month: Month | None
    history: History
    totals: Totals
    controls: list[Control]
    # The rates that the bills which could not be proved were held against.
    learnt: list[Learnt]
    coverage: "Coverage | None"
    not_run: list[Message]
    # Warnings cast doubt on the results, and come before them. Notices are for information.
    warnings: list[Message]
    notices: list[Message]
    # Parts of the inputs that may hold bills, and were not read.
    left_out: Sequence[Message] = ()
    # What is to be refunded or billed, the history's included, and what this run's rows have settled.
    items: Sequence[Item] = ()
    # Every item that a later row has answered, those within the history too.
    answered: Sequence[Item] = ()
    # The faults that several bills share, the largest in yen first. A bill names its own in `cause_ids`.
    causes: Sequence[RootCause] = ()
    # The user chose one sheet among several of bills.
    is_partial: bool = False
    # Supplies whose last bill is in the history, so that no row of this run can say that their bills stop.
    stopped: Sequence[Stopped] = ()
    missing: MissingBills | None = None
    skipped: SkippedMonths | None = None
    unlisted: UnlistedSupplies | None = None
    # Columns under headers of their own that were found to be items of a total: each a file and a header.
    counted: frozenset[tuple[str, str]] = frozenset()
    # None until a month has payments.
    books: "KeptBooks | None" = None
    discrepancies: Sequence[Discrepancy] = ()
    # The claims that money has answered, by their keys.
    settled: Mapping[str, Settling] = field(default_factory=dict)
    role: Role | None = None
    waive_below: Amount = 0

    def account_of(self, claim: Claim) -> "Account | None":
        """Return the account that a claim for a short or an over payment stands on."""
        return self.books.by_key.get(key) if self.books and (key := claim.account_key) else None

    @property
    def unbilled(self) -> list[tuple[Listed, Month]]:
        """Each contract with no bill in a month, unless it is one of the many that are `missing`."""
        many = set(self.missing.unbilled if self.missing else ())
        return [gap for gap in self.coverage.unbilled if gap not in many] if self.coverage else []

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self)


def audit(
    own: BillBook,
    interpreted: InterpretedRows,
    history: History,
    library: Library,
    scope: Scope,
    codes: Iterable[CodeColumn],
    progress: Callable[[float], None],
) -> Audit:
    """Run the checks on rows that have each been judged, and add up what they find."""
    run = RunFacts(own, interpreted, history, library, scope, codes)
    run_checks(run, progress)
    withhold_proof(run.with_history)
    rows, tables, catalogue, contracts = run.rows, run.tables.values(), library.catalogue, scope.contracts
    totals, estimates = add_up(rows), run.fact(estimates_of)
    items = all_items(rows, run.fact(follow_money).settled, history)
    run.table.hold(item.result for item in items)
    books, settled = run.fact(books_of), cast(Mapping[str, Settling], {})
    if books or history.claims or any(item.decision for item in items):
        from reconcile.audit.payments.settling import settle_items  # A plain check does without it.

        settled = settle_items(run, books, items)
    covered = None
    if contracts:
        from reconcile.audit.contracts.coverage import coverage

        covered = coverage(contracts, rows, run.months, scope.only, history.results)
    stops, stated = run.fact(stopped_supplies), run.fact(stated_totals)
    differing = discrepancies(books, run.table) if books else []
    if books and differing:
        from reconcile.audit.payments.unbilled import with_missing_bills

        stopped = ((stop.listed, stop.month) for stop in stops.singly)
        unbilled = [*(covered.unbilled if covered else ()), *stopped]
        differing = list(with_missing_bills(differing, unbilled, books.matching))
    if not all(control.agrees for control in stated):
        from reconcile.audit.differing_totals import follow_totals

        of_totals, settled = follow_totals(run, items, settled)
        differing = [*of_totals, *differing]
    return Audit(
        library=library,
        results=rows,
        month=month_of_run(rows),
        history=history,
        totals=totals,
        controls=[*_ledger_controls(run, totals), *stated],
        learnt=estimates.learnt,
        not_run=[*checks_not_run(rows), *without_invoices(rows)],
        coverage=covered,
        warnings=[
            *run.fact(doubts_about_our_rates).warnings,
            *estimates.doubts,
            *invented_in(side for side, _ in sides_used(totals)),
            *unknown_options(rows, catalogue),
            *(
                fault
                for listed in (contracts.nameless if contracts else ())
                for fault in listed.contract.problems
            ),
        ],
        notices=[
            *interpreted.said,
            *old_prices(totals, library.prices),
            *old_editions(totals, catalogue),
            *parallel_meters(run),
        ],
        stopped=[stop for stop in stops.singly if history.holds(stop.last)],
        missing=missing_bills(stops.together, covered),
        skipped=skipped_months(rows, history.closed_months),
        unlisted=unlisted_supplies(contracts, rows) if contracts else None,
        items=items,
        answered=run.fact(follow_money).settled,
        books=books,
        discrepancies=differing,
        settled=settled,
        role=scope.role,
        waive_below=scope.waive_below,
        causes=run.fact(root_causes),
        counted=frozenset(column for table in tables for column in table.counted),
    )


def _ledger_controls(run: RunFacts, totals: Totals) -> Iterator[Control]:
    scope = run.scope
    if scope.control_count is None and scope.control_total is None:
        return
    # The ledger's figures may cover the whole export, with the bills that were closed already.
    rows, count, gas = run.rows, totals.bills.rows, totals.bills.billed
    closed = rows.where(
        rows.amounts(lambda amounts: amounts.errors and amounts.errors.non_record == "closed")
    )
    item = scope.reconciling

    def with_item(control: Control, difference: Amount) -> Control:
        name, by = item.named(control.name, difference, control.found), item.explains(difference)
        return Control(name, control.stated + by, control.found + by, from_ledger=True)

    if scope.control_count is not None:
        bills, name = scope.control_count - item.explains(item.bills), msg("summary.control-count")
        if closed and bills == count + len(closed):
            name, count = msg("summary.control-count-closed", count=len(closed)), count + len(closed)
        yield with_item(Control(name, bills, count), item.bills)
    if scope.control_total is not None:
        stated = scope.control_total - item.explains(item.yen)
        if closed and stated == gas + sum(closed.amounts(lambda amounts: amounts.total or 0)):
            total = Control(msg("summary.control-total-closed", count=len(closed)), stated, stated)
        else:
            total = _control_total(run, stated, gas)
        yield with_item(total, item.yen)


def _control_total(run: RunFacts, stated: Amount, gas: Amount) -> Control:
    """Hold the ledger's total against the gas charges and the invoices, and say which it is nearer to."""
    from reconcile.audit.payments.keeping import invoiced

    # The books may hold the column as it stands, where that is more or less than the gas charge.
    as_shown = sum(run.rows.bills().amounts(lambda amounts: amounts.stated_total or 0))
    has_items = any(table.items or table.layout.gives("invoice_total") for table in run.tables.values())
    accounts = list(invoiced(run)) if has_items else []
    invoices = sum(account.asked for account in accounts) if accounts else as_shown
    beyond = sum(total.stated - total.found for total in run.fact(stated_totals) if total.bill is not None)
    others = {invoices, invoices + beyond, as_shown, invoices - sum(a.arrears for a in accounts)} - {gas}
    if not others:
        return Control(msg("summary.control-total"), stated, gas, from_ledger=True)
    invoices = min(sorted(others), key=lambda total: magnitude(total - stated))
    key, found, other = "gas", gas, invoices
    if magnitude(invoices - stated) < magnitude(gas - stated):
        key, found, other = "invoices", invoices, gas
    name = msg(f"payments.control-of-{key}", other=other, by=magnitude(stated - other))
    return Control(name, stated, found, from_ledger=True)
