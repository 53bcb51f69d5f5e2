"""Each supply's months against the same months a year before."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from reconcile.analysis.bills import AnalysedSupply, LeftOut, not_a_usage
from reconcile.analysis.movement import stages
from reconcile.analysis.prices import Price, as_billed, weakest
from reconcile.audit.results import Result
from reconcile.core.exact import Amount
from reconcile.core.findings import INVALID, Basis
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.usage import CLOSES, OPENS
from reconcile.intake.bills.columns import Slip
from reconcile.rating.library import Library

_YEAR = 12
# A month is in the files when it has this share of the busiest month's supplies; strays do not count.
_PRESENT_SHARE = 10
_BETWEEN_REPORTS = 256


class Kind(StrEnum):
    COMPARED = "compared"
    UNPRICED = "unpriced"
    OPENED = "opened"
    CLOSED = "closed"
    # A running supply lacks one of the two bills.
    GAP = "gap"
    # The files do not reach back to the month a year before.
    NO_PRIOR = "no-prior"


class Parts(NamedTuple):
    volume: Amount = 0
    fuel: Amount = 0
    subsidy: Amount = 0
    revision: Amount = 0
    other: Amount = 0


class Change(NamedTuple):
    """Unless it is `COMPARED`, the whole of the change is `other`."""

    supply: AnalysedSupply
    month: Month
    kind: Kind
    current: Sequence[Result]
    prior: Sequence[Result]
    parts: Parts
    basis: Basis | None = None
    remarks: tuple[Message, ...] = ()

    @property
    def billed(self) -> Amount:
        return _billed(self.current)

    @property
    def prior_billed(self) -> Amount:
        return _billed(self.prior)


def _billed(results: Iterable[Result]) -> Amount:
    return sum(result.bill.total or 0 for result in results)


def usage_of(results: Iterable[Result]) -> Amount:
    return sum(result.bill.volume or 0 for result in results if not not_a_usage(result))


class Trend(NamedTuple):
    changes: list[Change]
    left_out: list[LeftOut]


def trend_of(
    supplies: Sequence[AnalysedSupply],
    earlier: Collection[Result],
    library: Library,
    progress: Callable[[float], None],
) -> Trend:
    """`earlier` are bills that serve only as the year before."""
    left_out: list[LeftOut] = []
    by_month = [_by_month(supply, left_out) for supply in supplies]
    counts = Counter(m for months in by_month for m, bills in months.items() if not all(map(_closes, bills)))
    busiest = max(counts.values(), default=0)
    present = {month for month, count in counts.items() if count * _PRESENT_SHARE >= busiest}
    asked = {r.month for supply in supplies for r in supply.bills if r not in earlier} & present
    changes: list[Change] = []
    for at, (supply, months) in enumerate(zip(supplies, by_month, strict=True)):
        if at % _BETWEEN_REPORTS == 0:
            progress(at / len(supplies))
        own = {month for month, bills in months.items() if any(r not in earlier for r in bills)}
        ended = {month.shift(_YEAR) for month in months} & asked
        changes += _changes(supply, months, sorted(own | ended), present, library)
    return Trend(changes, left_out)


def _by_month(supply: AnalysedSupply, left_out: list[LeftOut]) -> dict[Month, list[Result]]:
    """A correction joins the month of the bill that it corrects."""
    months: dict[Month, list[Result]] = {}
    for result in supply.bills:
        if not supply.is_known:
            left_out.append(LeftOut(result, msg("analysis.no-customer")))
        elif (month := result.month) and result.bill.total is not None:
            months.setdefault(month, []).append(result)
        else:
            left_out.append(LeftOut(result, msg("status.invalid-means")))
    for slip in supply.slips:
        if (month := slip.month) and month in months and slip.bill.slip_kind is Slip.CORRECTION:
            months[month].append(slip)
        else:
            left_out.append(LeftOut(slip, msg("trend.lone-slip")))
    return months


def _closes(result: Result) -> bool:
    return result.bill.period is not None and result.bill.period.kind in CLOSES


def _opens(result: Result) -> bool:
    return result.bill.period is not None and result.bill.period.kind in OPENS


def _changes(
    supply: AnalysedSupply,
    months: dict[Month, list[Result]],
    shown: Iterable[Month],
    present: Collection[Month],
    library: Library,
) -> Iterator[Change]:
    for month in shown:
        before, after = month.shift(-_YEAR), month.shift(_YEAR)
        current, prior = months.get(month, []), months.get(before, [])
        if not prior and before not in present:
            # The first year is the base of the second, and shows there.
            if after not in months and after not in present:
                yield Change(supply, month, Kind.NO_PRIOR, current, prior, Parts())
            continue
        whole = Parts(other=_billed(current) - _billed(prior))
        kind = _apart(months, month, before)
        if kind and _may_be_unread(supply, month if prior else before, kind) and not (current and prior):
            yield Change(supply, month, Kind.GAP, current, prior, whole, remarks=(msg("trend.unreadable"),))
        elif kind:
            yield Change(supply, month, kind, current, prior, whole)
        else:
            yield _split(Change(supply, month, Kind.UNPRICED, current, prior, whole), library)


def _apart(months: dict[Month, list[Result]], month: Month, before: Month) -> Kind | None:
    """The part of a month in which a supply opens or closes is no match for a whole one."""
    first, last = min(months), max(months)
    if before < first or (before == first and _opens(months[first][0])):
        return Kind.OPENED
    if month > last or (month == last and _closes(months[last][-1])):
        return Kind.CLOSED
    for lacking, kind in ((before, Kind.OPENED), (month, Kind.CLOSED)):
        if lacking not in months:
            was_shut = _closes(months[max(m for m in months if m < lacking)][-1])
            return kind if was_shut else Kind.GAP
    return None


def _may_be_unread(supply: AnalysedSupply, lacking: Month, kind: Kind) -> bool:
    """A bill that cannot be read still shows that the supply was running, in the month or beyond it."""
    unread = [result.month for result in supply.bills if result.month is None or result.bill.total is None]
    if kind is Kind.GAP:
        return lacking in unread
    return any(m is None or (m >= lacking if kind is Kind.CLOSED else m <= lacking) for m in unread)


def _priced(results: Sequence[Result]) -> list[tuple[Result, Price]] | Message:
    found = []
    for result in results:
        if result.status is INVALID or not not_a_usage(result):
            if isinstance(price := as_billed(result), Message):
                return price
            found.append((result, price))
    return found or msg("analysis.slip")


def _split(change: Change, library: Library) -> Change:
    prior, current = _priced(change.prior), _priced(change.current)
    if isinstance(prior, Message) or isinstance(current, Message):
        reasons = dict.fromkeys(side for side in (prior, current) if isinstance(side, Message))
        return change._replace(remarks=tuple(reasons))
    steps = [stages(*prior[-1], *bill, library) for bill in current]
    start = sum(price.amounts.total for _, price in prior)
    volume, fuel, subsidy, revision = (sum(totals) for totals in zip(*(s[:4] for s in steps), strict=True))
    other = change.parts.other - (revision - start)
    remarks = list(dict.fromkeys(remark for step in steps for remark in step.remarks))
    wrong = change.billed - sum(price.amounts.total for _, price in current), change.prior_billed - start
    if any(wrong):
        remarks.append(msg("trend.billed-otherwise", now=wrong[0], then=wrong[1]))
    return change._replace(
        kind=Kind.COMPARED,
        parts=Parts(volume - start, fuel - volume, subsidy - fuel, revision - subsidy, other),
        basis=weakest([*(step.basis for step in steps), *(price.basis for _, price in prior)]),
        remarks=tuple(remarks),
    )


class Bridge(NamedTuple):
    """From the year before to this one. Everything between `prior` and `billed` adds up to their gap."""

    prior: Amount
    parts: Parts
    unpriced: Amount
    opened: Amount
    closed: Amount
    gap: Amount
    billed: Amount


def bridge(changes: Iterable[Change]) -> Bridge:
    counted = [change for change in changes if change.kind is not Kind.NO_PRIOR]
    compared = [change.parts for change in counted if change.kind is Kind.COMPARED]
    unpriced, opened, closed, gap = (
        sum(change.parts.other for change in counted if change.kind is kind)
        for kind in (Kind.UNPRICED, Kind.OPENED, Kind.CLOSED, Kind.GAP)
    )
    parts = Parts(*(sum(column) for column in zip(*compared, strict=True)))
    prior, billed = sum(c.prior_billed for c in counted), sum(c.billed for c in counted)
    return Bridge(prior, parts, unpriced, opened, closed, gap, billed)
