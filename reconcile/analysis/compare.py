"""The same usage on other tariffs, plans or editions."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import NamedTuple, TypeVar

from reconcile.analysis.bills import not_a_usage
from reconcile.analysis.learnt_rates import is_learnt
from reconcile.analysis.prices import PROVED, Price, as_billed, own_price, price_of, weakest
from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, Rounding
from reconcile.core.findings import Basis
from reconcile.core.messages import Message, msg
from reconcile.rating.library import Library
from reconcile.rating.price import total_for
from reconcile.rating.rate import unknown_table
from reconcile.rating.scenario import EditionsOn
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.terms import Edition

Key = TypeVar("Key", bound=Hashable)
_BETWEEN_REPORTS = 4096
_TO_LITRES = Rounding("half-up", 3)


class Target(NamedTuple):
    """Without a tariff it is each bill's own. Without a day, the edition is that of each bill's period."""

    typed: str
    tariff: TariffRef | None
    day: date | None

    def for_bill(self, own: TariffRef | None) -> TariffRef | None:
        keeps_plan = own and self.tariff == TariffRef(own.id)
        return own if keeps_plan else self.tariff or own


class Compared(NamedTuple):
    result: Result
    target: Target
    own: Price | Message
    other: Price | Message

    @property
    def prices(self) -> tuple[Price, Price] | None:
        own, other = self.own, self.other
        return (own, other) if isinstance(own, Price) and isinstance(other, Price) else None

    @property
    def basis(self) -> Basis | None:
        return weakest(price.basis for price in both) if (both := self.prices) else None

    @property
    def difference(self) -> Amount | None:
        return both[1].amounts.total - both[0].amounts.total if (both := self.prices) else None

    @property
    def looks_back(self) -> bool:
        """The alternative is an edition before the bill's own."""
        own, other = (_first_day(price.amounts.case.edition) for price in self.prices or ())
        return other < own

    @property
    def effect(self) -> Amount:
        """For a revision it is the later edition less the earlier, whichever of them the bill is on."""
        difference = self.difference or 0
        return -difference if self.target.tariff is None and self.looks_back else difference

    @property
    def reason(self) -> Message | None:
        return next((side for side in (self.own, self.other) if isinstance(side, Message)), None)


def _first_day(edition: Edition) -> date:
    return (edition.under_notice or edition).effective


def compare_bills(
    results: Sequence[Result], targets: Sequence[Target], library: Library, progress: Callable[[float], None]
) -> Iterator[Compared]:
    libraries = [EditionsOn(library, target.day) if target.day else library for target in targets]
    for at, result in enumerate(results):
        if at % _BETWEEN_REPORTS == 0:
            progress(at / len(results))
        if not result.is_bill:
            continue
        excluded = not_a_usage(result)
        own = excluded or _own(result)
        for target, scenario in zip(targets, libraries, strict=True):
            tariff = None if excluded else target.for_bill(result.tariff)
            if is_learnt(tariff):
                other: Price | Message = msg("compare.only-learnt", day=target.day)
            else:
                other = _on(result, tariff, scenario) if tariff else own
            yield Compared(result, target, own, other)


def _own(result: Result) -> Price | Message:
    """On its own tariff, or failing that at the unit prices that its month's bills show."""
    price = own_price(result)
    return price if isinstance(price, Price) else as_billed(result)


def _on(result: Result, tariff: TariffRef, library: Library) -> Price | Message:
    bill, rated = rate_bill(result.bill, tariff, library)
    if not any(missing.options for missing in rated.missing):
        return price_of(rated)
    # Nobody has said which of the other tariff's options the customer would take, so it is priced with none.
    known = bill.particulars
    bill = bill._replace(particulars=known._replace(options=known.options._replace(complete=True)))
    found = price_of(rate_bill(bill, tariff, library)[1])
    return found._replace(basis=Basis.ESTIMATE) if isinstance(found, Price) else found


@dataclass(slots=True)
class Sums:
    """Of bills that are priced on both sides."""

    bills: int = 0
    own: Amount = 0
    other: Amount = 0
    effect: Amount = 0

    def add(self, line: Compared, own: Price, other: Price) -> None:
        self.bills += 1
        self.own += own.amounts.total
        self.other += other.amounts.total
        self.effect += line.effect


def sums_by(lines: Iterable[Compared], key: Callable[[Compared], Key]) -> dict[Key, Sums]:
    sums: defaultdict[Key, Sums] = defaultdict(Sums)
    for line in lines:
        if both := line.prices:
            sums[key(line)].add(line, *both)
    return dict(sums)


class Outcome(NamedTuple):
    """One target's bills that are priced on both sides. Those on estimates make an outcome of their own."""

    target: Target
    proved: bool
    lines: list[Compared]
    sums: Sums


def outcomes(lines: Sequence[Compared], targets: Sequence[Target]) -> list[Outcome]:
    groups: defaultdict[tuple[Target, bool], list[Compared]] = defaultdict(list)
    for line in lines:
        if basis := line.basis:
            groups[line.target, basis in PROVED].append(line)
    keys = [(target, proved) for target in targets for proved in (True, False) if (target, proved) in groups]
    return [Outcome(*key, groups[key], sums_by(groups[key], lambda _: None)[None]) for key in keys]


def reasons(lines: Iterable[Compared]) -> Counter[tuple[Target, Message]]:
    return Counter((line.target, reason) for line in lines if (reason := line.reason))


def _heat(edition: Edition, catalogue: Catalogue) -> Amount | None:
    """MJ in a cubic metre, as far as the changeovers on either side of an edition state it."""
    day = _first_day(edition)
    stated = [(e.effective, e.changeover) for e in catalogue.editions[edition.id] if e.changeover]
    before = [terms.new_mj for since, terms in stated if terms.new_mj and since <= day]
    after = [terms.old_mj for since, terms in stated if terms.old_mj and since > day]
    return before[-1] if before else after[0] if after else None


def effect_at_equal_heat(lines: Iterable[Compared], catalogue: Catalogue) -> Amount | None:
    """Richer gas needs fewer cubic metres. None unless the calorific value differs for some bill."""
    effect: Amount = 0
    differs = False
    for line in lines:
        own, other = (price.amounts for price in line.prices or ())
        sides, heat = own.case.pricing.sides, _heat(other.case.edition, catalogue)
        heats = [_heat(side.edition, catalogue) for side in sides]
        if not heat or all(value in (None, heat) for value in heats):
            effect += line.effect
            continue
        volumes = (
            [own.figures["usage_old"], own.figures["usage_new"]] if len(sides) > 1 else [own.case.volume]
        )
        energy = sum(Fraction(v) * Fraction(mj or heat) for v, mj in zip(volumes, heats, strict=True))
        case = other.case._replace(volume=_TO_LITRES.apply(energy / Fraction(heat)))
        if unknown_table(case):
            return None
        total = total_for(case)
        effect += own.total - total if line.looks_back else total - own.total
        differs = True
    return effect if differs else None
