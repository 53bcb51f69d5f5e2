"""What a comparison means for each supply: what it gains or loses, and its cheapest plan."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from reconcile.analysis.bills import AnalysedSupply
from reconcile.analysis.compare import Compared, Outcome, Sums, Target, sums_by
from reconcile.analysis.prices import Price, weakest
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, Number
from reconcile.core.findings import Basis
from reconcile.core.text import company_key
from reconcile.tariff.terms import Condition, Edition

# A supply's change as a percentage of what it pays without the change. Each band includes its limit.
BAND_LIMITS = (1, 3, 5, 10)
_YEAR = 12


class Band(NamedTuple):
    """`step` counts bands outwards from 0, which is no change: negative for those who pay less."""

    step: int
    supplies: int
    yen: Amount


def bands(outcome: Outcome, supplies: Iterable[AnalysedSupply]) -> list[Band]:
    place = {result: at for at, supply in enumerate(supplies) for result in supply.bills}
    found: defaultdict[int, list[Amount]] = defaultdict(list)
    for sums in sums_by(outcome.lines, lambda line: place[line.result]).values():
        before = Fraction(sums.own + sums.other - sums.effect) / 2
        size = abs(Fraction(sums.effect)) * 100
        step = 1 + sum(size > limit * before for limit in BAND_LIMITS) if sums.effect else 0
        found[-step if sums.effect < 0 else step].append(sums.effect)
    widest = len(BAND_LIMITS) + 1
    return [Band(step, len(found[step]), sum(found[step])) for step in range(-widest, widest + 1)]


class Requirement(NamedTuple):
    """`met` is None where the bills cannot show it."""

    condition: Condition
    value: Number | None
    met: bool | None


class Choice(NamedTuple):
    """Over the supply's bills that its own tariff and every one of `totals` can price."""

    supply: AnalysedSupply
    bills: list[Result]
    own: Amount
    totals: dict[Target, Amount]
    # None if nothing is cheaper than the contract that it has.
    cheapest: Target | None
    basis: Basis
    requirements: list[Requirement]
    # Set if the cheapest is another utility's, which may not serve the place.
    other_utility: str | None

    @property
    def saving(self) -> Amount:
        return self.own - self.totals[self.cheapest] if self.cheapest else 0

    @property
    def months(self) -> int:
        return len({result.month for result in self.bills})


def choices(lines: Iterable[Compared], supplies: Iterable[AnalysedSupply]) -> Iterator[Choice]:
    by_bill: defaultdict[Result, list[Compared]] = defaultdict(list)
    for line in lines:
        if line.target.tariff and line.prices:
            by_bill[line.result].append(line)
    for supply in supplies if by_bill else ():
        by_target: defaultdict[Target, list[Compared]] = defaultdict(list)
        for line in (line for result in supply.bills for line in by_bill.get(result, ())):
            by_target[line.target].append(line)
        if by_target:
            yield _choice(supply, list(by_target.values()))


def _choice(supply: AnalysedSupply, candidates: list[list[Compared]]) -> Choice:
    """A plan must not look cheap because some of its months have no price."""
    common: set[Result] = set()
    kept = []
    for lines in sorted(candidates, key=len, reverse=True):
        priced = {line.result for line in lines}
        if shared := (common or priced) & priced:
            common = shared
            kept += lines
    kept = [line for line in kept if line.result in common]
    sums: dict[Target, Sums] = sums_by(kept, lambda line: line.target)
    best = min(sums, key=lambda target: sums[target].other)
    bills = [result for result in supply.bills if result in common]
    basis = weakest(line.basis for line in kept if line.basis)
    totals = {target: found.other for target, found in sums.items()}
    if sums[best].other >= sums[best].own:
        return Choice(supply, bills, sums[best].own, totals, None, basis, [], None)
    last = [line for line in kept if line.target == best][-1]
    assert isinstance(last.own, Price) and isinstance(last.other, Price)
    now, then = last.own.amounts.case.edition, last.other.amounts.case.edition
    elsewhere = then.utility if company_key(then.utility) != company_key(now.utility) else None
    return Choice(supply, bills, sums[best].own, totals, best, basis, _requirements(then, bills), elsewhere)


def _requirements(edition: Edition, bills: Sequence[Result]) -> list[Requirement]:
    """Without a contracted annual volume, the last twelve months' usage stands for it."""
    particulars, last = bills[-1].bill.particulars, bills[-1].month
    year = [r for r in bills if last and r.month and last.since(r.month) < _YEAR]
    annual = particulars.contract_annual
    if annual is None and len({result.month for result in year}) == _YEAR:
        annual = sum(result.bill.volume or 0 for result in year)
    maximum = particulars.contract_max
    figures: dict[str | None, Number | None] = {
        "contract_max": maximum,
        "monthly_average": None if annual is None else annual // _YEAR,
        "annual_per_max": Fraction(annual) / Fraction(maximum) if annual is not None and maximum else None,
    }
    found = []
    for condition in edition.eligibility:
        value, met = figures.get(condition.figure), None
        if value is not None:
            met = (condition.at_least or 0) <= value <= (condition.at_most or value)
        found.append(Requirement(condition, value, None if condition.homes_exempt and not met else met))
    return found
