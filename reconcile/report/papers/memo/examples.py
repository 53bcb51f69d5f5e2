"""Chooses the bills to work: one of each contract, table and branch, and those nearest to each boundary."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.changeovers import Branch
from reconcile.audit.results import Result
from reconcile.core.exact import Number
from reconcile.core.findings import WRONG
from reconcile.core.messages import Message, msg
from reconcile.rating.case import Case
from reconcile.rating.price import price
from reconcile.rating.tables import Bounds

# A boundary's name, and how far a bill is from it.
_Distance = tuple[str, Number]


class Examples:
    def __init__(self) -> None:
        self._typical: dict[object, Result] = {}
        self._nearest: dict[tuple[object, str], tuple[Number, Result]] = {}

    def consider(self, result: Result, branch: Branch) -> None:
        assert result.amounts
        tables = (
            rate and (rate.table, rate.season) for rate in (result.amounts.old_rate, result.amounts.rate)
        )
        self._typical.setdefault((result.tariff, branch, *tables), result)
        for name, distance in _distances(result, branch):
            key = (branch.utility, branch.day), name
            if key not in self._nearest or distance < self._nearest[key][0]:
                self._nearest[key] = distance, result

    def chosen(self, causes: Sequence[RootCause]) -> dict[Result, list[Message]]:
        """Return each bill with the reasons for working it. Each root cause has one too."""
        found = {result: [msg("memo.why-typical")] for result in self._typical.values()}
        for (_, name), (_, result) in self._nearest.items():
            found.setdefault(result, []).append(msg(f"memo.why-{name}"))
        for number, cause in enumerate(causes, 1):
            if (wrong := cause.bills.with_status(WRONG)[0]).amounts:
                found.setdefault(wrong, []).append(msg("memo.why-cause", number=number))
        return found


def _distances(result: Result, branch: Branch) -> Iterator[_Distance]:
    assert result.ruling and result.amounts
    period, crossed, case = result.ruling.period, result.ruling.crossing, result.amounts.case
    if branch.kind == "before":
        yield "last-before", -period.end.toordinal()
    elif branch.kind == "after":
        yield "first-after", period.start.toordinal()
    elif crossed:
        if crossed.outcome == "earlier":
            yield "last-on-old", -period.end.toordinal()
        if crossed.old_days:
            yield "fewest-old-days", crossed.old_days
            yield "fewest-new-days", crossed.new_days
        if days := case.pricing.prorated_days:
            yield ("shortest", days) if days < case.edition.proration.month_days else ("longest", -days)
        yield "least-usage", case.volume
        yield "most-usage", -case.volume
        yield from _distances_of_case(case)


@lru_cache(maxsize=20_000)
def _distances_of_case(case: Case) -> list[_Distance]:
    found: list[_Distance] = []
    for side in price(case).charges.sides:
        if side.choice and isinstance(bounds := side.choice.detail, Bounds):
            measure = Fraction(side.choice.value)
            if bounds.up_to is not None:
                found.append(("below-limit", Fraction(bounds.up_to) - measure))
            if bounds.above is not None:
                found.append(("above-limit", measure - Fraction(bounds.above)))
        if case.pricing.split and side.usage.rounding:
            found.append(("most-rounded", -abs(Fraction(side.usage.expr.value) - Fraction(side.usage.value))))
    return found
