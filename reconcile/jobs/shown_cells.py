"""The exports' own cells, kept for the report's sheet of all rows."""

from collections.abc import Iterator, Sequence

from reconcile.intake.tables.reader import Batch, Layout, Shown
from reconcile.store.overflow import Overflow

# A month of the usual size stays in memory.
_BATCHES_HELD = 128


class ShownCells:
    def __init__(self, most_rows: int) -> None:
        self._room = most_rows
        self._batches: list[tuple[Layout, int]] = []
        self._columns: Overflow[list[Sequence[object]]] | None = Overflow(_BATCHES_HELD)

    @property
    def fit(self) -> bool:
        return self._columns is not None

    def add(self, batch: Batch) -> None:
        self._room -= len(batch.rows)
        if self._room < 0:
            self._columns = None
        elif self._columns:
            layout, rows, columns = batch.shown()
            self._batches.append((layout, rows))
            self._columns.add(columns)

    def __iter__(self) -> Iterator[Shown]:
        for (layout, rows), columns in zip(self._batches, self._columns or (), strict=True):
            yield Shown(layout, rows, columns)
