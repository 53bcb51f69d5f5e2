"""Takes one tariff's wrong bills together, and finds the faults that give them to the yen.

A few bills propose faults. Those are weighed on the few, the best on some more, and the winner on all.
It joins the account, which is then refined as a whole. The bills that are left are tried again on top of it.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache, cached_property
from itertools import chain

from reconcile.audit.causes import pairs, proposals
from reconcile.audit.causes.account import Account, is_standing
from reconcile.audit.causes.alike import Alike, Attempt, Fault, by_count, count_of
from reconcile.audit.causes.chance import CLOSE, LEAST_AMONG_RIGHT, oddness
from reconcile.audit.causes.changes import OtherFigure, OtherLimit, OtherRounding, TableName
from reconcile.audit.causes.completeness import in_patchwork, leaves_a_pattern
from reconcile.audit.causes.crowds import closest
from reconcile.audit.causes.found import Found, is_patch, is_rival, with_rivals
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.objections import testimony
from reconcile.audit.causes.refining import Refiner
from reconcile.audit.causes.replay import Replayer
from reconcile.audit.causes.solving import places_of
from reconcile.audit.causes.trying import Trier, in_turn
from reconcile.audit.causes.weighing import Candidate, Weighed, cost_of, table_of
from reconcile.audit.spread import spread
from reconcile.core.exact import Amount
from reconcile.core.months import Month

# How many bills propose: at first, and when those have no more to say.
_FEW, _MORE = 12, 40
# So many proposing bills in all are enough for any faults that can be found.
_EFFORT = 1200
# The next best proposals are given up once those that failed have been weighed on so many bills in all.
_MOST_WASTED = 8000
# How many the best proposals are weighed on.
_SOME = 120
_FINALISTS, _MOST_PAIRS = 5, 150
# So many right bills tell all that more would: of a rival, or of where a fault is.
_AMPLE, _LEAST_SPARED, _SPARED_FOR_EACH, _SPARED_IN_PLENTY = 1000, 300, 5, 20
# A fault that misses so many bills for each that it gives may be chance; sooner, if it spares most.
_STRAY, _STRAY_IN_PART = 12, 3
# So many faults may meet on a bill. A known mistake is one of them if it has one bill in so many.
_MOST_FAULTS, _RAREST = 7, 50
_MOST_ATTEMPTS = 4
_MANY_KINDS = 4
# One bill in so many may fit a fault, or fail to, by chance.
_BY_CHANCE = 30


class Search:
    def __init__(
        self, replayer: Replayer, wrong: Sequence[Alike], right: Callable[[], Iterable[Alike]]
    ) -> None:
        self._replayer, self._wrong, self._gather_right = replayer, wrong, right
        self.trier = Trier(replayer, len(wrong))
        # The bills that are yet to be explained, each with what it may have so far, the likeliest first.
        self.open = {bills: [Attempt(bills, bills.case)] for bills in wrong}
        self.explained: dict[Alike, Attempt] = {}
        self.found: dict[Fault, Found] = {}
        # The faults that may meet on a bill. The other ones that are found are too rare for that.
        self._account = Account()
        self._proved: set[Fault] = set()
        self._refused: set[Candidate] = set()
        self._effort = self._wasted = 0
        self._is_among_slips = False
        self._established: Mapping[Fault, Found] = {}

    def run(self, established: Mapping[Fault, Found]) -> None:
        """Search. Faults that the utility's other bills have established are tried first, and need less."""
        self._established = established
        every = [attempts[0] for attempts in self.open.values()]
        self._is_among_slips = self._are_slips(every)
        if self._is_among_slips:
            # One look at each bill then does for all the known mistakes, but a wrong table may be a limit.
            self._take((kind for kind in self.trier.known(every) if kind.code != "table"), 2 * _FEW)
        self._find_all(self._plainest)
        self._find_all(lambda: self._few(_FEW))
        if len(self.open) >= 2 * _FEW:
            self._find_all(lambda: self._few(_MORE))
        if len(self.open) >= 2 * _MORE:
            self._find_all(lambda: closest([attempts[0] for attempts in self.open.values()], _MORE))
        self._conclude()

    def _conclude(self) -> None:
        self._take(self._established)
        if self._account.faults and len(self.found) > 1:
            self._explain_afresh()

    def finish(self, established: Mapping[Fault, Found]) -> None:
        """Try what has been established since the search ran, and settle each fault's rivals."""
        fresh = [fault for fault in established if fault not in self._established and fault not in self.found]
        self._established = established
        if fresh:
            self._refine(fresh)
            self._conclude()
        having = self._given()
        patchwork = in_patchwork(having)
        left = [attempts[0] for attempts in self.open.values()]
        is_cut_short = self.trier.is_spent and bool(left)
        is_unknown = pairs.is_systematic([Attempt(bills, bills.case) for bills in self.open])
        for fault, given in having.items():
            found = with_rivals(fault, self.found[fault], established.get(fault), given, self.trier)
            if not found.is_printed:
                found = replace(
                    found,
                    is_approximate=found.is_approximate or is_patch(fault, having),
                    is_in_patchwork=fault in patchwork,
                    is_outnumbered=is_cut_short or (is_unknown and self._is_outnumbered(fault, given)),
                    leaves_a_pattern=self._leaves_a_pattern(fault, given, left),
                )
            self.found[fault] = found

    def _is_outnumbered(self, fault: Fault, given: Sequence[Attempt]) -> bool:
        left = [Attempt(bills, bills.case) for bills in self.open]
        # One table's figure may stand for a fault of all tables, which the others hide.
        if isinstance(fault, MistakeKind) and count_of(left) > count_of(given):
            left = self.trier.borne_on([fault], left)
        return count_of(left) > count_of(given)

    def _leaves_a_pattern(self, fault: Fault, given: Sequence[Attempt], left: Sequence[Attempt]) -> bool:
        # A known mistake has no figure to bend, unless it is as small as a rounding.
        if isinstance(fault, MistakeKind) and not fault.is_by_one_unit:
            return False
        months = {attempt.bills.context.month for attempt in given}
        # A bill with a known mistake of its own is accounted for.
        left = [a for a in left if a.bills.context.month in months and not self.trier.own_mistake(a.bills)]
        missed = [a for a in left if self.trier.bears_on([fault], self.trier.without(fault, a))]
        return bool(missed) and leaves_a_pattern(given, missed, self._settled(given))

    def established(self) -> dict[Fault, Found]:
        """Return the faults that are sure enough to be looked for on the utility's other bills."""
        return {
            fault: self.found[fault]
            for fault, given in self._given().items()
            if fault not in self._established and count_of(given) >= LEAST_AMONG_RIGHT
            if fault in self._account.faults or not isinstance(fault, MistakeKind)
            if not (isinstance(fault, OtherFigure) and oddness(fault))
        }

    def _given(self) -> dict[Fault, list[Attempt]]:
        given: dict[Fault, list[Attempt]] = {}
        for attempt in self.explained.values():
            for fault in attempt.faults:
                given.setdefault(fault, []).append(attempt)
        return given

    def _take(self, faults: Iterable[Fault], about: int = _SOME) -> None:
        """Accept those of these faults that the open bills bear out, the likeliest first."""
        left, is_fruitful = list(faults), True
        # One may stand out only when the others' bills are gone.
        while is_fruitful:
            waiting = _best_first(filter(None, (self._borne_out(fault, about) for fault in left)))
            account, is_fruitful = self._account, bool(waiting)
            for at, weighed in enumerate(waiting):
                if self._account != account or any(a.bills not in self.open for a in weighed.given):
                    continue
                self._accept([w for w in waiting[at:] if w.groups & weighed.groups])
                left.remove(weighed.candidate[0])

    def _borne_out(self, fault: Fault, about: int) -> Weighed | None:
        weighed = self._weigh((fault,), self.open)
        if not (weighed.given and weighed.is_beyond_chance):
            return None
        weighed = self._beside(weighed, about)
        return weighed if weighed.has_enough_bills else None

    def _refine(self, offered: Sequence[Fault] | None = None) -> None:
        before = self._account
        if not before.faults or self.trier.is_spent:
            return
        explained = (a for a in self.explained.values() if set(a.faults).issubset(before.faults))
        every = [*explained, *(attempts[0] for attempts in self.open.values())]
        refiner = Refiner(self.trier, [*every, *self._right_beside(every)], self._established, self._proved)
        self._account = refiner.refined(before, offered)
        if self._account == before:
            return
        self._explain_afresh(before)
        earlier = {fault: self.found.pop(fault).rivals for fault in before.faults}
        given = self._given()
        for fault in self._account.faults:
            rivals = [*(rival for rival, _ in earlier.get(fault, ())), *refiner.rivals[fault]]
            if fault in given:
                self._record_again(fault, given[fault], rivals)
            else:
                self._account = self._account.without(fault)
                self._suppose(list(self.open))

    def _explain_afresh(self, before: Account | None = None) -> None:
        """Give each bill the faults that its total depends on, or else the rare one that it had."""
        earlier, self.explained = self.explained, {}
        dropped = set(before.faults if before else ()).difference(self._account.faults)
        for bills in self._wrong:
            had = earlier.get(bills)
            attempt = self._account.explaining(bills, self.trier)
            if attempt := attempt or (had if had and dropped.isdisjoint(had.faults) else None):
                self.explained[bills] = attempt
        self._suppose([bills for bills in self._wrong if bills not in self.explained])

    def _suppose(self, wrong: Sequence[Alike]) -> None:
        """Open these bills, each with the standing faults, and with one fault more or less."""
        account = self._account
        # Where the standing faults miss many, those may have another fault instead of one of them.
        may_lack = 4 * sum(bills.count for bills in wrong) > count_of(self.explained.values())
        choices = [*account.departing(0), *account.departing(1)]
        choices = [own for own in choices if may_lack or len(own) >= len(account.standing)] or [()]
        self.open, self._refused = {}, set()
        for bills in wrong:
            attempts = (attempt for faults in choices for attempt in self.trier.with_all(faults, bills))
            by_total: dict[Amount, Attempt] = {}
            for attempt in attempts:
                by_total.setdefault(attempt.total, attempt)
            self.open[bills] = list(by_total.values())[:_MOST_ATTEMPTS]

    def _record_again(self, fault: Fault, given: list[Attempt], rivals: Iterable[Fault]) -> None:
        some = [self.trier.without(fault, attempt) for attempt in spread(given, _SOME)]
        missed = self.trier.borne_on(
            [fault], [self.trier.without(fault, own[0]) for own in self.open.values()]
        )
        whole = Weighed(candidate=(fault,), given=given, missed=missed, standing=frozenset())
        fitting = ((rival, [self.trier.giving([rival], a) for a in some]) for rival in dict.fromkeys(rivals))
        twins = [
            replace(whole, candidate=(f,), given=list(filter(None, own))) for f, own in fitting if all(own)
        ]
        self._record([self._beside(replace(whole, twins=twins), _SOME)])

    def _find_all(self, few: Callable[[], Sequence[Alike]]) -> None:
        while (
            sum(bills.count for bills in self.open) > 1 and self._effort < _EFFORT and not self.trier.is_spent
        ):
            if not ((proposing := few()) and (finalists := self._finalists(proposing))):
                return
            self._accept(finalists)

    def _plainest(self) -> list[Alike]:
        """Return the usual totals of some whole months' usages, where many open bills are split.

        Those are free of slips, of one district's faults and of a split's, which can be measured on top.
        """
        whole = [own[0] for bills, own in self.open.items() if not bills.case.pricing.split]
        if self._is_among_slips or _MANY_KINDS * len(whole) > (_MANY_KINDS - 1) * len(self.open):
            return []
        if not (whole and pairs.is_systematic(whole)):
            return []
        return [a.bills for own in pairs.by_table(whole)[:_MANY_KINDS] for a in spread(own, _FEW // 2)]

    def _few(self, size: int) -> list[Alike]:
        """Return some open bills of every sort, and the commonest, which are the plainest."""
        every = list(self.open)
        if len(every) < 2 * size:
            return every
        by_table: defaultdict[TableName, list[Alike]] = defaultdict(list)
        for bills in spread(every, _AMPLE):
            by_table[table_of(self.open[bills][0])].append(bills)
        of_each = (bills for own in by_table.values() for bills in spread(own, size // 3))
        return list(dict.fromkeys((*by_count(every, size), *of_each)))

    @cached_property
    def _right(self) -> Mapping[Month, list[Attempt]]:
        by_month: defaultdict[Month, list[Attempt]] = defaultdict(list)
        for bills in sorted(self._gather_right(), key=lambda bills: (bills.case.volume, bills.right)):
            by_month[bills.context.month].append(Attempt(bills, bills.case))
        return by_month

    def _right_beside(self, wrong: Iterable[Attempt]) -> list[Attempt]:
        months = sorted({attempt.bills.context.month for attempt in wrong})
        return list(chain.from_iterable(self._right[month] for month in months))

    def _settled(self, given: Sequence[Attempt]) -> list[Attempt]:
        """Return the bills of these ones' months that need no further fault: the right and the explained."""
        months = {attempt.bills.context.month for attempt in given}
        explained = (a for a in self.explained.values() if a.bills.context.month in months)
        return [*self._right_beside(given), *explained]

    def spared_by(self, fault: Fault) -> list[Alike]:
        """Return the bills, or enough of them, that a fault would have changed and that lack it."""
        given = [attempt for attempt in self.explained.values() if fault in attempt.faults]
        settled = [attempt for attempt in self._settled(given) if fault not in attempt.faults]
        enough = max(_LEAST_SPARED, min(_SPARED_FOR_EACH * len(given), 2 * _AMPLE))
        samples = (
            (settled,) if isinstance(fault, OtherLimit) else (spread(settled, n) for n in (_MORE, enough))
        )
        for tried in samples:
            if count_of(spared := self._lacking((fault,), tried)) >= _SPARED_IN_PLENTY * count_of(given):
                break
        return [attempt.bills for attempt in spared]

    def _lacking(self, faults: Candidate, settled: Sequence[Attempt]) -> list[Attempt]:
        """Return the bills that these faults would change, unless a standing one makes up for that."""
        if not self._account.faults:
            # Rare faults do not meet, so each is held against the plain bill, which has been tried already.
            settled = [Attempt(a.bills, a.bills.case) if a.faults else a for a in settled]
        borne = self.trier.borne_on(faults, settled)
        if not (others := [fault for fault in self._account.standing if fault not in faults]):
            return borne
        return [
            attempt
            for attempt in borne
            if not self.trier.gives(
                in_turn(dict.fromkeys((*others, *attempt.faults, *faults))), attempt.bills
            )
        ]

    def _weigh(self, candidate: Candidate, wrong: Iterable[Alike]) -> Weighed:
        given, missed = self.trier.sorted_out(candidate, map(self.open.__getitem__, wrong))
        standing = frozenset(self._account.standing)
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
        # A limit may bear on too few bills for a sample to show them.
        for tried in (spread(settled, about), spread(settled, 4 * about), settled):
            spared = self._lacking(
                weighed.candidate, [a for a in tried if weighed.candidate[0] not in a.faults]
            )
            if len(spared) >= LEAST_AMONG_RIGHT or not weighed.is_limit:
                break
        count = count_of(spared) * scale * count_of(settled) / max(count_of(tried), 1)
        return replace(weighed, spared=round(count))

    def _proposed(self, attempts: Sequence[Attempt]) -> Iterator[Candidate]:
        yield from ((fault,) for fault in self._established)
        yield from ((kind,) for kind in self.trier.known(attempts))
        accounted_for = {
            bills
            for bills in (attempt.bills for attempt in attempts if not attempt.acting)
            for match in self.trier.alone(bills)
            if not match.finding.objections
        }
        rest = [attempts[0] for attempts in self.open.values()]
        yield from ((change,) for change in proposals.other_limits(attempts, rest))
        # A figure that gives more bills than a known mistake does is proposed by those further bills.
        attempts = [attempt for attempt in attempts if attempt.bills not in accounted_for]
        # Bills that are tried both with a standing fault and without it would outvote each other.
        for faults in dict.fromkeys(attempt.faults for attempt in attempts):
            own = [attempt for attempt in attempts if attempt.faults == faults]
            yield from ((change,) for change in proposals.other_figures(own, rest))
        yield from ((change,) for change in proposals.other_roundings(attempts))
        printed: Counter[Candidate] = Counter()
        for attempt in attempts:
            printed.update(dict.fromkeys(proposals.printed_figures(attempt), attempt.bills.count))
        yield from (candidate for candidate, count in printed.items() if count > 1)

    def _finalists(self, few: Sequence[Alike]) -> list[Weighed]:
        """Return the likeliest fault that chance cannot give, weighed on all bills, and then its rivals."""
        self._effort += len(few)
        standing, attempts = set(self._account.standing), [a for bills in few for a in self.open[bills]]
        # A fault that spares some bills leaves another to be seen by itself, unless both are one district's.
        plain = [attempt for attempt in attempts if standing.issuperset(attempt.faults)]
        further = [attempt for attempt in attempts if not standing.issuperset(attempt.faults)]
        finalists = self._likeliest(self._proposed(plain), few)
        if further and not finalists:
            finalists = self._likeliest(self._proposed(further), few)
        if finalists and (finalists[0].is_clear or finalists[0].is_printed):
            return finalists
        every = [attempts[0] for attempts in self.open.values()]
        if not pairs.is_systematic(every):
            return finalists
        if not self._is_among_slips and (
            both := self._likeliest_pair(every, few, next(iter(finalists), None))
        ):
            return both
        # Among bills that some unknown calculation made, many a fault fits a few.
        for best in finalists[:1]:
            # Where nothing better has been found, the others may have faults of their own.
            is_wide = best.spared < best.bills or self._effort > _EFFORT // 3
            if (_STRAY if is_wide else _STRAY_IN_PART) * best.bills > count_of(best.missed):
                return finalists
        self._effort += _EFFORT // 3
        return []

    def _likeliest_pair(
        self, every: Sequence[Attempt], few: Sequence[Alike], alone: Weighed | None
    ) -> list[Weighed]:
        """Return two faults that together give clearly more than one does alone, and then their rivals.

        Some two figures fit most bills of any one table, so a pair that gives whole tables goes first.
        """
        given = alone.groups if alone else frozenset()
        best, least = list[Weighed](), (alone.bills if alone else 0) * (1 + 1 / _BY_CHANCE)
        for plain in pairs.stretches(every):
            if 4 * sum(attempt.bills in given for attempt in plain) >= 3 * len(plain):
                break
            if best and best[0].is_clear and best[0].groups.issuperset(a.bills for a in plain[1::2]):
                continue
            both = self._likeliest(_simplest(pairs.two_faults(plain, self._replayer), plain), few)
            # A third fault may be on the table that most bills have.
            if both and (
                both[0].bills > max(0 if both[0].is_clear else count_of(both[0].missed) / 2, least)
                or (both[0].is_clear and both[0].whole_tables > 1)
            ):
                best = max(best or both, both, key=lambda own: (own[0].whole_tables, own[0].bills))
            if best and (best[0].whole_tables > 1 or _BY_CHANCE * count_of(best[0].missed) < best[0].bills):
                break
            if not best and alone and alone.bills > count_of(alone.missed):
                break
        return best

    def _likeliest(self, proposed: Iterable[Candidate], few: Sequence[Alike]) -> list[Weighed]:
        candidates = [c for c in dict.fromkeys(proposed) if c not in self._refused]
        ranked = [weighed for c in candidates if (weighed := self._weigh(c, few)).bills > 1]
        ranked = [weighed for weighed in ranked if not weighed.has_idle_part]
        share = sum(bills.count for bills in few) / sum(bills.count for bills in self.open)
        self._wasted = 0
        while ranked and self._wasted < _MOST_WASTED:
            most = max(weighed.bills for weighed in ranked)
            leading = [w for w in ranked if 3 * w.bills >= 2 * most or w.whole_tables]
            ranked = [weighed for weighed in ranked if weighed not in leading]
            if len(leading) > _FINALISTS:
                leading = _best_first(self._beside(weighed, _FEW * 2, share) for weighed in leading)
            chosen = [w for at, w in enumerate(leading) if at < _FINALISTS or w.is_known or w.is_limit]
            if finalists := self._confirmed([weighed.candidate for weighed in chosen], few):
                return finalists
            # Those that were crowded out have their turn, if they give a table and not the same bills.
            failed = {weighed.groups for weighed in chosen}
            ranked += [w for w in leading if w.whole_tables and w.groups not in failed]
        return []

    def _confirmed(self, candidates: Sequence[Candidate], few: Sequence[Alike]) -> list[Weighed]:
        some = list(dict.fromkeys((*few, *spread(list(self.open), _SOME))))
        share = sum(bills.count for bills in some) / sum(bills.count for bills in self.open)
        ranked = [self._weigh(candidate, some) for candidate in candidates]
        if len(some) == len(self.open):
            self._refused.update(weighed.candidate for weighed in ranked if not weighed.is_beyond_chance)
            ranked = [weighed for weighed in ranked if weighed.is_beyond_chance]
        ranked = _best_first(self._beside(weighed, _SOME, share) for weighed in ranked)
        while ranked and self._wasted < _MOST_WASTED:
            leading = _best_first([ranked[0], *self._widened(ranked[0], some, share)])[0]
            close = [w for w in ranked if w is not leading and abs(w.score - leading.score) <= CLOSE]
            ranked = [weighed for weighed in ranked[1:] if weighed not in close]
            twins = [w for w in close if len(some) < len(self.open) and w.is_twin_of(leading)]
            close, finalists = [weighed for weighed in close if weighed not in twins], []
            for weighed in (leading, *close):
                whole = weighed if len(some) == len(self.open) else self._weigh(weighed.candidate, self.open)
                # Only the bills that it spares can tell it from a rival. Where those abound, some will do.
                is_rare = leading.spared > _BY_CHANCE * leading.bills
                whole = self._beside(whole, _AMPLE if close and not is_rare else _SOME)
                if whole.is_beyond_chance and whole.has_enough_bills and self._is_at_large(whole):
                    finalists.append(replace(whole, twins=twins) if weighed is leading else whole)
                else:
                    self._refused.add(whole.candidate)
                    self._wasted += len(self.open)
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
        fault = best.candidate[0]
        if len(best.candidate) > 1 or isinstance(fault, MistakeKind):
            return
        others = [bills for bills in some if bills not in best.groups]
        for spot in fault.spot.widened():
            wider = (replace(fault, spot=spot),)
            if (spot.figure is not None or not best.is_limit) and self._weigh(wider, others).given:
                yield self._beside(self._weigh(wider, some), _SOME, share)

    def _accept(self, finalists: list[Weighed]) -> None:
        best = finalists[0]
        self._record(finalists)
        for attempt in best.given:
            del self.open[attempt.bills]
            self.explained[attempt.bills] = attempt
        is_rare = best.is_known and _RAREST * best.bills < best.spared
        is_rare = is_rare or (self._is_among_slips and best.bills < best.spared)
        if is_rare or len(self._account.faults) >= _MOST_FAULTS or self._are_slips(best.missed):
            for bills, _, faults, *_ in (attempt for attempt in best.given if len(attempt.faults) > 1):
                self.explained[bills] = (
                    self.trier.with_needed(in_turn(faults), bills) or self.explained[bills]
                )
            return
        for fault in best.candidate:
            self._account = self._account.adding(fault, is_standing(best.bills, best.spared))
        self._suppose(list(self.open))
        # A lone fault that spares none and misses few has been weighed against all that could replace it.
        if (
            len(self._account.faults) == 1
            and _BY_CHANCE * (best.spared + count_of(best.missed)) <= best.bills
        ):
            self._proved.update(best.candidate)
        self._refine()

    def _record(self, finalists: Sequence[Weighed]) -> None:
        best = finalists[0]
        alike = [w for w in finalists[1:] if w.bills == best.bills and w.score >= best.score - CLOSE]
        alike += best.twins
        for fault in best.candidate:
            instead = ((other, w.given) for w in alike if fault not in w.candidate for other in w.candidate)
            others = [(f, given) for f, given in instead if f not in best.candidate and is_rival(f, fault)]
            self.found[fault] = self.found.get(fault) or Found(
                rivals=tuple(others),
                is_approximate=(best.is_odd and not best.is_printed) or self._has_neighbour(fault, best),
                is_dominant=best.bills >= best.spared + count_of(best.missed),
                is_printed=best.is_printed,
            )

    def _are_slips(self, attempts: Sequence[Attempt]) -> bool:
        """Tell whether most of these bills each have a known mistake of their own, of many kinds."""
        some = [attempt.bills for attempt in spread(attempts, 2 * _FEW)]
        # Any small fault looks like roundings of several kinds, so those are not counted.
        kinds = set(filter(None, map(self.trier.own_mistake, some)))
        return 2 * sum(bool(self.trier.alone(b)) for b in some) > len(some) and len(kinds) >= _MANY_KINDS

    def _has_neighbour(self, fault: Fault, best: Weighed) -> bool:
        if isinstance(fault, MistakeKind | OtherRounding):
            return False
        right = fault.spot.figure or 0
        step = Decimal(1).scaleb(-max(places_of(right), places_of(right + fault.by), 0))
        for other in (replace(fault, by=fault.by + step), replace(fault, by=fault.by - step)):
            given = best.given if best.is_limit else spread(best.given, _SOME)
            if all(self.trier.giving([other], self.trier.without(fault, attempt)) for attempt in given):
                own, its = (self._beside(replace(best, candidate=(f,)), _SOME) for f in (fault, other))
                if its.spared <= own.spared:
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


def _simplest(proposed: Iterable[Candidate], plain: Sequence[Attempt]) -> list[Candidate]:
    """Return those that take the fewest bits to name. Hundreds of pairs fit differences of a few yen."""
    bills = [plain[-1].bills]
    cost = cache(lambda fault: cost_of(fault, bills, False))
    return sorted(dict.fromkeys(proposed), key=lambda pair: sum(map(cost, pair)))[:_MOST_PAIRS]


def _best_first(weighed: Iterable[Weighed]) -> list[Weighed]:
    return sorted(weighed, key=Weighed.rank, reverse=True)
