"""A bill's period, from whichever of its dates an export gives."""

from datetime import date
from functools import lru_cache

from reconcile.core.messages import msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import ONE_DAY, OPENS, Period, PeriodKind
from reconcile.intake.bills.bill import FieldError

_LONGEST_PERIOD_DAYS = 731


@lru_cache(maxsize=100_000)
def period_of(
    start: date | None,
    end: date | None,
    previous: date | None,
    reading: date | None,
    span: tuple[date, date] | None,
    kind: PeriodKind | None,
    utility_caused: bool | None,
    obligation: date | None,
) -> Period | FieldError:
    kind = kind or PeriodKind.REGULAR
    after_reading = previous and (previous if kind in OPENS else previous + ONE_DAY)
    first, last = start or (span and span[0]) or after_reading, end or (span and span[1]) or reading
    if first is None or last is None:
        return FieldError("period_start" if first is None else "period_end", msg("cell.blank"))
    if last < first:
        return FieldError("period_end", msg("cell.period-backwards", start=first, end=last))
    if (last - first).days >= _LONGEST_PERIOD_DAYS:
        return FieldError("period_end", msg("cell.period-too-long", start=first, end=last))
    if obligation and month_of(obligation) < month_of(first):
        return FieldError("obligation_date", msg("cell.before-period", start=first))
    period = Period(first, last, kind, bool(utility_caused), obligation)
    for key, agrees in (
        ("period", span in (None, (first, last))),
        ("previous_reading_date", after_reading in (None, first) or kind in OPENS),
        ("reading_date", reading in (None, last)),
    ):
        if not agrees:
            return FieldError(key, msg("cell.other-period", start=first, end=last), period)
    return period


@lru_cache(maxsize=100_000)
def period_ending(
    end: date | None,
    reading: date | None,
    month: Month | None,
    days: int | None,
    kind: PeriodKind | None,
    utility_caused: bool | None,
    obligation: date | None,
) -> Period | FieldError:
    """For a table with no column for the first day. Without a count of days, it is a whole month."""
    dated = end or reading
    last = dated or (month.last_day if month else None)
    if last is None:
        return FieldError("period_end", msg("cell.blank"))
    if days and not 0 < days <= _LONGEST_PERIOD_DAYS:
        return FieldError("days", msg("cell.negative" if days < 0 else "cell.too-large"))
    length = days or (month_of(last).shift(-1) if dated else month_of(last)).days
    period = Period(
        last - (length - 1) * ONE_DAY, last, kind or PeriodKind.REGULAR, bool(utility_caused), obligation
    )
    return period if dated and days else period._replace(known="end" if dated else "month")
