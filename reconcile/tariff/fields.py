"""The kinds of value in a tariff file. Each refusal carries a message key, so it can be translated."""

import re
from collections.abc import Callable, Hashable
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, TypeVar, cast

from pydantic import BaseModel, ConfigDict, GetPydanticSchema
from pydantic_core import PydanticCustomError, core_schema

from reconcile.core.exact import ROUNDING_MODES, Amount, Rounding
from reconcile.core.months import Month

_LARGEST = 10**12
_MOST_DECIMALS = 8
# In place of a month of prices: that in which each period ends.
PERIOD_END = "period-end"


class Terms(BaseModel):
    """Compared by identity, so that terms are cheap in the keys of the engine's caches."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    __hash__ = object.__hash__
    __eq__ = object.__eq__

    @classmethod
    def __pydantic_init_subclass__(cls, **options: object) -> None:
        # Otherwise pydantic gives each frozen model a hash of its fields.
        cls.__hash__ = object.__hash__  # type: ignore[assignment, method-assign]


T = TypeVar("T", bound=Terms)


def _refusal(key: str) -> PydanticCustomError:
    return PydanticCustomError("reconcile", "{key}", {"key": key})


def _signed(value: object) -> Amount:
    if isinstance(value, str) and re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d+)?", value):
        raise _refusal("fault.comma")
    if isinstance(value, bool) or not isinstance(value, int | Decimal) or not Decimal(value).is_finite():
        raise _refusal("fault.not-number")
    if not -_LARGEST < value < _LARGEST or value != round(value, _MOST_DECIMALS):
        raise _refusal("fault.not-number")
    return value


def _price(value: object) -> Amount:
    if (number := _signed(value)) < 0:
        raise _refusal("fault.negative")
    return number


def _positive(value: object) -> Amount:
    if (number := _price(value)) == 0:
        raise _refusal("fault.zero")
    return number


def _limit(value: object) -> Amount | None:
    return None if value == "none" else _positive(value)


def _percent(value: object) -> Amount:
    if (number := _price(value)) > 100:
        raise _refusal("fault.percent")
    return number


def _count(value: object) -> int:
    if (number := _price(value)) != int(number) or number > 1000:
        raise _refusal("fault.not-count")
    return int(number)


def _positive_count(value: object) -> int:
    return _count(_positive(value))


def _month_number(value: object) -> int:
    if not 1 <= (number := _count(value)) <= 12:
        raise _refusal("fault.not-month-number")
    return number


def _day_of_month(value: object) -> int:
    if not 1 <= (number := _count(value)) <= 31:
        raise _refusal("fault.not-day-of-month")
    return number


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise _refusal("fault.not-text")
    return str(value).strip()


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise _refusal("fault.not-flag")
    return value


def _day(value: object) -> date:
    if not isinstance(value, date) or isinstance(value, datetime) or not 1900 < value.year < 2200:
        raise _refusal("fault.not-date")
    return value


def _month(value: object) -> Month:
    if isinstance(value, Month):
        return value
    if isinstance(value, str) and (match := re.fullmatch(r"((?:19|20)\d\d)-(0[1-9]|1[0-2])", value)):
        return Month(int(match[1]), int(match[2]))
    raise _refusal("fault.not-month")


def _prices_month(value: object) -> Month | None:
    return None if value == PERIOD_END else _month(value)


def _holiday(value: object) -> str:
    """A day of every year, "12-29", or one date."""
    text = str(value)
    try:
        day = date.fromisoformat(f"2000-{text}" if len(text) == 5 else text)
    except ValueError:
        raise _refusal("fault.not-holiday") from None
    return day.isoformat()[5:] if len(text) == 5 else day.isoformat()


def _rounding(value: object) -> Rounding | None:
    if value == "none":
        return None
    mode, _, unit = str(value).partition(" ")
    if mode not in ROUNDING_MODES or not re.fullmatch(r"10{0,3}|0\.0{0,5}1", unit):
        raise _refusal("fault.not-rounding")
    return Rounding(mode, -Decimal(unit).adjusted())


def _required_rounding(value: object) -> Rounding:
    if (rounding := _rounding(value)) is None:
        raise _refusal("fault.must-round")
    return rounding


def _read_by(function: Callable[[object], object]) -> GetPydanticSchema:
    """Like `PlainValidator`, but builds no schema for writing the value, which slows every start."""
    return GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(function))


Signed = Annotated[Amount, _read_by(_signed)]
Price = Annotated[Amount, _read_by(_price)]
Positive = Annotated[Amount, _read_by(_positive)]
MayLimit = Annotated[Amount | None, _read_by(_limit)]
Percent = Annotated[Amount, _read_by(_percent)]
Count = Annotated[int, _read_by(_count)]
PositiveCount = Annotated[int, _read_by(_positive_count)]
MonthNumber = Annotated[int, _read_by(_month_number)]
DayOfMonth = Annotated[int, _read_by(_day_of_month)]
Name = Annotated[str, _read_by(_name)]
Flag = Annotated[bool, _read_by(_flag)]
Day = Annotated[date, _read_by(_day)]
YearMonth = Annotated[Month, _read_by(_month)]
PricesMonth = Annotated[Month | None, _read_by(_prices_month)]
Holiday = Annotated[str, _read_by(_holiday)]
MayRound = Annotated[Rounding | None, _read_by(_rounding)]
Rounds = Annotated[Rounding, _read_by(_required_rounding)]


def varied(terms: T, **changes: Hashable) -> T:
    """Terms with something changed. Cached, because terms are compared by identity."""
    return cast(T, _varied(terms, **changes))


@lru_cache(maxsize=20_000)
def _varied(terms: Terms, **changes: Hashable) -> Terms:
    return terms.model_copy(update=changes)
