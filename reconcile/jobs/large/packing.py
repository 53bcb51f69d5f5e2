"""Bills as bytes, for the spool and for other processes of this run. Nothing here outlives the run."""

import pickle
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache, partial
from io import BytesIO
from typing import Any

from reconcile.intake.bills.bill import Bill, Printing
from reconcile.intake.bills.columns import EXPORT
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.schema import Schema

# Bills by their positions in the run.
Placed = dict[int, Bill]

_LAYOUT, _PRINTING, _FIGURES = map(Bill._fields.index, ("layout", "printing", "figures"))
_new_bill: Callable[[tuple[Any, ...]], Bill] = partial(tuple.__new__, Bill)


# Bills are judged once if their figures are the same objects, so equal figures must come back as one.
@lru_cache(maxsize=200_000)
def _decimal(text: str) -> Decimal:
    return Decimal(text)


@lru_cache(maxsize=200_000, typed=True)
def _shared(figure: object) -> object:
    return figure


def _export_schema() -> Schema:
    return EXPORT


class _Pickler(pickle.Pickler):
    dispatch_table = {  # noqa: RUF012 (pickle looks for it on the class)
        Decimal: lambda number: (_decimal, (str(number),)),
        Schema: lambda _: (_export_schema, ()),
    }


def dumps(value: object) -> bytes:
    _Pickler(out := BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return out.getvalue()


class Packer:
    """Layouts and printings are known by their identity, so they travel as numbers."""

    def __init__(self) -> None:
        self._shapes: list[Layout | Printing] = []
        self._numbers: dict[Layout | Printing, int] = {}

    def learn(self, bill: Bill) -> None:
        for shape in (bill.layout, bill.printing):
            if shape not in self._numbers:
                self._numbers[shape] = len(self._shapes)
                self._shapes.append(shape)

    def pack(self, bills: Placed) -> bytes:
        columns: list[Sequence[Any]] = list(zip(*bills.values(), strict=True))
        for at in (_LAYOUT, _PRINTING) if bills else ():
            columns[at] = list(map(self._numbers.__getitem__, columns[at]))
        return dumps((list(bills), columns))

    def unpack(self, data: bytes) -> Placed:
        positions, columns = pickle.loads(data)
        if not positions:
            return {}
        for at in (_LAYOUT, _PRINTING):
            columns[at] = map(self._shapes.__getitem__, columns[at])
        columns[_FIGURES] = [
            tuple([f if f is None or type(f) is Decimal else _shared(f) for f in figures])
            for figures in columns[_FIGURES]
        ]
        return dict(zip(positions, map(_new_bill, zip(*columns, strict=True)), strict=True))

    def dumps(self, value: object) -> bytes:
        """For anything that may mention a layout or a printing. It is too slow for bills."""
        numbers = self._numbers

        class Pickler(_Pickler):
            def persistent_id(self, value: object) -> int | None:
                return numbers.get(value) if isinstance(value, Layout | Printing) else None

        Pickler(out := BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
        return out.getvalue()

    def loads(self, data: bytes) -> Any:
        shapes = self._shapes

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> object:
                return shapes[number]

        return Unpickler(BytesIO(data)).load()
