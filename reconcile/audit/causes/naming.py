"""Gives each wrong bill its causes: those that it shares with others, or else those that fit it alone."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from reconcile.audit.bill.differences import caveats, wrong_total
from reconcile.audit.bill_table import BillRows, BillTable
from reconcile.audit.causes.alike import Alike, Attempt, Fault
from reconcile.audit.causes.chance import LEAST_BILLS, is_rare_match
from reconcile.audit.causes.changes import OtherFigure
from reconcile.audit.causes.mistake import UNEXPLAINED, MistakeKind
from reconcile.audit.causes.objections import testimony
from reconcile.audit.causes.replay import Match, Replayer, named_once
from reconcile.audit.causes.root_cause import cause_id
from reconcile.audit.causes.search import Search
from reconcile.audit.causes.wording import Wording, doubt_about, wording_of
from reconcile.audit.results import Judgement
from reconcile.core.findings import LIKELIEST, TOTAL, Finding
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.rating.library import Library
from reconcile.rating.price import amounts_of

_SEVERAL = Finding(msg("finding.several-causes"), order=LIKELIEST)
_TOGETHER = Finding(msg("changed.together"))
_ONLY_IN_A_RATIO = ("old_mj", "new_mj")


class Shared(NamedTuple):
    wording: Wording
    key: str
    id: str
    doubt: Message
    is_dominant: bool


class TariffCauses:
    """The causes of one tariff's wrong bills, among rows that were judged on the same rates."""

    def __init__(
        self, library: Library, replayer: Replayer, utility: str, search: Search, table: BillTable
    ) -> None:
        self._library, self._utility, self.search, self._table = library, utility, search, table
        self._replayer = replayer
        # Where most bills are free of a known mistake, one that fits it may as well have another.
        rare = (a.bills for a in search.explained.values() if self._is_rare_mistake(a))
        matches = {b: search.trier.alone(b) for b in (*search.open, *rare)}
        self._fitting = {bills: named_once(own) for bills, own in matches.items()}
        # How many bills of each month have each mistake and no other.
        self._proved: Counter[object] = Counter()
        for bills, causes in self._fitting.items():
            if len(causes) == 1:
                self._proved[bills.context.month, causes[0].code] += bills.count
        self._seen_alone = {causes[0].code for causes in self._fitting.values() if len(causes) == 1}
        self._alone = {bills: own for bills, own in matches.items() if self._stands_alone(bills)}
        self._explained = [attempt for bills, attempt in search.explained.items() if bills not in self._alone]
        self.given: defaultdict[Fault, list[Attempt]] = defaultdict(list)
        for attempt in self._explained:
            for fault in attempt.faults:
                self.given[fault].append(attempt)
        self.shared = {fault: self._described(fault, given) for fault, given in self.given.items()}

    def _is_rare_mistake(self, attempt: Attempt) -> bool:
        first, *more = attempt.faults
        return not more and isinstance(first, MistakeKind) and not self.search.found[first].is_dominant

    def _in_order(self, bills: Alike) -> list[Finding]:
        """Return the mistakes that fit a bill, first those that the month's other bills prove."""
        month = bills.context.month
        return sorted(self._fitting[bills], key=lambda c: (c.objections, -self._proved[month, c.code]))

    def _stands_alone(self, bills: Alike) -> bool:
        attempt = self.search.explained.get(bills)
        said = attempt.said[0] if attempt else None
        return said is None or any(first.code != said.code for first in self._in_order(bills)[:1])

    def _described(self, fault: Fault, given: Sequence[Attempt]) -> Shared:
        found, wording = self.search.found[fault], wording_of(fault, given)
        having = ((rival, [a for a in theirs if rival in a.faults]) for rival, theirs in found.rivals)
        rivals = [wording_of(rival, theirs) for rival, theirs in having if theirs]
        # A figure that was mostly measured on top of an approximate one is no better.
        on_top = sum(any(self.search.found[other].is_approximate for other in a.faults) for a in given)
        doubt = doubt_about(rivals, 2 * on_top > len(given), found.adjustments)
        if isinstance(fault, OtherFigure) and fault.spot.step in _ONLY_IN_A_RATIO:
            doubt = msg("root.ratio")
        if found.is_in_patchwork:
            doubt = msg("changed.patchwork")
        elif found.leaves_a_pattern and doubt is NOTHING:
            doubt = msg("changed.pattern-left")
        doubt = msg("root.outnumbered") if found.is_outnumbered else doubt
        key = f"{self._utility};{wording.key}"
        return Shared(wording=wording, key=key, id=cause_id(key), doubt=doubt, is_dominant=found.is_dominant)

    def findings(self) -> Iterator[tuple[BillRows, Finding]]:
        """Yield what takes the place of each bill's `unexplained`."""
        proving = {fault for fault in self.given if self._is_no_other_item(fault)}
        for attempt in self._explained:
            is_proved = proving.issuperset(attempt.faults)
            yield from self._in_place(attempt.bills, list(self.of_shared(attempt, self.shared)), is_proved)
        for bills, matches in self._alone.items():
            yield from self._in_place(bills, self._of_one(bills, matches), proves=False)

    def _is_no_other_item(self, fault: Fault) -> bool:
        """Tell whether it proves even a total that may hold a lease, which would be a constant amount."""
        differences = {attempt.bills.billed - attempt.bills.right for attempt in self.given[fault]}
        return self.shared[fault].doubt is NOTHING and len(differences) >= LEAST_BILLS

    def of_shared(self, attempt: Attempt, shared: Mapping[Fault, Shared]) -> Iterator[Finding]:
        bills, before = attempt.bills, attempt.bills.right
        # A fault that was measured on top of a doubtful one is no surer than that.
        is_certain = all(shared[fault].doubt is NOTHING for fault in attempt.faults)
        others = self._in_order(bills)[1:] if bills in self._fitting else []
        # The many that share it outrank a chance match, but not a mistake that other bills have too.
        others = [other for other in others if other.code in self._seen_alone]
        is_certain = is_certain and not others
        for fault, total, said in zip(attempt.faults, attempt.totals, attempt.said, strict=True):
            wording, _, id_, doubt, _ = shared[fault]
            finding = said or Finding(wording.message, wording.code, line=wording.line)
            yield finding._replace(cause_id=id_, cause_yen=total - before, is_certain=is_certain)
            if doubt is not NOTHING:
                yield Finding(doubt)
            before = total
        if len(attempt.faults) > 1:
            yield _TOGETHER
        yield from others

    def _of_one(self, bills: Alike, matches: list[Match]) -> list[Finding]:
        if all(match.finding.objections for match in matches):
            if stacked := self._beside_shared(bills):
                return stacked
            if printed := self.search.printed_on(bills):
                wordings = (wording_of(fault, [printed]) for fault in printed.faults)
                return [Finding(w.message, w.code, line=w.line, is_certain=True) for w in wordings]
        causes = self._in_order(bills)
        if len(causes) > 1:
            return [_SEVERAL, *causes]
        only = (match for match in matches if match.finding in causes)
        return [match.finding._replace(is_certain=self._is_certain(bills, match)) for match in only][:1]

    def _beside_shared(self, bills: Alike) -> list[Finding]:
        """Return a bill's own slip, and the faults beneath it that all bills have.

        It joins no root cause, since a decision on that would leave the slip unseen.
        """
        attempt = next(iter(self.search.open.get(bills, ())), None)
        faults, matches = self.search.trier.on_top(attempt) if attempt else ([], [])
        if not (attempt and faults and all(fault in self.shared for fault in faults)):
            return []
        own, beneath = named_once(matches), [self.shared[fault] for fault in faults]
        is_shown = len(own) == 1 and testimony(bills.figures, attempt.case, matches[0].case).supporting > 0
        is_certain = is_shown and all(shared.doubt is NOTHING for shared in beneath)
        said = dict(zip(attempt.faults, attempt.said, strict=True))
        shared = [
            said[fault] or Finding(s.wording.message, s.wording.code, line=s.wording.line)
            for fault, s in zip(faults, beneath, strict=True)
        ]
        return [
            *[_SEVERAL] * (len(own) > 1),
            *(finding._replace(is_certain=is_certain) for finding in (*own, *shared)),
            _TOGETHER,
        ]

    def _is_certain(self, bills: Alike, match: Match) -> bool:
        """Tell whether the one mistake that gives a bill's total is more than a chance match."""
        said = testimony(bills.figures, bills.case, match.case)
        if said.unexplained or not match.kind.may_be_shared:
            return False
        plain = Attempt(bills, bills.case)
        has_another = (
            s.is_dominant and self.search.trier.bears_on((f,), plain) for f, s in self.shared.items()
        )
        others = self._replayer.totals(bills.figures, bills.context, bills.case)
        is_rare = is_rare_match(bills.billed - bills.right, (total - bills.right for total in others))
        return bool(said.supporting) or (is_rare and not any(has_another))

    def _in_place(
        self, bills: Alike, causes: list[Finding], proves: bool
    ) -> Iterator[tuple[BillRows, Finding]]:
        for judgement, positions in bills.rows.items() if causes else ():
            blank = next(finding for finding in judgement.findings if finding.code == UNEXPLAINED)
            if blank.line == TOTAL and not proves:
                continue
            new = [cause._replace(order=LIKELIEST) for cause in causes]
            if blank.line == TOTAL:
                new.insert(0, wrong_total(bills.figures, amounts_of(bills.case)))
            stale, fresh = self._other_caveats(bills, judgement, causes)
            new[0] = new[0]._replace(overrules=(blank, *stale))
            rows = BillRows(self._table, positions)
            yield from ((rows, finding) for finding in (*new, *fresh))

    def _other_caveats(
        self, bills: Alike, judgement: Judgement, causes: list[Finding]
    ) -> tuple[list[Finding], list[Finding]]:
        """Return the caveats that no longer hold now that the causes are known, and those that do instead."""
        given = self._library, bills.ruling, bills.case, bills.billed - bills.right
        old, new = (list(caveats(codes, *given)) for codes in ([UNEXPLAINED], [c.code for c in causes]))
        stale = [f for f in judgement.findings if f.message in old and f.message not in new]
        return stale, [Finding(message) for message in new if message not in old]
