"""One part of a large run: all the rows of some of its customers.

Each part is surveyed for what the checks must know of the whole run, and then sifted. Customers with
nothing to say are folded into sums. The others are kept, and audited together like any small run.

Most runs are one month, with one row for nearly every customer. The whole run can say only one thing
against a lone faultless row: that its bills stop. So such a part is sifted as it is surveyed, and that
stands unless the surveys together show that supplies may have stopped.
"""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from reconcile.audit.across.continuity import bills_by_month
from reconcile.audit.across.controls import RunningSums
from reconcile.audit.across.supplies import padded_twins
from reconcile.audit.contracts.coverage import coverage
from reconcile.audit.folded import Folded, may_be_folded
from reconcile.audit.history import History
from reconcile.audit.judging import Judging, Scope
from reconcile.audit.money.slips import with_rebills
from reconcile.audit.results import Result
from reconcile.audit.stages import Stages
from reconcile.audit.tables.settle import Tables
from reconcile.audit.usage.check import Season, season_of
from reconcile.core.months import Month
from reconcile.intake.bills.bill import Bill
from reconcile.rating.library import Library

Customers = set[str | None]
# Each bill's result, and the customers who must be kept.
Sifting = tuple[list[Result], Customers]
# A part is sifted at once if no more than one row in so many shares its customer with another.
_FEW_REPEAT = 50


class Survey(NamedTuple):
    months: Counter[Month]
    season: Season
    # Those who are already known to have something to say.
    kept: Customers


class Sieve:
    def __init__(self, library: Library, scope: Scope) -> None:
        self._library, self._scope, self._judging = library, scope, Judging(library, scope)

    def _stages(self, bills: list[Bill], tables: Tables) -> Stages:
        judged = self._judging(next(with_rebills([bills])), lambda _: None, tables)
        return Stages(judged.results, [], self._library, self._scope)

    def survey(self, bills: list[Bill], tables: Tables) -> tuple[Survey, Sifting | None]:
        rows, contracts = self._stages(bills, tables), self._scope.contracts
        months = bills_by_month(result.bill for result in rows.results)
        survey = Survey(months, season_of(rows.by_supply, contracts), _with_a_say(rows.results))
        repeated = {id_: n for id_, n in Counter(bill.customer_id for bill in bills).items() if n > 1}
        if contracts or _FEW_REPEAT * sum(repeated.values()) > len(bills):
            return survey, None
        results, kept = self._sift(rows, tables, set(), season_of([], None))
        return survey, (results, kept.union(repeated))

    def sift(self, bills: list[Bill], tables: Tables, months: set[Month], season: Season) -> Sifting:
        return self._sift(self._stages(bills, tables), tables, months, season)

    def _sift(self, rows: Stages, tables: Tables, months: set[Month], season: Season) -> Sifting:
        rows.check(tables, months, RunningSums(), season, Folded(), History())
        return rows.results, _with_a_say(rows.results) | self._in_coverage(rows.results, months)

    def _in_coverage(self, results: list[Result], months: set[Month]) -> Customers:
        if self._scope.contracts is None:
            return set()
        register = self._scope.contracts.among({result.bill.customer_id for result in results})
        found = coverage(register, results, months, self._scope.only)
        listed = [*(own for own, _ in found.unbilled), *(old for old, _, _ in found.switches)]
        return {*(r.bill.customer_id for r in found.unlisted), *(c.contract.customer_id for c in listed)}


def _with_a_say(results: list[Result]) -> Customers:
    return {result.bill.customer_id for result in results if not may_be_folded(result)}


def twins_among(customers: Collection[str | None]) -> Customers:
    """Ids that differ only by leading zeros share a part, and are kept for the notice about them."""
    return {id_ for pair in padded_twins(customers) for id_ in pair}
