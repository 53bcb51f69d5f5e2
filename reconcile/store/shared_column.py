"""A column whose rows share few values. Each value is held once, and a row holds its number."""

from array import array
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import chain, compress, repeat
from operator import getitem, itemgetter
from typing import Any, Generic, NamedTuple, TypeVar, cast

Value = TypeVar("Value", bound=Hashable)
Answer = TypeVar("Answer")
_MOST_KEYS = 50_000
# Up to so many rows are answered for in one call, which is three times as quick but takes memory.
_MOST_PICKED = 120_000


class _Numbers(dict[Value, int]):
    def __init__(self, values: list[Value], make: Callable[[Any], Value] | None) -> None:
        self._values, self._make = values, make

    def __missing__(self, given: Value) -> int:
        value = self._make(given) if self._make else given
        number = self[value] = len(self._values)
        self._values.append(value)
        return number


class Answers(chain[Any]):
    """The answer for each row. None is outside `possible`, which may settle a selection without the rows."""

    possible: Sequence[object]
    # The number of each possible answer's value, and of each row's.
    asked: Sequence[int]
    numbers: Iterable[int]
    # Given something for each number, it returns what each row has.
    pick: Callable[[Sequence[Any]], Iterable[Any]]

    def counted(self) -> Counter[Any]:
        """Return how many rows have each answer."""
        answer_of, counts = dict(zip(self.asked, self.possible, strict=True)), Counter[Any]()
        for number, rows in Counter(self.numbers).items():
            counts[answer_of[number]] += rows
        return counts

    def truths(self) -> bytes:
        """Return 1 for each row whose answer is true, and 0 for the others."""
        by_number = bytearray(max(256, self.asked[-1] + 1))
        for number in compress(self.asked, self.possible):
            by_number[number] = 1
        if isinstance(self.numbers, array) and self.numbers.itemsize == 1:
            return self.numbers.tobytes().translate(by_number)
        return bytes(self.pick(by_number))


def counted(answers: Iterable[Answer]) -> Counter[Answer]:
    """Return how many rows have each answer. That is quicker by their numbers."""
    return answers.counted() if isinstance(answers, Answers) else Counter(answers)


class Keyed(NamedTuple):
    """Values that are slow to make or to hash, by a flat key for each row."""

    keys: Iterable[Hashable]
    # It is the same object for all the keys of one shape.
    make: Callable[[Any], Any]


class _NumbersByKey(dict[Hashable, int]):
    def __init__(self, numbers: _Numbers[Any], make: Callable[[Any], Any]) -> None:
        self._numbers, self.make = numbers, make

    def __missing__(self, key: Hashable) -> int:
        number = self[key] = self._numbers[self.make(key)]
        return number


class SharedColumn(Generic[Value]):
    def __init__(
        self,
        make: Callable[[Any], Value] | None = None,
        on_change: Callable[[Sequence[int]], None] | None = None,
    ) -> None:
        """`make` turns a new value into an equal one that is held in its place: a tuple into a record.

        `on_change` is told the positions of the rows that are given other values.
        """
        self._on_change = on_change
        self.values: list[Value] = []
        self.numbers = array("B")
        self._number_of = _Numbers(self.values, make)
        self._pick_all: Callable[[Sequence[Any]], object] | None = None
        self._by_key: _NumbersByKey | None = None
        # The numbers that any row has, once that has been asked, and a few that rows have since lost.
        self._in_use: list[int] | None = None

    def __getitem__(self, position: int) -> Value:
        return self.values[self.numbers[position]]

    def extend(self, values: Iterable[Value]) -> None:
        """Add a row for each value."""
        self._extend(list(map(self._number_of.__getitem__, values)))

    def extend_keyed(self, keyed: Keyed) -> None:
        """Add a row for each key."""
        by_key = self._by_key
        if by_key is None or by_key.make is not keyed.make or len(by_key) > _MOST_KEYS:
            by_key = self._by_key = _NumbersByKey(self._number_of, keyed.make)
        self._extend(list(map(by_key.__getitem__, keyed.keys)))

    def extend_with(self, value: Value, rows: int) -> None:
        """Add so many rows of one value."""
        number = self._number_of[value]
        self._before_change()
        self.numbers += array(self.numbers.typecode, [number]) * rows

    def extend_numbered(self, values: Iterable[Value], numbers: "array[int]") -> None:
        """Add a row for each number, which is a place among `values`."""
        own = list(map(self._number_of.__getitem__, values))
        if numbers and numbers == numbers[:1] * len(numbers):
            self.extend_with(self.values[own[numbers[0]]], len(numbers))
        else:
            self._extend(list(map(own.__getitem__, numbers)))

    def _extend(self, numbers: list[int]) -> None:
        self._before_change()
        self.numbers.fromlist(numbers)

    def put(self, positions: Sequence[int], values: Iterable[Value]) -> None:
        """Give the rows at these positions other values."""
        new, in_use = list(map(self._number_of.__getitem__, values)), self._in_use
        if not (new or positions):
            return
        self._before_change()
        if in_use and len(new) < len(in_use):
            self._in_use = sorted({*in_use, *new})
        numbers = self.numbers
        if isinstance(positions, range) and positions.step == 1 and len(positions) == len(new):
            numbers[positions.start : positions.stop] = array(numbers.typecode, new)
        else:
            for position, number in zip(positions, new, strict=True):
                numbers[position] = number
        if self._on_change:
            self._on_change(positions)

    def _before_change(self) -> None:
        self._in_use = self._pick_all = None
        if len(self.values) > 256**self.numbers.itemsize:
            self.numbers = array("H" if len(self.values) <= 256**2 else "I", self.numbers)

    def at(self, positions: Sequence[int]) -> Iterator[Value]:
        """Return the value of each of these rows."""
        if len(self.values) == 1:
            return repeat(self.values[0], len(positions))
        if type(positions) is tuple and len(positions) > 1:  # A page, for which this is quicker.
            page: tuple[Value, ...] = itemgetter(*itemgetter(*positions)(self.numbers))(self.values)
            return iter(page)
        return map(self.values.__getitem__, self.numbers_at(positions))

    def distinct(self, positions: Sequence[int]) -> list[Value]:
        """Return each value that any of these rows has."""
        return [self.values[number] for number in sorted(set(self.numbers_at(positions)))]

    def ask(self, question: Callable[[Value], Answer], positions: Sequence[int]) -> Iterator[Answer]:
        """Return the answer for each of these rows. It may be asked once for all the rows of a value."""
        if len(positions) < len(self.values) or not positions:
            return map(question, self.at(positions))
        asked: Sequence[int] = range(len(self.values))
        # A value that rows no longer have is still held. Looking for those costs as much as a pass.
        if 2 * len(positions) > len(self.numbers):
            asked = self._in_use = self._in_use or sorted(set(self.numbers))
        values = self.values if len(asked) == len(self.values) else map(self.values.__getitem__, asked)
        possible, own = list(map(question, values)), self.numbers_at(positions)

        def for_each_row() -> Iterator[Iterable[Answer]]:
            by_number = possible
            if asked[-1] >= len(asked):
                by_number = possible[:1] * (asked[-1] + 1)
                for number, answer in zip(asked, possible, strict=True):
                    by_number[number] = answer
            yield pick(by_number)

        def pick(by_number: Sequence[Any]) -> Iterable[Any]:
            if own is not self.numbers or not 1 < len(self.numbers) <= _MOST_PICKED:
                return map(by_number.__getitem__, own)
            self._pick_all = self._pick_all or itemgetter(*own)
            return cast(Iterable[Any], self._pick_all(by_number))

        answers = cast(Answers, Answers.from_iterable(for_each_row()))
        answers.possible, answers.asked, answers.numbers, answers.pick = possible, asked, own, pick
        return answers

    def numbers_at(self, positions: Sequence[int]) -> Iterable[int]:
        if positions == range(len(self.numbers)):
            return self.numbers
        if isinstance(positions, range):
            return self.numbers[positions.start : positions.stop : positions.step]
        return map(getitem, repeat(self.numbers), positions)
