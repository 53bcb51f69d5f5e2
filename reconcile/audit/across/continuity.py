"""One supply's bills should follow each other: no day twice, none left out, and the indexes unbroken."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

from reconcile.audit.results import Found, Result, place_of
from reconcile.core.findings import REVIEW, SET_ASIDE, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import CLOSES, ONE_DAY, OPENS, Period, PeriodKind
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import FIRST_BILLS

# Fewer days than this cannot be a month that was left out of the files.
_SHORTEST_MONTH = 24
# A month is in the files when it has this share of the busiest month's bills; a few strays do not count.
_PRESENT_SHARE = 10


def bills_by_month(bills: Iterable[Bill]) -> Counter[Month]:
    """A correction of an earlier month does not bring that month in."""
    days = Counter([bill.period.end for bill in bills if bill.period and bill.slip_kind in FIRST_BILLS])
    months: Counter[Month] = Counter()
    for day, count in days.items():
        months[month_of(day)] += count
    return months


def months_present(bills: Iterable[Bill]) -> set[Month]:
    return busy_months(bills_by_month(bills))


def busy_months(months: Counter[Month]) -> set[Month]:
    busiest = max(months.values(), default=0)
    return {month for month, count in months.items() if count * _PRESENT_SHARE >= busiest}


def _flag(result: Result, code: str, message: Message) -> Iterator[Found]:
    if result.status not in SET_ASIDE:
        yield result, Finding(message, code, REVIEW)


def step_between(before: Period, period: Period) -> int:
    """1 if it follows at once. Without their dates, two periods are compared by their months."""
    if before.known == period.known == "dates":
        return (period.start - before.end).days
    months = month_of(period.end).since(month_of(before.end))
    return months if months <= 1 else max((period.start - before.end).days, _SHORTEST_MONTH + 1)


def _reading(bill: Bill) -> tuple[object, ...]:
    return (
        bill.period and (bill.period.start, bill.period.end),
        bill.volume,
        bill.previous_index,
        bill.current_index,
    )


def check_continuity(supply: Sequence[Result], months: Collection[Month]) -> Iterator[Found]:
    """`supply` is in order of periods, those that could not be read first."""
    has_undated = supply[0].bill.period is None
    last: tuple[Result, Period] | None = None
    seen: dict[object, Result] = {}
    for result in supply:
        period = result.bill.period
        if period is None:
            continue
        if last:
            previous, before = last
            step = step_between(before, period)
            changed_hands = before.kind in CLOSES and period.kind in OPENS
            if step < 1 and not (changed_hands and step == 0):
                seen.setdefault(_reading(previous.bill), previous)
                yield from _flag_repeat(
                    result, period, seen.setdefault(_reading(result.bill), result), previous, before
                )
                if period.end <= before.end:
                    continue
            elif changed_hands:
                pass
            elif step > 1:
                if (
                    not has_undated
                    and period.kind is not PeriodKind.CONTRACT_START
                    and _is_gap(before, period, months)
                ):
                    start, end = before.end + ONE_DAY, period.start - ONE_DAY
                    yield from _flag(
                        result, "gap", msg("finding.gap", start=start, end=end, other=place_of(previous))
                    )
            elif before.kind is not PeriodKind.ESTIMATED:
                yield from _check_index(result, previous)
        last = result, period


def _flag_repeat(
    result: Result, period: Period, first: Result, previous: Result, before: Period
) -> Iterator[Found]:
    if first is not result:
        yield from _flag(
            result, "duplicate", msg("finding.duplicate", other=place_of(first), yen=result.bill.total)
        )
    else:
        message = msg(
            "finding.overlap", start=period.start, end=min(period.end, before.end), other=place_of(previous)
        )
        yield from _flag(result, "overlap", message)


def _is_gap(before: Period, after: Period, months: Collection[Month]) -> bool:
    if (after.start - before.end).days <= _SHORTEST_MONTH:
        return True
    first, last = month_of(before.end), month_of(after.start - ONE_DAY)
    return first == last or any(first.shift(step + 1) in months for step in range(last.since(first)))


def _check_index(result: Result, previous: Result) -> Iterator[Found]:
    left, taken_up = previous.bill.current_index, result.bill.previous_index
    if left is None or taken_up is None or left == taken_up:
        return
    rolled_over = (
        left - taken_up == 10 ** (len(str(int(left))) - 1)
        and len(str(int(taken_up))) < len(str(int(left))) - 1
    )
    if not rolled_over:
        yield from _flag(
            result,
            "index-break",
            msg("finding.index-break", index=taken_up, left=left, other=place_of(previous)),
        )
