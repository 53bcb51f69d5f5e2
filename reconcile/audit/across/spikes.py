"""Usage that is implausible against a customer's own history. A false alarm costs more than a near miss."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from statistics import median

from reconcile.audit.results import Found, Result, place_of
from reconcile.core.findings import INVALID, REVIEW, SKIPPED, Finding
from reconcile.core.messages import msg

# A slipped digit is ten times. Seasons change by steps, so they stay under this beside both neighbours.
_TIMES_BOTH_NEIGHBOURS = 5
# The first or last bill may be the start of a season that the files do not show.
_TIMES_ONE_NEIGHBOUR = 8
_TIMES_MEDIAN = 2
_LEAST_EXCESS_M3 = 50
_LEAST_HISTORY, _HISTORY = 2, 14
_LEAST_PEERS = 10
_MONTH_DAYS = 30


def _monthly(result: Result) -> float:
    """Only compared, never billed, so a float will do. Short periods are not scaled up."""
    bill = result.bill
    return float(bill.volume or 0) * _MONTH_DAYS / max(bill.period.days if bill.period else 0, _MONTH_DAYS)


class SpikeFinder:
    def __init__(self, results: Sequence[Result]) -> None:
        self._results = results

    @cached_property
    def _peers(self) -> dict[object, float]:
        usages: defaultdict[object, list[float]] = defaultdict(list)
        for result in self._results:
            if (usage := result.bill.volume) is not None:
                usages[result.tariff, result.month].append(usage)  # type: ignore[arg-type]
        return {key: float(median(found)) for key, found in usages.items() if len(found) >= _LEAST_PEERS}

    def _season(self, result: Result, neighbour: Result) -> float:
        """How much more everyone on the tariff used than in the neighbour's month."""
        now, then = (self._peers.get((r.tariff, r.month)) for r in (result, neighbour))
        return max(1, now / then) if now and then else 1

    def check(self, supply: Sequence[Result]) -> Iterator[Found]:
        if len(supply) <= _LEAST_HISTORY:
            return
        bills = [result for result in supply if result.bill.period and result.bill.volume is not None]
        usages = [result.bill.volume or 0 for result in bills]
        for at, usage in enumerate(usages if len(bills) > _LEAST_HISTORY else ()):
            if usage >= _LEAST_EXCESS_M3 and usage > 3 * usages[at - 1 if at else 1]:
                yield from self._check_one(bills, at)

    def _check_one(self, bills: list[Result], at: int) -> Iterator[Found]:
        result, usage = bills[at], _monthly(bills[at])
        neighbours = bills[max(at - 1, 0) : at] + bills[at + 1 : at + 2]
        others = bills[max(at - _HISTORY, 0) : at] + bills[at + 1 : at + 1 + _HISTORY]
        month = result.month
        if (
            month is None
            or result.status in (INVALID, SKIPPED)
            or not all(_is_full_month_near(o, result) for o in neighbours)
        ):
            return
        same_season = [
            other for other in others if other.month and abs(abs(other.month.since(month)) - 12) <= 1
        ]
        limit = _TIMES_BOTH_NEIGHBOURS if len(neighbours) == 2 else _TIMES_ONE_NEIGHBOUR
        usual = max(map(_monthly, neighbours))
        if (
            0 < usual * limit < usage
            and usage - usual >= _LEAST_EXCESS_M3
            and usage > _TIMES_MEDIAN * median(map(_monthly, others))
            and all(usage > 3 * _monthly(other) for other in same_season)
            and all(usage > limit * _monthly(other) * self._season(result, other) for other in neighbours)
        ):
            other = max(neighbours, key=_monthly)
            message = msg(
                "finding.spike",
                usage=result.bill.volume,
                usual=other.bill.volume,
                other=place_of(other),
            )
            yield result, Finding(message, "usage-spike", REVIEW)


def _is_full_month_near(other: Result, result: Result) -> bool:
    period = other.bill.period
    return bool(
        period
        and period.days >= 20
        and other.month
        and result.month
        and abs(other.month.since(result.month)) <= 2
    )
