"""What can be said of a bill that cannot be proved: that it is plausible, or likely to be wrong."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import HEADLINE, PLAUSIBLE, REVIEW, UNVERIFIABLE, Basis, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.text import short_company
from reconcile.tariff.catalogue import Catalogue

OUTLIER = "price-outlier"
WITH_ESTIMATE = Finding(msg("majority.with-estimate"))


@dataclass
class Estimates:
    witnesses: frozenset[Result]
    findings: list[tuple[Result, Finding]] = field(default_factory=list)
    learnt: list[Learnt] = field(default_factory=list)
    # Where most bills disagreed with our figures.
    doubts: list[Message] = field(default_factory=list)
    # Bills that the estimate allows, which their peers cannot outvote.
    spared: set[Result] = field(default_factory=set)

    def add(self, results: Iterable[Result], *findings: Finding) -> None:
        self.findings += [(r, finding) for r in results if r not in self.witnesses for finding in findings]

    def concerns(self, groups: Iterable[list[Result]]) -> bool:
        return not all(map(self.witnesses.issuperset, groups))


def plausible(message: Message, total: Amount, basis: Basis) -> Finding:
    return Finding(message, PLAUSIBLE, UNVERIFIABLE, likely=total, basis=basis, order=HEADLINE)


def outlier(why: Message, billed: Amount, likely: Amount, basis: Basis) -> Finding:
    key = "estimate.likely-over" if billed > likely else "estimate.likely-under"
    message = msg(key, yen=magnitude(billed - likely), total=likely, why=why)
    return Finding(message, OUTLIER, REVIEW, likely=likely, basis=basis, order=HEADLINE)


def lacks_days(result: Result) -> bool:
    bill = result.bill
    return bill.period is not None and bill.period.known != "dates" and not bill.days


def other_days(days: int) -> Finding:
    return Finding(msg("estimate.other-days", days=days), "field:days", REVIEW, order=HEADLINE)


def names_of(result: Result, catalogue: Catalogue) -> tuple[str, str]:
    """The utility and the contract, written so that a notice under these names finds the bill again."""
    if result.tariff is None:
        return result.bill.utility or "", result.bill.tariff or ""
    latest = catalogue.editions[result.tariff.id][-1]
    names = short_company(latest.utility), latest.plan_name(result.tariff.plan)
    return names if catalogue.resolve(names[1], names[0]) == result.tariff else (names[0], str(result.tariff))
