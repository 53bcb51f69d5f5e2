"""What can be said of a bill that cannot be proved: that it is plausible, or likely to be wrong."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, MutableSequence, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows, BillTable
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import HEADLINE, PLAUSIBLE, REVIEW, UNVERIFIABLE, Basis, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.text import company_key, name_key
from reconcile.rating.case import Case
from reconcile.tariff.catalogue import Catalogue, TariffRef

OUTLIER, OFF_ESTIMATE = "price-outlier", "off-estimate"
ALIKE = Finding(msg("estimate.alike"))


# The positions of bills that are alike.
AlikeBills = MutableSequence[int]


def no_bills() -> AlikeBills:
    return array("I")


class Said(NamedTuple):
    """What a known month's tables, shifted, say of bills alike."""

    positions: Sequence[int]
    findings: tuple[Finding, ...]
    # Otherwise the known tables may be incomplete or out of date, and the contract's own bills may clear it.
    is_firm: bool = False
    # On the shifted prices, where those give the likely total.
    case: Case | None = None


@dataclass
class Estimates:
    """What is found as the bills are judged. BillRows from `witnesses_from` on are only evidence."""

    table: BillTable
    witnesses_from: int
    # Gives a row as it is to be judged.
    as_judged: Callable[[Result], Result] = lambda result: result
    findings: list[tuple[Sequence[int], Finding]] = field(default_factory=list)
    learnt: list[Learnt] = field(default_factory=list)
    # The months that are off the estimate and have no verdict, by the tariff's title.
    doubted: defaultdict[str, set[Month]] = field(default_factory=lambda: defaultdict(set))
    # Bills that put our tables in doubt, each with what is said of it unless their own tables flag it.
    off_tables: dict[int, tuple[Finding, ...]] = field(default_factory=dict)
    # Bills that were judged on another month's tables, with the case that gives their likely total.
    shifted: list[tuple[Sequence[int], Case]] = field(default_factory=list)
    # Bills that a notice proves. They are only evidence too, wherever they stand.
    noticed: set[int] = field(default_factory=set)

    @property
    def doubts(self) -> Iterator[Message]:
        for tariff, own in self.doubted.items():
            months = tuple(sorted(own))
            span = msg("estimate.months", count=len(months), first=months[0], last=months[-1])
            yield msg("estimate.most-disagree", tariff=tariff, months=span if months[3:] else months)

    def results(self, positions: Sequence[int]) -> Iterator[Result]:
        return map(self.as_judged, BillRows(self.table, positions))

    def first(self, alike: AlikeBills) -> Result:
        return self.as_judged(self.table[alike[0]])

    def add(self, positions: Iterable[int], *findings: Finding) -> None:
        if own := array("I", filter(self._is_judged, positions)):
            self.findings += [(own, finding) for finding in findings]

    def ask_tables(self, positions: Iterable[int], *findings: Finding) -> None:
        self.off_tables.update(dict.fromkeys(positions, findings))

    def concerns(self, groups: Iterable[AlikeBills]) -> bool:
        return any(any(map(self._is_judged, alike)) for alike in groups)

    def _is_judged(self, position: int) -> bool:
        return position < self.witnesses_from and position not in self.noticed


def plausible(message: Message, total: Amount, basis: Basis) -> Finding:
    return Finding(message, PLAUSIBLE, UNVERIFIABLE, likely=total, basis=basis, order=HEADLINE)


def outlier(why: Message, billed: Amount, likely: Amount, basis: Basis) -> Finding:
    key = "estimate.likely-over" if billed > likely else "estimate.likely-under"
    message = msg(key, yen=magnitude(billed - likely), total=likely, why=why)
    return Finding(message, OUTLIER, REVIEW, likely=likely, basis=basis, order=HEADLINE)


def off_estimate_line(result: Result) -> str | None:
    """Name the line that a bill off the estimate shares, unless something else is found on it as well."""
    flags = {finding.code for finding in result.findings if finding.status is REVIEW and not finding.missing}
    if result.status not in (REVIEW, UNVERIFIABLE) or flags - {OUTLIER, OFF_ESTIMATE} or not result.ruling:
        return None
    # What is said of all tells overcharges from undercharges, which take different decisions.
    said = [finding.message.key for finding in result.findings if finding.code == OFF_ESTIMATE][-1]
    return f"{result.ruling.tariff.id};{result.ruling.price_month};{said.partition('.')[2]};{result.status}"


def lacks_days(result: Result) -> bool:
    bill = result.bill
    return bill.period is not None and bill.period.known != "dates" and not bill.days


def other_days(days: int) -> Finding:
    return Finding(msg("estimate.other-days", days=days), "field:days", REVIEW, order=HEADLINE)


def contract_of(tariff: TariffRef | None, utility: str | None, name: str | None) -> Hashable:
    return tariff or (company_key(utility or ""), name_key(name or ""))


def names_of(result: Result, catalogue: Catalogue) -> tuple[str, str]:
    """The utility and the contract, written so that a notice under these names finds the bill again."""
    if result.tariff is None:
        return result.bill.utility or "", result.bill.tariff or ""
    return catalogue.names_of(result.tariff)
