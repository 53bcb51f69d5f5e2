"""A table's bills while its conventions are being decided: a change is tried on a sample, and kept or not."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from typing import Protocol

from reconcile.audit.spread import spread
from reconcile.audit.tables.naming import Naming, likely_total
from reconcile.core.messages import Message
from reconcile.intake.bills.bill import Bill, Printing
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef

_SAMPLE = 200
# It is sent to other processes, so it must pickle.
Change = Callable[[Bill], Bill]
# Whether a bill can tell two readings of its table apart.
Telling = Callable[[Bill], object]
Sample = list[tuple[Bill, TariffRef]]


class Bills(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, at: int, /) -> Bill: ...


class Draft:
    """`usable` are the places of the bills that may be tried."""

    def __init__(
        self, bills: Bills, names: Sequence[Naming], usable: Sequence[int], library: Library
    ) -> None:
        self.as_read, self._names, self.usable, self.library = bills, names, usable, library
        self.changes: list[Change] = []
        self.said: list[Message] = []
        self.layout = layout = bills[0].layout
        self.place = layout.place if layout.sheet == bills[-1].layout.sheet else layout.file

    def _bill(self, at: int) -> Bill:
        return changed(self.as_read[at], self.changes)

    @property
    def printing(self) -> Printing:
        return self._bill(0).printing

    @property
    def first_usable(self) -> Bill:
        return self._bill(self.usable[0])

    @cached_property
    def tariffs(self) -> set[str]:
        return {named.id for named in set(self._names) if isinstance(named, TariffRef)}

    def header(self, key: str) -> str:
        return self.layout.headers[self.layout.columns[key]] if key in self.layout.columns else ""

    def message(self, what: str, **arguments: Hashable) -> Message:
        return Message(f"decided.{what}").adding(place=self.place, **arguments)

    def some_bills(self) -> list[Bill]:
        """With or without a tariff."""
        return [self._bill(at) for at in spread(self.usable, _SAMPLE)]

    def sample(self, *tellings: Telling | None) -> Sample:
        """Spread over the table, among the bills that have a tariff and that tell in one of these ways."""
        places = dict.fromkeys(at for telling in tellings for at in spread(self._places(telling), _SAMPLE))
        return [(self._bill(at), named) for at in places if isinstance(named := self._names[at], TariffRef)]

    def _places(self, telling: Telling | None) -> Sequence[int]:
        """The whole table is searched only where such bills are rare."""
        if telling is None:
            return self.usable
        found = [at for at in spread(self.usable, _SAMPLE) if telling(self._bill(at))]
        return found if len(found) >= _SAMPLE // 10 else [at for at in self.usable if telling(self._bill(at))]

    def agreeing(self, sample: Sample, change: Change | None = None) -> int:
        bills = ((change(bill) if change else bill, tariff) for bill, tariff in sample)
        return sum(likely_total(bill, tariff, self.library) == bill.total for bill, tariff in bills)

    def apply(self, change: Change, said: Message, telling: Telling | None = None) -> None:
        self.changes.append(partial(_where_it_tells, change, telling))
        self.said.append(said)

    def apply_if_better(self, change: Change, said: Message, telling: Telling | None = None) -> None:
        sample = self.sample(telling)
        if self.agreeing(sample, change) > self.agreeing(sample):
            self.apply(change, said, telling)

    def print_as(self, printing: Printing) -> None:
        self.changes.append(partial(_printed_as, printing))


def changed(bill: Bill, changes: Sequence[Change]) -> Bill:
    for change in changes:
        bill = change(bill)
    return bill


def _where_it_tells(change: Change, telling: Telling | None, bill: Bill) -> Bill:
    return change(bill) if bill.period and bill.total is not None and (not telling or telling(bill)) else bill


def _printed_as(printing: Printing, bill: Bill) -> Bill:
    return bill._replace(printing=printing)
