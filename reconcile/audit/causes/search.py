"""Takes one tariff's wrong bills together, and finds the faults that give them to the yen.

A few bills propose faults. Those are weighed on the few, the best on some more, and the winner on all.
The bills that it gives are set aside. The others are tried again, now also as having this fault and another.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from itertools import accumulate

from reconcile.audit.causes import pairs, proposals
from reconcile.audit.causes.alike import Alike, Attempt, Fault
from reconcile.audit.causes.chance import LEAST_AMONG_RIGHT, oddness
from reconcile.audit.causes.changes import OtherFigure, OtherLimit, OtherRounding, TableName
from reconcile.audit.causes.found import Found, is_rival, with_rivals
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.objections import testimony
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.causes.simplifying import Displacement, Simplifier
from reconcile.audit.causes.solving import places_of
from reconcile.audit.causes.trying import Trier
from reconcile.audit.causes.weighing import Candidate, Weighed, table_of
from reconcile.audit.spread import spread

# How many bills propose: at first, when those have no more to say, and at most, among very many slips.
_FEW, _MORE, _MOST = 12, 40, 150
# So many proposing bills in all are enough for any faults that can be found.
_EFFORT = 1200
# How many the best proposals are weighed on.
_SOME = 120
_FINALISTS = 5
# So many right bills tell all that more would: of a rival, or of where a fault is.
_AMPLE, _SPARED_FOR_EACH = 1000, 10
# A fault that misses so many bills for each that it gives may be chance; sooner, if it spares most.
_STRAY, _STRAY_IN_PART = 12, 3
# Another fault is a rival if it is less likely by no more than so many bits.
_CLOSE = 6
# Bills are tried with a second fault on top of so many, each of which has one bill in so many.
_MOST_BASES, _RAREST_BASE = 6, 50
_MOST_ATTEMPTS = 4
_MANY_KINDS = 4
# A fault is taken to be on every bill if it spares no more than one in so many, where two faults may cancel.
_CANCELLING = 30


def _count(attempts: Iterable[Attempt]) -> int:
    return sum(attempt.bills.count for attempt in attempts)


class Search:
    def __init__(
        self, replayer: Replayer, wrong: Sequence[Alike], right: Callable[[], Iterable[Alike]]
    ) -> None:
        self._replayer, self._wrong, self._gather_right = replayer, wrong, right
        self.trier = Trier(replayer)
        # The bills that are yet to be explained, each with what it may have so far, the likeliest first.
        self.open = {bills: [Attempt(bills, bills.case)] for bills in wrong}
        self.explained: dict[Alike, Attempt] = {}
        self.found: dict[Fault, Found] = {}
        # The faults on top of which others are looked for, each with whether it is on every bill.
        self._bases: dict[Fault, bool] = {}
        self._refused: set[Candidate] = set()
        self._has_reopened = False
        self._effort = 0
        self._established: Mapping[Fault, Found] = {}

    def run(self, established: Mapping[Fault, Found]) -> None:
        """Search. Faults that the utility's other bills have established are tried first, and need less."""
        self._established = established
        self._find_all(_FEW)
        if len(self.open) >= 2 * _FEW:
            self._find_all(_MORE)
        if 4 * _MORE <= len(self.open) < _count(self._right):
            self._find_all(min(max(2 * _MORE, len(self.open) // 5), _MOST))
        if len(self._bases) > 1:
            self._drop_needless()
        self._take_established()
        if self._bases:
            self._simplify(Simplifier.proposed)

    def finish(self, established: Mapping[Fault, Found]) -> None:
        """Try what has been established since the search ran, and settle each fault's rivals."""
        fresh = [fault for fault in established if fault not in self._established and fault not in self.found]
        self._established = established
        if fresh:
            self._simplify(lambda _: fresh)
            self._take_established()
        for fault, given in self._simplifier().given.items():
            self.found[fault] = with_rivals(
                fault, self.found[fault], established.get(fault), given, self.trier
            )

    def established(self) -> dict[Fault, Found]:
        """Return the faults that are sure enough to be looked for on the utility's other bills."""
        return {
            fault: self.found[fault]
            for fault, given in self._simplifier().given.items()
            if fault not in self._established and _count(given) >= LEAST_AMONG_RIGHT
            if fault in self._bases or not isinstance(fault, MistakeKind)
            if not (isinstance(fault, OtherFigure) and oddness(fault))
        }

    def _take_established(self) -> None:
        while self._established and self.open:
            weighed = (self._weigh((fault,), self.open) for fault in self._established)
            fitting = [self._beside(w, _SOME) for w in weighed if w.given and w.is_beyond_chance]
            if not (fitting := [w for w in fitting if w.has_enough_bills]):
                return
            self._accept(_best_first(fitting))

    def _simplifier(self) -> Simplifier:
        dominant = [fault for fault in self._bases if self.found[fault].is_dominant]
        return Simplifier(self.trier, self.explained, self._settled, self._established, dominant)

    def _simplify(self, propose: Callable[[Simplifier], Iterable[Fault]]) -> None:
        self._use_fewer()
        changes = list(propose(self._simplifier()))
        for _ in range(_MOST_BASES):
            simplifier = self._simplifier()
            ranked = simplifier.displacements(changes)
            done = ((each, redone) for each in ranked[:_FINALISTS] if (redone := simplifier.redone(each)))
            if not (first := next(done, None)):
                return
            best, redone = first
            rivals = [d for d in ranked if d.displaced == best.displaced and d.saving >= best.saving - _CLOSE]
            self._displace(best, redone, [each.weighed for each in rivals if each is not best])
            changes = [each.weighed.candidate[0] for each in ranked if each is not best]

    def _displace(
        self, best: Displacement, redone: Mapping[Alike, Attempt | None], rivals: Sequence[Weighed]
    ) -> None:
        [change] = best.weighed.candidate
        having = [a for a in self.explained.values() if a.bills not in redone and change in a.faults]
        given = [*having, *filter(None, redone.values())]
        for bills in (*redone, *(attempt.bills for attempt in having)):
            del self.explained[bills]
        if standing := [self._bases.pop(fault) for fault in best.displaced if fault in self._bases]:
            self._bases[change] = self._bases.get(change, False) or any(standing)
        self._open_afresh([*self.open, *(bills for bills, attempt in redone.items() if not attempt)])
        more = self._weigh((change,), self.open)
        # Its bills are open for a moment, so that it is judged on all of them, like any other fault.
        self.open |= {attempt.bills: [self.trier.without([change], attempt)] for attempt in given}
        whole = self._beside(replace(more, given=[*given, *more.given], twins=rivals), _SOME)
        self.found.pop(change, None)
        self._record([whole])
        for attempt in whole.given:
            del self.open[attempt.bills]
        self.explained |= {a.bills: a for a in (*given, *map(self.trier.pruned, more.given))}
        self._use_fewer()

    def _use_fewer(self) -> None:
        for attempt in list(self._simplifier().with_fewer()):
            self.explained[attempt.bills] = attempt

    def _find_all(self, size: int) -> None:
        while sum(bills.count for bills in self.open) > 1 and self._effort < _EFFORT:
            if not (finalists := self._finalists(self._few(size))):
                return
            self._accept(finalists)

    def _few(self, size: int) -> list[Alike]:
        """Return some open bills of every sort, and the commonest, which are the plainest."""
        every = list(self.open)
        if len(every) < 2 * size:
            return every
        ends = list(accumulate(bills.count for bills in every))
        common = (every[bisect_right(ends, at)] for at in spread(range(ends[-1]), size))
        by_table: defaultdict[TableName, list[Alike]] = defaultdict(list)
        for bills in spread(every, _MOST * 4):
            by_table[table_of(self.open[bills][0])].append(bills)
        of_each = (bills for own in by_table.values() for bills in spread(own, size // 3))
        return list(dict.fromkeys((*common, *of_each)))

    @cached_property
    def _right(self) -> list[Attempt]:
        right = sorted(self._gather_right(), key=lambda bills: (bills.case.volume, bills.right))
        return [Attempt(bills, bills.case) for bills in right]

    def _settled(self, given: Iterable[Attempt]) -> list[Attempt]:
        """Return the bills of these ones' months that need no further fault: the right and the explained."""
        months = {attempt.bills.context.month for attempt in given}
        return [a for a in (*self._right, *self.explained.values()) if a.bills.context.month in months]

    def spared_by(self, fault: Fault) -> list[Alike]:
        """Return the bills, or enough of them, that a fault would have changed and that lack it."""
        given = [attempt for attempt in self.explained.values() if fault in attempt.faults]
        settled = [attempt for attempt in self._settled(given) if fault not in attempt.faults]
        if not isinstance(fault, OtherLimit):
            settled = spread(settled, max(_AMPLE, _SPARED_FOR_EACH * len(given)))
        others = self.trier.borne_on([fault], settled)
        standing = [other for other, is_standing in self._bases.items() if is_standing]
        if fault in standing and len(standing) > 1:
            others = [attempt for attempt in others if not self._cancel_out(standing, attempt)]
        return [attempt.bills for attempt in others]

    def _cancel_out(self, faults: Sequence[Fault], attempt: Attempt) -> bool:
        for fault in faults:
            attempt = attempt if fault in attempt.faults else self.trier.with_fault(fault, attempt)[0]
        return attempt.total == attempt.bills.billed

    def _weigh(self, candidate: Candidate, wrong: Iterable[Alike]) -> Weighed:
        given, missed, trier = [], [], self.trier
        for bills in wrong:
            attempts = self.open[bills]
            if fitting := next(filter(None, (trier.giving(candidate, a) for a in attempts)), None):
                given.append(fitting)
            elif trier.bears_on(candidate, attempts[0]):
                missed.append(attempts[0])
        standing = frozenset(fault for fault, is_standing in self._bases.items() if is_standing)
        before = self._established.get(candidate[0]) if len(candidate) == 1 else None
        return Weighed(
            candidate=candidate,
            given=given,
            missed=missed,
            standing=standing,
            is_established=before is not None,
            was_dominant=before is not None and before.is_dominant,
        )

    def _beside(self, weighed: Weighed, about: int, scale: float = 1) -> Weighed:
        """Return it with the number of settled bills that it would have changed, from about so many."""
        settled = self._settled(weighed.given)
        # A limit bears on too few bills for a sample to show them.
        tried = spread(settled, about) if not isinstance(weighed.candidate[0], OtherLimit) else settled
        spared = self.trier.borne_on(weighed.candidate, tried)
        count = _count(spared) * scale * _count(settled) / max(_count(tried), 1)
        return replace(weighed, spared=round(count), some_spared=spared)

    def _proposed(self, few: Sequence[Alike]) -> Iterator[Candidate]:
        yield from ((fault,) for fault in self._established)
        # A fault that spares some bills leaves any other to be seen by itself on those.
        attempts = [a for bills in few for a in self.open[bills] if all(map(self._bases.get, a.faults))]
        known: Counter[MistakeKind] = Counter()
        accounted_for = set()
        for attempt in attempts:
            bills = attempt.bills
            for match in self._replayer.matches(bills.figures, bills.context, attempt.case):
                known[match.kind] += bills.count
                if attempt.total == bills.right and not match.finding.objections:
                    accounted_for.add(bills)
        yield from ((kind,) for kind, count in known.items() if count > 1 and kind.may_be_shared)
        rest = [attempts[0] for attempts in self.open.values()]
        yield from ((change,) for change in proposals.other_limits(attempts, rest))
        # A figure that gives more bills than a known mistake does is proposed by those further bills.
        attempts = [attempt for attempt in attempts if attempt.bills not in accounted_for]
        yield from ((change,) for change in proposals.other_figures(attempts, rest))
        yield from ((change,) for change in proposals.other_roundings(attempts))
        printed: Counter[Candidate] = Counter()
        for attempt in attempts:
            printed.update(dict.fromkeys(proposals.printed_figures(attempt), attempt.bills.count))
        yield from (candidate for candidate, count in printed.items() if count > 1)

    def _finalists(self, few: Sequence[Alike]) -> list[Weighed]:
        """Return the likeliest fault that chance cannot give, weighed on all bills, and then its rivals."""
        self._effort += len(few)
        finalists = self._likeliest(self._proposed(few), few)
        if finalists and finalists[0].whole_tables and not finalists[0].is_odd:
            return finalists
        every = [attempts[0] for attempts in self.open.values()]
        if not pairs.is_systematic(every):
            return finalists
        both = self._likeliest(pairs.two_faults(every, self._replayer), few)
        if both and both[0].bills > max(_count(both[0].missed), finalists[0].bills if finalists else 0):
            return both
        # Among bills that some unknown calculation made, many a fault fits a few.
        for best in finalists[:1]:
            if (_STRAY if best.spared < best.bills else _STRAY_IN_PART) * best.bills > _count(best.missed):
                return finalists
        self._effort += _EFFORT // 3
        return []

    def _likeliest(self, proposed: Iterable[Candidate], few: Sequence[Alike]) -> list[Weighed]:
        candidates = [c for c in dict.fromkeys(proposed) if c not in self._refused]
        ranked = [weighed for c in candidates if (weighed := self._weigh(c, few)).bills > 1]
        share = sum(bills.count for bills in few) / sum(bills.count for bills in self.open)
        while ranked:
            most = max(weighed.bills for weighed in ranked)
            leading = [w for w in ranked if 3 * w.bills >= 2 * most or w.whole_tables]
            ranked = [weighed for weighed in ranked if weighed not in leading]
            if len(leading) > _FINALISTS:
                leading = _best_first(self._beside(weighed, _FEW * 2, share) for weighed in leading)
            chosen = [w for at, w in enumerate(leading) if at < _FINALISTS or w.is_known or w.is_limit]
            if finalists := self._confirmed([weighed.candidate for weighed in chosen], few):
                return finalists
        return []

    def _confirmed(self, candidates: Sequence[Candidate], few: Sequence[Alike]) -> list[Weighed]:
        some = list(dict.fromkeys((*few, *spread(list(self.open), _SOME))))
        share = sum(bills.count for bills in some) / sum(bills.count for bills in self.open)
        ranked = [self._weigh(candidate, some) for candidate in candidates]
        if len(some) == len(self.open):
            self._refused.update(weighed.candidate for weighed in ranked if not weighed.is_beyond_chance)
            ranked = [weighed for weighed in ranked if weighed.is_beyond_chance]
        ranked = _best_first(self._beside(weighed, _SOME, share) for weighed in ranked)
        while ranked:
            leading = _best_first([ranked[0], *self._widened(ranked[0], some, share)])[0]
            close = [w for w in ranked if w is not leading and abs(w.score - leading.score) <= _CLOSE]
            ranked = [weighed for weighed in ranked[1:] if weighed not in close]
            twins = [w for w in close if len(some) < len(self.open) and w.is_twin_of(leading)]
            close, finalists = [weighed for weighed in close if weighed not in twins], []
            for weighed in (leading, *close):
                whole = weighed if len(some) == len(self.open) else self._weigh(weighed.candidate, self.open)
                # Only the bills that it spares can tell it from a rival.
                whole = self._beside(whole, _AMPLE if close else _SOME)
                if whole.is_beyond_chance and whole.has_enough_bills and self._is_at_large(whole):
                    finalists.append(replace(whole, twins=twins) if weighed is leading else whole)
                else:
                    self._refused.add(whole.candidate)
            if finalists:
                return _best_first(finalists)
        return []

    def _is_at_large(self, weighed: Weighed) -> bool:
        """Tell whether a fault that spares most bills has usages like theirs, as one district's bills do.

        Where every bill of a few usages is wrong, some figure fits by chance, and the fault is another.
        """
        if weighed.is_known or weighed.is_limit or weighed.is_established:
            return True
        if weighed.spared <= max(weighed.bills, _SOME):
            return True
        own = {attempt.bills.case.volume for attempt in weighed.given}
        others = {attempt.bills.case.volume for attempt in self._settled(weighed.given)}
        return weighed.is_printed or 2 * len(own & others) >= len(own)

    def _widened(self, best: Weighed, some: Sequence[Alike], share: float) -> Iterator[Weighed]:
        """Yield the same change in other editions, tables or months, where that gives more bills."""
        fault, given = best.candidate[0], {attempt.bills for attempt in best.given}
        if len(best.candidate) > 1 or isinstance(fault, MistakeKind):
            return
        others = [bills for bills in some if bills not in given]
        for spot in fault.spot.widened():
            wider = (replace(fault, spot=spot),)
            if (spot.figure is not None or not best.is_limit) and self._weigh(wider, others).given:
                yield self._beside(self._weigh(wider, some), _SOME, share)

    def _accept(self, finalists: list[Weighed]) -> None:
        best = finalists[0]
        self._record(finalists)
        is_among_slips = self._are_slips(best.missed)
        is_reopening = not is_among_slips and self._hides_in_other_tables(best)
        reopened = [
            bills
            for bills, a in self.explained.items()
            if is_reopening and self.trier.bears_on(best.candidate, a)
        ]
        for attempt in best.given:
            del self.open[attempt.bills]
            self.explained[attempt.bills] = self.trier.pruned(attempt)
        if reopened:
            self._reopen(reopened)
        if len(self._bases) < _MOST_BASES and _RAREST_BASE * best.bills >= best.spared and not is_among_slips:
            is_standing = is_reopening or _CANCELLING * best.spared <= best.bills
            self._refused.clear()
            # Where it misses many, those may have another fault instead of it.
            may_be_instead = 4 * _count(best.missed) > best.bills or is_reopening
            for fault in best.candidate:
                self._bases[fault] = is_standing
                for bills, attempts in self.open.items():
                    self.open[bills] = self._on_top(fault, attempts, may_be_instead)

    def _record(self, finalists: Sequence[Weighed]) -> None:
        best = finalists[0]
        alike = [w for w in finalists[1:] if w.bills == best.bills and w.score >= best.score - _CLOSE]
        alike += best.twins
        for fault in best.candidate:
            instead = ((other, w.given) for w in alike if fault not in w.candidate for other in w.candidate)
            others = [(f, given) for f, given in instead if f not in best.candidate and is_rival(f, fault)]
            self.found[fault] = self.found.get(fault) or Found(
                rivals=tuple(others),
                is_approximate=(best.is_odd and not best.is_printed) or self._has_neighbour(fault, best),
                is_dominant=best.bills >= best.spared + _count(best.missed),
                is_printed=best.is_printed,
            )

    def _are_slips(self, attempts: Sequence[Attempt]) -> bool:
        """Tell whether most of these bills each have a known mistake of their own, of many kinds."""
        some = [attempt.bills for attempt in spread(attempts, 2 * _FEW)]
        own = [self._replayer.matches(bills.figures, bills.context, bills.case) for bills in some]
        kinds = {matches[0].kind.code for matches in own if matches}
        return 2 * sum(map(bool, own)) > len(own) and len(kinds) >= _MANY_KINDS

    def _hides_in_other_tables(self, best: Weighed) -> bool:
        """Tell whether all that a fault spares are other tables' bills, whose own fault may then hold it."""
        given, explained = (Counter(map(table_of, own)) for own in (best.given, self.explained.values()))
        right = [attempt for attempt in best.some_spared if not attempt.faults]
        own = {table for table, count in given.items() if 4 * count > min(explained[table], len(best.given))}
        beside = [attempt for attempt in best.some_spared if attempt.faults and table_of(attempt) in own]
        spared = _count(best.some_spared)
        is_hidden = _CANCELLING * _count(right) < spared and 4 * _count(beside) < spared
        return is_hidden and not self._has_reopened and not best.is_limit

    def _reopen(self, reopened: Sequence[Alike]) -> None:
        self._has_reopened = True
        for bills in reopened:
            del self.explained[bills]
        left = {fault for attempt in self.explained.values() for fault in attempt.faults}
        self._bases = {fault: is_standing for fault, is_standing in self._bases.items() if fault in left}
        self._open_afresh(bills for bills in self._wrong if bills not in self.explained)

    def _open_afresh(self, wrong: Iterable[Alike]) -> None:
        self.open = {bills: [Attempt(bills, bills.case)] for bills in wrong}
        for fault in self._bases:
            self.open = {bills: self._on_top(fault, own, True) for bills, own in self.open.items()}

    def _on_top(self, fault: Fault, attempts: list[Attempt], may_be_instead: bool) -> list[Attempt]:
        """Return a bill's attempts with a fault as well, and without it unless it is on every bill."""
        pairs = [(attempt, more) for attempt in attempts for more in self.trier.with_fault(fault, attempt)]
        changing = [more for attempt, more in pairs if more.total != attempt.total]
        if not self._bases[fault]:
            return [*attempts, *changing][:_MOST_ATTEMPTS]
        return [*(more for _, more in pairs), *(attempts if changing and may_be_instead else ())][
            :_MOST_ATTEMPTS
        ]

    def _drop_needless(self) -> None:
        """Drop each fault that only stood for some others together, and try those on the bills left."""
        given: dict[Fault, list[Alike]] = {fault: [] for fault in self.found}
        for bills, attempt in self.explained.items():
            for fault in attempt.faults:
                given[fault].append(bills)
        faults = [fault for fault in self._bases if given[fault]]
        for fault in sorted(self.found, key=lambda fault: len(given[fault])):
            others, some = [other for other in faults if other != fault], spread(given[fault], _FINALISTS)
            if isinstance(fault, MistakeKind) or not all(self.trier.by_any_of(others, b) for b in some):
                continue
            faults = others
            for bills in given[fault]:
                if self.explained.pop(bills, None):
                    self.open[bills] = [Attempt(bills, bills.case)]
        is_of_use = len(faults) > 1 and any(
            self.trier.by_any_of(faults, b) for b in spread(list(self.open), _MORE)
        )
        for bills in list(self.open) if is_of_use else ():
            if found := self.trier.by_any_of(faults, bills):
                del self.open[bills]
                self.explained[bills] = self.trier.pruned(found)

    def _has_neighbour(self, fault: Fault, best: Weighed) -> bool:
        if isinstance(fault, MistakeKind | OtherRounding):
            return False
        right = fault.spot.figure or 0
        step = Decimal(1).scaleb(-max(places_of(right), places_of(right + fault.by), 0))
        given = [attempt.bills for attempt in spread(best.given, _SOME)]
        for other in (replace(fault, by=fault.by + step), replace(fault, by=fault.by - step)):
            candidate = tuple(other if own is fault else own for own in best.candidate)
            if all(self._weigh(candidate, [bills]).given for bills in given):
                own, its = (
                    self._beside(replace(best, candidate=c), _SOME) for c in (best.candidate, candidate)
                )
                is_as_wide = not best.is_limit or self._weigh(candidate, self.open).bills >= best.bills
                if is_as_wide and its.spared <= own.spared:
                    return True
        return False

    def printed_on(self, bills: Alike) -> Attempt | None:
        """Return the figures that one bill's own row shows to be wrong, if they give all of it."""
        attempt = Attempt(bills, bills.case)
        for candidate in proposals.printed_figures(attempt):
            found = self.trier.giving(candidate, attempt)
            if found and not testimony(bills.figures, bills.case, found.case).unexplained:
                return found
        return None


def run_together(searches: Iterable[Search], established: dict[Fault, Found]) -> None:
    """Search one utility's contracts, the largest first, and add to the faults that are established."""
    ordered = sorted(searches, key=lambda search: -sum(bills.count for bills in search.open))
    for search in ordered:
        search.run(dict(established))
        established |= search.established()
    for search in ordered:
        own = search.established()
        search.finish({fault: found for fault, found in established.items() if fault not in own})


def _best_first(weighed: Iterable[Weighed]) -> list[Weighed]:
    return sorted(weighed, key=Weighed.rank, reverse=True)
