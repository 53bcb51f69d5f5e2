"""Improves an account of the bills, a move at a time, while it describes them in fewer bits.

A fault that is found early may be the plainest part of another, or hold a part of one: a cap of 200 yen
beneath 22 yen more on every bill is first seen as a cap of 178. So each fault is taken out in turn. What its
bills then propose is put in its place, or on every bill with the other figures solved again beneath it.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from math import inf, log2

from reconcile.audit.causes import proposals
from reconcile.audit.causes.account import Account, Faults, is_standing
from reconcile.audit.causes.alike import Alike, Attempt, Fault, by_count, is_of_one_table
from reconcile.audit.causes.chance import CLOSE, LEAST_BILLS, surprise, ways_to_choose
from reconcile.audit.causes.changes import WHOLE_BILL, OtherFigure, OtherLimit, OtherRounding
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.solving import working
from reconcile.audit.causes.trying import Trier, in_turn
from reconcile.audit.causes.weighing import COLUMN, cost_of, table_of
from reconcile.audit.spread import spread
from reconcile.core.months import Month

# How many bills of each sort an account is judged on: to choose a move, and to confirm it.
_FEW, _MANY = 8, 60
_FINALISTS, _MOST_MOVES = 4, 8
# The bits of a bill that is left unexplained, besides those of its difference.
_LOST = 16
# Where so many bills are unexplained for each like them that fits, those fit by chance.
_STRAY = 12
# A move must save so many bits. Less is within the error of a sample.
_WORTH = 0.05

# Some bills, each with how many it stands for.
_Sample = dict[Alike, float]


@dataclass(frozen=True)
class _Reading:
    """What an account makes of a sample."""

    account: Account
    bits: float
    # The bills whose totals depend on each fault, with all the faults that they are taken to have.
    having: dict[Fault, dict[Alike, Faults]]
    # And those that each would have changed.
    lacking: dict[Fault, dict[Alike, Faults]]
    standing: Faults
    # The bills that it does not give.
    lost: Sequence[Alike] = ()

    @property
    def partial(self) -> Faults:
        return tuple(fault for fault in self.account.faults if fault not in self.standing)


class Refiner:
    def __init__(
        self, trier: Trier, bills: Iterable[Attempt], established: Collection[Fault], proved: set[Fault]
    ) -> None:
        """`bills` are the right and the wrong, each with what it is supposed to have so far.

        The `proved` faults spare no bill and have outlasted all that their bills propose. More are added.
        """
        self._proved = proved
        self._trier, self._established = trier, established
        sorts: defaultdict[Hashable, list[Alike]] = defaultdict(list)
        self._likeness: dict[Alike, Hashable] = {}
        for attempt in bills:
            like = attempt.bills.context.month, table_of(attempt)
            sorts[attempt.total == attempt.bills.billed, attempt.acting, like].append(attempt.bills)
            self._likeness[attempt.bills] = like, attempt.case.pricing.split is None
        self._few, self._many = (_sample(sorts.values(), size) for size in (_FEW, _MANY))
        # Those that would do about as well as each fault of the last account.
        self.rivals: defaultdict[Fault, list[Fault]] = defaultdict(list)

    def refined(self, account: Account, offered: Sequence[Fault] | None = None) -> Account:
        """Return the best account that moves lead to. They bring in only the `offered` faults, if any are."""
        now = self._read(account, self._few)
        for _ in range(_MOST_MOVES):
            near = self._near(now, offered)
            if not (better := self._confirmed(now, near)):
                self._note_rivals(now, near)
                self._proved.update(now.standing if offered is None else ())
                break
            account = Account(better.standing, better.partial)
            now = self._read(account, self._few)
        return account

    def _near(self, now: _Reading, offered: Sequence[Fault] | None) -> list[_Reading]:
        """Return the accounts one move away that are better or about as good, the best first."""
        found, limit = [], now.bits + CLOSE
        for account in dict.fromkeys(self._moves(now, offered)):
            if self._trier.is_spent:
                break
            if account != now.account and (other := self._read(account, self._few, limit)).bits <= limit:
                found.append(other)
        return sorted(found, key=lambda reading: reading.bits)

    def _confirmed(self, now: _Reading, near: Sequence[_Reading]) -> _Reading | None:
        finalists = [other.account for other in near[:_FINALISTS] if other.bits < now.bits - _WORTH]
        best = first = self._read(now.account, self._many) if finalists else now
        for account in finalists:
            other = self._read(account, self._many, best.bits)
            # A fault that spares no bill is not given up for a wider one. What it misses may have another.
            if other.bits < best.bits - _WORTH and len(other.partial) <= len(first.partial):
                best = other if self._keeps_its_bills(first, other) else best
        return None if best is first else best

    def _keeps_its_bills(self, now: _Reading, other: _Reading) -> bool:
        """Tell whether most bills that are given stay so. Another table's may be more, and fit by chance."""
        given = {bills for own in now.having.values() for bills in own if bills.billed != bills.right}
        weight = self._many.__getitem__
        return 3 * sum(map(weight, given.intersection(other.lost))) <= sum(map(weight, given))

    def _note_rivals(self, now: _Reading, near: Sequence[_Reading]) -> None:
        self.rivals.clear()
        for other in near:
            ours, theirs = set(now.account.faults), set(other.account.faults)
            for fault in ours - theirs:
                self.rivals[fault] += [rival for rival in other.account.faults if rival not in ours]

    def _read(self, account: Account, sample: _Sample, limit: float = inf) -> _Reading:
        """Return the bits of the slips, of which bills have each fault, and of the faults themselves."""
        trier, bits = self._trier, 0.0
        explained: dict[Alike, Faults] = {}
        for bills, weight in sample.items():
            if (faults := account.faults_on(bills, trier)) is None:
                bits += weight * _lost(bills)
            else:
                explained[bills] = faults
                bits += weight * COLUMN * trier.columns_left(faults, bills)
            if bits > limit:
                return _Reading(account, inf, {}, {}, ())
        for bills in self._by_chance(explained, sample):
            bits += sample[bills] * _lost(bills)
            del explained[bills]
        lost = [bills for bills in sample if bills not in explained]
        having: dict[Fault, dict[Alike, Faults]] = {fault: {} for fault in account.faults}
        lacking: dict[Fault, dict[Alike, Faults]] = {fault: {} for fault in account.faults}
        standing = []
        for fault in account.faults:
            has, lacks = defaultdict[Month, float](float), defaultdict[Month, float](float)
            for bills, faults in explained.items():
                if not trier.gives(account.toggled(faults, fault), bills):
                    (has if fault in faults else lacks)[bills.context.month] += sample[bills]
                    (having if fault in faults else lacking)[fault][bills] = faults
            if isinstance(fault, OtherLimit):
                # A limit that reaches bills which it does not give is moved too far.
                for bills in (b for b in lost if fault.may_reach(b.case)):
                    bits += sample[bills] * trier.bears_on([fault], Attempt(bills, bills.case))
            # A fault may begin or end with any month.
            bits += sum(_which(has[month], lacks[month]) for month in has)
            bits += cost_of(fault, list(having[fault]), fault in self._established) if has else _LOST
            standing += [fault] if is_standing(sum(has.values()), sum(lacks.values())) else []
            if bits > limit:
                break
        return _Reading(account, bits, having, lacking, tuple(standing), lost)

    def _by_chance(self, explained: Collection[Alike], sample: _Sample) -> list[Alike]:
        """Return the few wrong bills that an account gives, among many like them that it does not."""
        spare: defaultdict[Hashable, float] = defaultdict(float)
        for bills, weight in sample.items():
            spare[self._likeness[bills]] += _STRAY * weight if bills in explained else -weight
        return [b for b in explained if spare[self._likeness[b]] < 0 and b.billed != b.right]

    def _moves(self, now: _Reading, offered: Sequence[Fault] | None) -> Iterator[Account]:
        account = now.account
        for fault, own in now.having.items():
            rest = account.without(fault)
            yield rest
            yield self._solved_again(rest, rest.faults, now)
            wrong = {bills: faults for bills, faults in own.items() if bills.billed != bills.right}
            for other, is_in_place in self._instead(fault, wrong, now, offered):
                # A table's figure would not hit a known mistake's price by chance, whatever other tables do.
                if is_of_one_table(other) and isinstance(fault, MistakeKind) and not _is_rounding(fault):
                    continue
                if is_in_place:
                    yield rest.adding(other, fault in account.standing)
                yield self._solved_again(rest.adding(other, True), rest.without(other).faults, now)
            if offered is None and isinstance(fault, OtherFigure) and fault in now.standing:
                yield from self._divided(fault, now)
                yield from self._measured_again(fault, now)
            if offered is None and fault not in now.standing:
                if wrong:
                    below = [
                        self._trier.with_all(account.toggled(faults, fault), bills)[0]
                        for bills, faults in spread(list(wrong.items()), _FEW)
                    ]
                    yield from (rest.adding(other, False) for other in proposals.fewest_sen(below))
                # It may be on every bill, and another fault make up for it on some.
                some = spread(list(now.lacking[fault].items()), _FEW)
                beside = {bills: account.toggled(faults, fault) for bills, faults in some}
                for other in self._giving(beside, None):
                    yield account.adding(fault, True).adding(other, True)
        if offered is None:
            yield from self._merged(now)

    def _divided(self, fault: OtherFigure, now: _Reading) -> Iterator[Account]:
        """Yield the accounts with a known mistake and a figure in its place, if they give further bills.

        A discount that is rounded up beneath 100 yen more is, on all but a few bills, 99 yen more.
        """
        trier, rest, own = self._trier, now.account.without(fault), now.having[fault]
        some = spread(list(own), _FEW // 2)[:_FEW] if now.lost else []
        beside = {bills: now.account.toggled(own[bills], fault) for bills in some}
        # Totals show only the sum of two faults in a unit price.
        if not some or working(some[0].case).is_behind_unit_price(fault.spot):
            return
        for kind in trier.bearing_on([trier.with_all(f, bills)[0] for bills, f in beside.items()]):
            beneath = [trier.with_all(in_turn((*f, kind)), bills)[0] for bills, f in beside.items()]
            for spot in dict.fromkeys((fault.spot, WHOLE_BILL)):
                for other in islice(proposals.figures_at(spot, beneath), _FINALISTS):
                    both = rest.adding(kind, True).adding(other, True)
                    if any(trier.gives(in_turn(both.standing), bills) for bills in now.lost):
                        yield both

    def _measured_again(self, fault: OtherFigure, now: _Reading) -> Iterator[Account]:
        """Yield the accounts with the figure that the lost bills show without a known mistake.

        That mistake's bills then propose another. No discount and 200 yen less may be a cap of 200.
        """
        trier = self._trier
        for kind in (other for other in now.standing if isinstance(other, MistakeKind)):
            rest = now.account.without(fault).without(kind)
            lost = [trier.with_all(in_turn(rest.standing), bills)[0] for bills in now.lost]
            for other in proposals.commonest_at(fault.spot, lost)[:1]:
                again = rest.adding(other, True)
                if sum(trier.gives(in_turn(again.standing), bills) for bills in now.lost) >= LEAST_BILLS:
                    beside = dict.fromkeys(spread(list(now.having[kind]), _FEW), in_turn(again.standing))
                    yield from (again.adding(instead, True) for instead in self._giving(beside, None, kind))

    def _merged(self, now: _Reading) -> Iterator[Account]:
        """Yield the accounts with one fault for two."""
        for one, other in combinations(now.account.faults, 2):
            if _may_be_one(one, other):
                rest = now.account.without(one).without(other)
                beside = {
                    bills: tuple(f for f in faults if f in rest.faults)
                    for fault in (one, other)
                    for bills, faults in spread(list(now.having[fault].items()), _FEW)[:_FEW]
                }
                for both in self._giving(beside, None):
                    yield self._solved_again(rest.adding(both, one in now.standing), rest.faults, now)

    def _instead(
        self, fault: Fault, own: dict[Alike, Faults], now: _Reading, offered: Sequence[Fault] | None
    ) -> Iterator[tuple[Fault, bool]]:
        """Yield what gives most of a fault's bills, and whether it does so beside their other faults."""
        if fault not in now.standing and offered is None:
            yield fault, False
        elif isinstance(fault, MistakeKind) or (fault in self._proved and offered is None):
            return
        others = {bills: now.account.toggled(own[bills], fault) for bills in spread(list(own), _FEW)}
        standing = {bills: tuple(f for f in faults if f in now.standing) for bills, faults in others.items()}
        tried: list[dict[Alike, Faults]] = []
        plain: dict[Alike, Faults] = dict.fromkeys(others, ())
        for beside in (others, standing, plain):
            if beside not in tried:
                tried.append(beside)
                yield from ((f, beside is others) for f in self._giving(beside, offered, fault))

    def _giving(
        self, beside: Mapping[Alike, Faults], offered: Sequence[Fault] | None, besides: Fault | None = None
    ) -> list[Fault]:
        """Return the likeliest faults that give most of some bills, beside those that each has already."""
        attempts = [a for bills, faults in beside.items() for a in self._trier.with_all(faults, bills)]
        if not (wrong := [attempt for attempt in attempts if attempt.total != attempt.bills.billed]):
            return []
        proposed = dict.fromkeys(self._proposed(wrong) if offered is None else offered)
        given = {fault: self._given(fault, beside) for fault in proposed if fault != besides}
        fitting = [fault for fault, count in given.items() if 2 * count > len(beside)]
        fitting.sort(key=lambda f: cost_of(f, list(beside), f in self._established) - _LOST * given[f])
        return fitting[:_FINALISTS]

    def _given(self, fault: Fault, beside: Mapping[Alike, Faults]) -> int:
        return sum(self._trier.gives(in_turn((*faults, fault)), bills) for bills, faults in beside.items())

    def _proposed(self, attempts: Sequence[Attempt]) -> Iterator[Fault]:
        yield from self._trier.known(attempts)
        yield from self._established
        yield from proposals.other_limits(attempts, ())
        yield from proposals.other_figures(attempts, ())
        yield from proposals.other_roundings(attempts)

    def _solved_again(self, account: Account, faults: Faults, now: _Reading) -> Account:
        """Return an account with each of these faults in turn dropped, or solved given all the rest."""
        trier = self._trier
        for other in sorted(faults, key=lambda fault: -len(now.having[fault])):
            own, without = now.having[other], account.without(other)
            beside = {
                bills: tuple(f for f in without.faults if f in without.standing or f in own[bills])
                for bills in spread(list(own), 2 * _FEW)
            }
            left = {bills: faults for bills, faults in beside.items() if not trier.gives(faults, bills)}
            if _FEW * len(left) <= len(beside):
                account = without
            elif isinstance(other, OtherFigure):
                account = without.adding(self._solved(other, left), other in account.standing)
        return account

    def _solved(self, fault: OtherFigure, beside: Mapping[Alike, Faults]) -> Fault:
        """Return the figure at a fault's step that gives the most of some bills, and then the simplest."""
        if self._given(fault, beside) == len(beside):
            return fault
        attempts = [a for bills, own in beside.items() for a in self._trier.with_all(own, bills)]
        figures = dict.fromkeys((fault, *proposals.commonest_at(fault.spot, attempts)))
        return max(figures, key=lambda f: (self._given(f, beside), -cost_of(f, list(beside), False)))


def _may_be_one(one: Fault, other: Fault) -> bool:
    """Tell whether they are two roundings, or two figures: of all tables, or at one step of two tables."""
    if isinstance(one, OtherFigure) and isinstance(other, OtherFigure):
        is_of_all = not (is_of_one_table(one) or is_of_one_table(other))
        return is_of_all or one.spot.step == other.spot.step
    return _is_rounding(one) and _is_rounding(other)


def _is_rounding(fault: Fault) -> bool:
    return "rounding" in fault.code if isinstance(fault, MistakeKind) else isinstance(fault, OtherRounding)


def _lost(bills: Alike) -> float:
    return _LOST + surprise(bills.billed - bills.right)


def _which(has: float, lacks: float) -> float:
    """Return the bits of saying how many of the bills that a fault bears on have it, and which."""
    return ways_to_choose(has + lacks, has) + log2(1 + min(has, lacks))


def _sample(sorts: Iterable[Sequence[Alike]], size: int) -> _Sample:
    """Return some of each sort, the weightiest first, since one of those soon rules an account out."""
    weights: defaultdict[Alike, float] = defaultdict(float)
    for own in sorts:
        if len(own) <= size:
            weights |= {bills: bills.count for bills in own}
            continue
        chosen, count = by_count(own, size), sum(bills.count for bills in own)
        for bills in chosen:
            weights[bills] += count / len(chosen)
    return dict(sorted(weights.items(), key=lambda item: -item[1]))
