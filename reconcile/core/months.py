"""Calendar months as values."""

import calendar
from datetime import date
from functools import cache
from typing import NamedTuple


class Month(NamedTuple):
    year: int
    number: int

    def shift(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def next_numbered(self, number: int) -> "Month":
        """The month of that number among the twelve that begin with this one."""
        return self.shift((number - self.number) % 12)

    def since(self, earlier: "Month") -> int:
        return (self.year - earlier.year) * 12 + self.number - earlier.number

    @property
    def days(self) -> int:
        return calendar.monthrange(*self)[1]

    @property
    def first_day(self) -> date:
        return date(*self, 1)

    @property
    def last_day(self) -> date:
        return date(*self, self.days)

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"


@cache
def month_of(day: date) -> Month:
    return Month(day.year, day.month)
