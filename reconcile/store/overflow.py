"""Large values in a row, of which only the first stay in memory."""

import pickle
from collections.abc import Iterator
from typing import Generic, TypeVar

from reconcile.store.scratch import Scratch

Value = TypeVar("Value")


class Overflow(Generic[Value]):
    def __init__(self, most_held: int) -> None:
        self._most_held = most_held
        self._held: list[Value] = []
        self._database = Scratch("CREATE TABLE overflow (content BLOB)")

    def add(self, value: Value) -> None:
        if len(self._held) < self._most_held:
            self._held.append(value)
        else:
            self._database.write("INSERT INTO overflow VALUES (?)", [(pickle.dumps(value),)])

    def __iter__(self) -> Iterator[Value]:
        yield from self._held
        for ((content,),) in self._database.pages("SELECT content FROM overflow ORDER BY rowid", 1):
            yield pickle.loads(content)
