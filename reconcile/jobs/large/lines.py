"""The folded rows' lines of the results, which wait in the spool: as text for the CSV, and as values."""

import pickle
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, TypeVar

from reconcile.audit.results import Result
from reconcile.audit.review import Review
from reconcile.jobs.large.packing import dumps
from reconcile.jobs.large.spool import Pieces, Spool
from reconcile.report.text.rows import csv_lines, row_values

Line = TypeVar("Line")
# For each stretch of the input, its lines in both forms.
PackedLines = list[tuple[int, bytes, bytes]]


def pack_lines(results: Mapping[int, Result], stretch_rows: int, lang: str) -> PackedLines:
    """`results` are by position, in order."""
    values = list(row_values(results.values(), Review(), lang))
    texts, packed, first = list(csv_lines(iter(values))), [], 0
    for stretch, own in groupby(results, key=lambda position: position // stretch_rows):
        positions = list(own)
        some = slice(first, first := first + len(positions))
        packed.append((stretch, dumps((positions, texts[some])), dumps((positions, values[some]))))
    return packed


class FoldedLines:
    """The spool lasts as long as this is referred to."""

    def __init__(self, spool: Spool, rows: int, stretch_rows: int) -> None:
        self.spool, self._rows, self._stretch_rows = spool, rows, stretch_rows
        self._texts, self._values = Pieces(spool.folder / "lines.db"), Pieces(spool.folder / "values.db")

    def add(self, part: int, lines: PackedLines) -> None:
        self._texts.add((part, stretch, texts) for stretch, texts, _ in lines)
        self._values.add((part, stretch, values) for stretch, _, values in lines)

    def lines_among(self, kept: Iterator[str]) -> Iterator[str]:
        return self._among(self._texts, kept)

    def values_among(self, kept: Iterator[tuple[Any, ...]]) -> Iterator[tuple[Any, ...]]:
        return self._among(self._values, kept)

    def _among(self, pieces: Pieces, kept: Iterator[Line]) -> Iterator[Line]:
        """Every line in order. `kept` gives those that were not folded."""
        for stretch, first in enumerate(range(0, self._rows, self._stretch_rows)):
            lines: dict[int, Line] = {}
            for piece in pieces.of_stretch(stretch):
                lines.update(zip(*pickle.loads(piece), strict=True))
            for position in range(first, min(first + self._stretch_rows, self._rows)):
                yield lines.get(position) or next(kept)
