"""The bills that the memo is about: the revisions that touched them, and their outcomes by branch and day."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

from reconcile.audit.changeovers import Branch, branch_of
from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.refunds import Item
from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount
from reconcile.core.findings import CANCELLED, OK, REVIEW, SKIPPED, WRONG, Finding
from reconcile.core.months import Month, month_of
from reconcile.rating.case import Case
from reconcile.rating.price import price
from reconcile.report.papers.memo.examples import Examples
from reconcile.report.papers.memo.occasion import revisions_in, used_too_early
from reconcile.report.papers.memo.rates import ShownRates
from reconcile.tariff.terms import Edition

# The five words for a bill. Only the first two are proved.
OUTCOMES = ("agrees", "wrong", "look-into", "likely-right", "not-checked")
# A month with fewer than one in so many of the fullest month's bills has only strays.
_STRAY = 20


def outcome_of(result: Result) -> str:
    if result.status is OK:
        return "agrees"
    if result.status in WRONG:
        return "wrong"
    if result.status is REVIEW:
        return "look-into"
    return "likely-right" if result.is_plausible else "not-checked"


def proved_difference(result: Result) -> Amount:
    """Return by how much its gas charge is proved to be too high."""
    return (result.difference or 0) if result.status in WRONG and result.findings.is_charged_wrongly else 0


@dataclass(slots=True)
class Outcomes:
    bills: Counter[str] = field(default_factory=Counter)
    billed: defaultdict[str, Amount] = field(default_factory=lambda: defaultdict(int))
    over: Amount = 0
    under: Amount = 0

    def add(self, outcome: str, billed: Amount, difference: Amount) -> None:
        self.bills[outcome] += 1
        self.billed[outcome] += billed
        if difference > 0:
            self.over += difference
        else:
            self.under -= difference

    @property
    def count(self) -> int:
        return self.bills.total()

    @property
    def proved(self) -> int:
        return self.bills["agrees"] + self.bills["wrong"]


class Population:
    """What one pass over the run's bills gathers. Those that were reversed or left out are not in it."""

    def __init__(self, audit: Audit) -> None:
        self.revisions = revisions_in(audit)
        self.all, self.touched = Outcomes(), Outcomes()
        self.by_branch = defaultdict[Branch, Outcomes](Outcomes)
        self.by_day = defaultdict[date | Month, Outcomes](Outcomes)
        self.months = Counter[Month]()
        # The history's bills of the revised contracts, from the month before their revision.
        self.earlier = defaultdict[Month, Outcomes](Outcomes)
        self.earlier_bills: set[int] = set()
        # By position, as they were billed: the run's wrong bills that a later month's row has settled.
        self.put_right: dict[int, Result] = {}
        # The wrong bills of all these months that were put on a new edition before its day.
        self.too_early = Outcomes()
        # By a root cause's id: its part in each wrong bill that is weighed beside the run's own.
        self.earlier_causes = defaultdict[str, list[tuple[Month | None, Finding]]](list)
        self._audit = audit
        self._earlier_errors: dict[int, Amount] = {}
        # The bills whose amounts rest on a rule that no clause states, by the rule's topic.
        self.assumed = Counter[str]()
        self.examples, self.rates = Examples(), ShownRates()
        self._of_tariff = defaultdict[str, list[Edition]](list)
        for edition in self.revisions:
            self._of_tariff[edition.id].append(edition)
        for result in audit.results:
            if result.is_bill and result.status not in (SKIPPED, CANCELLED):
                self._add(result)
        self._add_earlier(audit)

    def _add_earlier(self, audit: Audit) -> None:
        """An error counts as it was billed, even if it has been put right since."""
        history = audit.history
        settled = (
            item for item in audit.answered if item.kind != "late" and _stood_at_month_end(item, audit)
        )
        arisen = {item.result.position: item.result for item in settled if item.proved}
        self.put_right = {at: result for at, result in arisen.items() if not history.holds(result)}
        for result in self.put_right.values():
            self._note_if_early(result)
            self._note_causes(result)
        first = {id_: month_of(own[0].effective).shift(-1) for id_, own in self._of_tariff.items()}
        for result in (*arisen.values(), *history.results.with_status(WRONG)):
            if (edition := self._early_revision(result)) and result.month:
                first[edition.id] = min(first[edition.id], result.month)
        rows = history.results.bills()
        is_since = rows.choices(
            lambda c: c.tariff and c.month and c.tariff.id in first and c.month >= first[c.tariff.id]
        )
        for standing in rows.where(is_since):
            result = arisen.get(standing.position, standing)
            if result.month and result.status not in (SKIPPED, CANCELLED):
                difference = proved_difference(result)
                self.earlier[result.month].add(outcome_of(result), result.bill.total or 0, difference)
                self.earlier_bills.add(result.position)
                if difference:
                    self._earlier_errors[result.position] = difference
                    self._note_if_early(result)
                    self._note_causes(result)

    def _note_causes(self, result: Result) -> None:
        # No root cause counts a duplicate's yen.
        for finding in result.findings if DUPLICATE.name not in result.codes else ():
            if finding.cause_id:
                self.earlier_causes[finding.cause_id].append((result.month, finding))

    def _early_revision(self, result: Result) -> Edition | None:
        """A closed month has its own copies of the editions, so they are told by their days."""
        used = used_too_early(result, self._audit.library.catalogue)
        return next(
            (own for own in self.revisions_of(result) if used and own.effective == used.effective), None
        )

    def _note_if_early(self, result: Result) -> None:
        if self._early_revision(result):
            self.too_early.add("wrong", result.bill.total or 0, proved_difference(result))

    def weighed_on(self, position: int) -> Amount:
        """Return the proved error of a bill's gas charge that the memo counts."""
        audit = self._audit
        if not 0 <= position < audit.history.first:
            return self._earlier_errors.get(position, 0)
        return proved_difference(self.put_right.get(position) or audit.results.table[position])

    @property
    def covered(self) -> list[Month]:
        """The months whose errors are weighed. A few rebills of another do not make it one."""
        return sorted({*self.main_months, *self.earlier})

    @property
    def main_months(self) -> list[Month]:
        most = max(self.months.values(), default=0)
        return sorted(month for month, count in self.months.items() if count * _STRAY >= most)

    def revisions_of(self, result: Result) -> list[Edition]:
        return self._of_tariff.get(result.tariff.id, []) if result.tariff else []

    def _add(self, result: Result) -> None:
        revisions = self.revisions_of(result)
        branch, period = branch_of(result, revisions), result.bill.period
        figures = outcome_of(result), result.bill.total or 0, proved_difference(result)
        self.all.add(*figures)
        self.by_branch[branch].add(*figures)
        if figures[2]:
            self._note_if_early(result)
        if result.month:
            self.months[result.month] += 1
        if branch.is_touched and period:
            self.touched.add(*figures)
            self.by_day[result.month if period.known == "month" and result.month else period.end].add(
                *figures
            )
        if result.expected is not None and result.amounts:
            self.assumed.update(_assumed_rules(result.amounts.case))
            if revisions:
                self.examples.consider(result, branch)
                self.rates.add(result)


def _stood_at_month_end(item: Item, audit: Audit) -> bool:
    """A bill that was put right within its own month misstated nothing."""
    bill, payer = item.result, item.settled_by
    if payer is None:
        return True
    books = (book.positions for book in audit.history.books)
    is_apart = any((bill.position in own) != (payer.position in own) for own in books)
    return is_apart or bool(bill.month and payer.month and payer.month > bill.month)


@lru_cache(maxsize=20_000)
def _assumed_rules(case: Case) -> frozenset[str]:
    steps = (step for step in price(case).steps() if step.role != "figure")
    rules = (step.rule for step in steps if step.citation and step.citation.standing != "stated")
    # An interpretation has no topic, and is named among the readings.
    return frozenset(rule if isinstance(rule, str) else "" for rule in rules)
