"""One supply's bills should follow each other: no day twice, none left out, and the indexes unbroken."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache
from itertools import pairwise

from reconcile.audit.check import each_supply
from reconcile.audit.contracts.lifetime import AFTER_CLOSING, lifetime_of
from reconcile.audit.results import Found, Result, place_of, whose_bill
from reconcile.audit.run_facts import RunFacts, no_row
from reconcile.audit.run_month import months_present
from reconcile.audit.supplies import CALENDARS_REMEMBERED, Calendar, Supply
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import SET_ASIDE, Finding, FindingCode, Subject
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import CLOSES, ONE_DAY, OPENS, Period, PeriodKind
from reconcile.intake.bills.bill import Bill
from reconcile.rating.price import total_afresh
from reconcile.rating.rate import unknown_table

# Fewer days than this cannot be a month that was left out of the files.
_SHORTEST_MONTH = 24
DUPLICATE = FindingCode("duplicate", Subject.SUPPLY, column="total")
POSSIBLE_DUPLICATE = FindingCode("possible-duplicate", Subject.SUPPLY, column="total")
OVERLAP = FindingCode("overlap", Subject.SUPPLY)
GAP = FindingCode("gap", Subject.SUPPLY)
INDEX_BREAK = FindingCode("index-break", Subject.SUPPLY, column="previous_index")


def _months_in_the_files(run: RunFacts) -> set[Month]:
    return run.months | months_present(run.history.results)


def _flag(result: Result, code: FindingCode, message: Message) -> Iterator[Found]:
    if result.status not in SET_ASIDE:
        yield result, code.finding(message)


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


def is_repeat(bill: Bill, other: Bill) -> bool:
    """Tell whether two bills are for the same reading. One file may give the indexes, and another not."""
    compared = 2 if None in (bill.current_index, other.current_index) else None
    return _reading(bill)[:compared] == _reading(other)[:compared]


def possible_duplicate(result: Result, other: Result) -> Finding:
    said = msg("supply.possible-duplicate", other=whose_bill(other), yen=result.bill.total)
    return POSSIBLE_DUPLICATE.finding(said)


def _repeats_of_others(supply: Supply, run: RunFacts) -> Iterator[Found]:
    """Find the bills that a supply shares with those that it could be."""
    others: defaultdict[object, list[Result]] = defaultdict(list)
    for other in supply.may_be:
        others[_reading(other.bill)[:2]].append(other)
    for own in (own for own in supply.bills if own.bill.period and own.bill.total):
        alike = (other for other in others[_reading(own.bill)[:2]] if is_repeat(own.bill, other.bill))
        if twin := next(alike, None):
            first, later = sorted((twin, own), key=lambda row: not run.history.holds(row))
            if later.status not in SET_ASIDE:
                yield later, possible_duplicate(later, first)


@each_supply(DUPLICATE, POSSIBLE_DUPLICATE, OVERLAP, GAP, INDEX_BREAK, order=10, lone_rows=no_row)
def check_continuity(supply: Supply, run: RunFacts) -> Iterator[Found]:
    if supply.may_be:
        yield from _repeats_of_others(supply, run)
    if len(supply.bills) > 1 and not _is_unbroken(supply, run):
        yield from _breaks(supply, run)


def _is_unbroken(supply: Supply, run: RunFacts) -> bool:
    bills = supply.bills
    left, taken_up = [r.bill.current_index for r in bills[:-1]], [r.bill.previous_index for r in bills[1:]]
    return left == taken_up and run.fact(_follow_at_once)(supply.calendar)


def _follow_at_once(run: RunFacts) -> Callable[[Calendar], bool]:
    """Return a test of whether each period begins where the last ended, which remembers for this run."""

    def test(calendar: Calendar) -> bool:
        periods = [choice.period for choice in calendar]
        return all(before and then and step_between(before, then) == 1 for before, then in pairwise(periods))

    return lru_cache(CALENDARS_REMEMBERED)(test)


def _breaks(supply: Supply, run: RunFacts) -> Iterator[Found]:
    previous, before = None, None
    seen: dict[object, Result] = {}
    for result in supply.bills:
        bill = result.bill
        if (period := bill.period) is None:
            continue
        if previous and before:
            step = step_between(before, period)
            changed_hands = before.kind in CLOSES and period.kind in OPENS
            if step < 1 and not (changed_hands and step == 0):
                seen.setdefault(_reading(previous.bill), previous)
                yield from _flag_repeat(
                    result, period, seen.setdefault(_reading(bill), result), previous, before
                )
                if period.end <= before.end:
                    continue
            elif changed_hands or (step > 1 and _was_shut(result, before, period, run)):
                pass
            elif step > 1:
                # A bill whose dates cannot be read may be the one that seems to be missing.
                if supply.bills[0].bill.period and _is_gap(before, period, run.fact(_months_in_the_files)):
                    start, end = before.end + ONE_DAY, period.start - ONE_DAY
                    message = msg("finding.gap", start=start, end=end, other=place_of(previous))
                    yield from _flag(result, GAP, message)
            elif (
                previous.bill.current_index != bill.previous_index and before.kind is not PeriodKind.ESTIMATED
            ):
                yield from _check_index(result, previous)
        previous, before = result, period


def _was_shut(result: Result, before: Period, period: Period, run: RunFacts) -> bool:
    """Tell whether the contract list has the supply closed between two bills."""
    register = run.scope.contracts
    own = register.of(result.bill, result.tariff) if register else []
    return AFTER_CLOSING.name in result.codes or lifetime_of(own).was_shut(before.end, period.start)


def _flag_repeat(
    result: Result, period: Period, first: Result, previous: Result, before: Period
) -> Iterator[Found]:
    if first is result and is_repeat(previous.bill, result.bill):
        first = previous
    if first is not result:
        place = place_of(first)
        is_beside = first.bill.page and place == place_of(result)
        original = msg("supply.on-same-page", place=place) if is_beside else place
        yield from _flag(result, DUPLICATE, msg("finding.duplicate", other=original, yen=result.bill.total))
    else:
        message = msg(
            "finding.overlap", start=period.start, end=min(period.end, before.end), other=place_of(previous)
        )
        yield from _flag(result, OVERLAP, message)
        if (
            (result.bill.current_index or 0)
            > (previous.bill.current_index or 0)
            > (result.bill.previous_index or 0)
        ):
            yield from _check_index(result, previous)
    own, other = result.bill.customer_id, (previous if first is result else first).bill.customer_id
    if own != other and result.status not in SET_ASIDE:
        yield result, Finding(msg("supply.respelt", own=own, other=other), about=Subject.SUPPLY)


def _is_gap(before: Period, after: Period, months: Collection[Month]) -> bool:
    if after.kind is PeriodKind.CONTRACT_START:
        return False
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
        message = msg("finding.index-break", index=taken_up, left=left, other=place_of(previous))
        for row, finding in _flag(result, INDEX_BREAK, message):
            yield row, finding._replace(if_misread=(yen := _price_of(left - taken_up, result)))
            if yen:
                key = "payments.metered-twice" if yen > 0 else "payments.not-metered"
                said = msg(key, volume=magnitude(left - taken_up), yen=magnitude(yen))
                yield row, Finding(said, about=Subject.SUPPLY)


def _price_of(twice: Amount, result: Result) -> int:
    """Return the yen that a bill charges for m3 that the last one had too, or lacks for those it skips."""
    amounts, volume = result.amounts, result.bill.volume or 0
    # A break that is larger than the usage is another meter, or a slip of the pen.
    if amounts is None or magnitude(twice) > volume or unknown_table(case := amounts.case.at(volume - twice)):
        return 0
    return round(amounts.total - total_afresh(case))
