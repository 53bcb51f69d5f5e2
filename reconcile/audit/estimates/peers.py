"""Judges a contract's bills by the tables that they themselves show. In doubt there is no verdict."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from reconcile.audit.estimates.against_tables import (
    Judged,
    Outcome,
    Seen,
    Verdict,
    before_tax,
    cause_of,
    compare,
)
from reconcile.audit.estimates.alike import Miss, differing_alike
from reconcile.audit.estimates.intervals import YEN
from reconcile.audit.estimates.months import Evidence, learn_months
from reconcile.audit.estimates.tables import Point, Table
from reconcile.core.months import Month

# A miss this small may be a rounding that plain tables lack, unless many usages show that there is none.
NEAR_YEN, _USAGES_TO_BE_EXACT = 3, 25
_USAGES_TO_FLAG, _PRORATED_TO_FLAG = 5, 3
_MOST_TABLES = 12


def judge_by_peers(months: Mapping[Month, Counter[Seen]], tax: Mapping[Month, int]) -> dict[Month, Judged]:
    readings = [dict.fromkeys(months, 0)]
    # Adding tax skips about one total in eleven, so most contracts rule it out at a glance.
    skipped = [
        before_tax(seen.total, tax[month]) is None for month, bills in months.items() for seen in bills
    ]
    if 25 * sum(skipped) <= len(skipped):
        readings.append(dict(tax))
    return max((_judge(months, added) for added in readings), key=lambda judged: _merit(judged, months))


def _merit(judged: Mapping[Month, Judged], months: Mapping[Month, Counter[Seen]]) -> tuple[int, int]:
    agreeing = sum(this.agreeing(months[month]) for month, this in judged.items())
    return agreeing, -sum(len(month.found.tables) for month in judged.values())


def _evidence(bills: Counter[Seen], percent: int) -> Evidence:
    evidence = Evidence(Counter(), defaultdict(list))
    for seen, count in bills.items():
        if seen.shares[0] == 1 == seen.meters and (net := before_tax(seen.total, percent)) is not None:
            evidence.bills[point := Point(seen.volume, net * YEN)] += count
            if seen.printed:
                evidence.printed[seen.printed] += [point] * count
    return evidence


def _judge(months: Mapping[Month, Counter[Seen]], added: Mapping[Month, int]) -> dict[Month, Judged]:
    learnt = learn_months({month: _evidence(months[month], added[month]) for month in sorted(months)})
    judged = {month: Judged(found, added[month], {}) for month, found in learnt.items()}
    for month, this in judged.items():
        this.verdicts.update((seen, compare(this, seen)) for seen in months[month])
    _set_aside_alike(judged, months)
    fits = {month: _fit(judged[month], months[month]) for month in months}
    # A contract that plain tables do not fit may seem to fit in a month with few bills.
    is_plain = 2 * sum(months[month].total() for month in months if fits[month].is_plain) >= sum(
        bills.total() for bills in months.values()
    )
    # Where several contracts share a name, most months leave many bills on no table.
    telling = [fit for fit in fits.values() if fit.agreeing]
    is_one_contract = 4 * sum(fit.agreeing.total() for fit in telling if fit.covers_most) >= 3 * sum(
        fit.agreeing.total() for fit in telling
    )
    prorated = Counter(
        verdict.outcome
        for this in judged.values()
        for seen, verdict in this.verdicts.items()
        if seen.shares[0] != 1
    )
    knows_proration = prorated[Outcome.AGREES] >= max(_PRORATED_TO_FLAG, 4 * prorated[Outcome.DIFFERS])
    for month, this in judged.items():
        fit = fits[month]
        if not fit.is_plain or (not is_plain and months[month].total() < 2 * _USAGES_TO_BE_EXACT):
            this.verdicts.update(dict.fromkeys(this.verdicts, Verdict(Outcome.NO_PLAIN_TABLES)))
        neighbours = {other: judged[other] for other in (month.shift(-1), month.shift(1)) if other in judged}
        for seen, verdict in this.verdicts.items():
            if verdict.outcome is Outcome.DIFFERS:
                if is_one_contract and _is_sure(seen, verdict, fit, knows_proration):
                    cause, used = cause_of(this, neighbours, seen)
                    this.verdicts[seen] = verdict._replace(cause=cause, prices_of=used)
                else:
                    this.verdicts[seen] = verdict._replace(outcome=Outcome.TOO_FEW)
    return judged


def _set_aside_alike(judged: Mapping[Month, Judged], months: Mapping[Month, Counter[Seen]]) -> None:
    """A discount lasts, so it is looked for over all the months."""
    misses = {
        (month, seen): Miss(seen.total, verdict.likely, seen.volume, months[month][seen])
        for month, this in judged.items()
        for seen, verdict in this.verdicts.items()
        if verdict.outcome is Outcome.DIFFERS and abs(seen.total - verdict.likely) > NEAR_YEN
    }
    alike = differing_alike(misses, sum(bills.total() for bills in months.values()))
    # Where discounted bills happen to make up a table, the others seem too high by as much.
    offs = Counter(abs(misses[key].off) for key in alike)
    for (month, seen), miss in misses.items():
        if (month, seen) in alike or offs[abs(miss.off)] > 1:
            judged[month].verdicts[seen] = judged[month].verdicts[seen]._replace(outcome=Outcome.ALIKE)


class _Fit(NamedTuple):
    """How well a month's tables give its bills."""

    agreeing: Counter[Table | None]
    differing: Counter[Table | None]
    near: int
    # Those of the bills that agree.
    kinds: set[object]
    is_plain: bool
    covers_most: bool


def _fit(month: Judged, bills: Counter[Seen]) -> _Fit:
    agreeing: Counter[Table | None] = Counter()
    differing: Counter[Table | None] = Counter()
    kinds: set[object] = set()
    near = others = 0
    for seen, (outcome, likely, table, *_) in month.verdicts.items():
        if outcome is Outcome.AGREES:
            agreeing[table] += bills[seen]
            kinds.add(_kind(seen, table))
        elif seen.shares[0] == 1 == seen.meters and seen.volume:
            others += bills[seen]
            if outcome is Outcome.DIFFERS:
                differing[table] += bills[seen]
                near += bills[seen] * (abs(seen.total - likely) <= NEAR_YEN)
    good = agreeing.total()
    is_plain = (
        differing.total() <= max(2, good // 6)
        and near <= max(1, good // 25)
        and others <= good + 4 * _USAGES_TO_FLAG
        and len(month.found.tables) <= _MOST_TABLES
    )
    return _Fit(
        agreeing, differing, near, kinds, is_plain, good >= 2 * max(others, (bills.total() - good) // 2)
    )


def _kind(seen: Seen, table: Table | None) -> object:
    """An unusual bill is compared only if one like it agrees with the same table."""
    unusual = seen.meters > 1, seen.in_other_month
    return seen.terms, unusual, table if any(unusual) else None


def _is_sure(seen: Seen, verdict: Verdict, fit: _Fit, knows_proration: bool) -> bool:
    """Whether enough bills like this one agree, for its difference to be its own fault."""
    table, off, is_whole = verdict.table, abs(seen.total - verdict.likely), seen.shares[0] == 1
    assert table is not None
    is_inside = table.reach[0] * seen.shares[0] <= seen.volume <= table.reach[1] * seen.shares[0]
    is_exact = table.printed or (
        table.usages >= _USAGES_TO_BE_EXACT and 100 * fit.near <= fit.agreeing.total()
    )
    return (
        fit.covers_most
        and (table.printed or table.usages >= _USAGES_TO_FLAG)
        and (is_inside or fit.agreeing.total() >= 2 * _USAGES_TO_FLAG)
        and fit.agreeing[table] >= max(1, 2 * fit.differing[table])
        and (off > NEAR_YEN or (is_exact and is_whole))
        and _kind(seen, table) in fit.kinds
        and (is_whole or knows_proration or off * YEN > 2 * table.basic)
        # Some tariffs charge nothing for a month without usage.
        and bool(seen.volume or seen.total)
    )
