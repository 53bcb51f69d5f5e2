"""One site's rows of a ledger with months across, and the totals that they state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.intake.formats.cells import Row, column_letters
from reconcile.intake.ledgers.grid import Grid
from reconcile.intake.tables.gathered import AMOUNTS
from reconcile.intake.tables.sums import LedgerSums, StatedSum, amount_of, covered, total_column


@dataclass
class Entry:
    """Its rows go by their items. Where the items go across, the one item is ""."""

    titled: dict[str, object]
    # The cells that say whose it is.
    name: tuple[object, ...]
    # The first month of the year in which its months fall.
    year: Month | None = None
    # The cells outside the months, with their rows.
    cells: dict[int, tuple[int, object]] = field(default_factory=dict)
    rows: dict[str, tuple[int, Row]] = field(default_factory=dict)


def cell_in(row: Row, column: int) -> object:
    return row[column] if column < len(row) else ""


def note_totals(
    key_of: Callable[[str], str | None], grid: Grid, entries: Sequence[Entry], place: str, sums: LedgerSums
) -> None:
    totals = {at: found for at, name in grid.others.items() if (found := total_column(name))}
    for item in dict.fromkeys(item for entry in entries for item in entry.rows):
        for across in dict.fromkeys(across for group in grid.groups for across in group.items):
            key = key_of(f"{across} {item}".strip())
            if key not in AMOUNTS:
                continue
            columns = [group.items[across] for group in grid.groups if across in group.items]
            own = {
                at: total.is_part
                for at, total in totals.items()
                if (key_of(total.item) == key if total.item else not across or _is_alone(grid, at))
            }
            for entry in (entry for entry in entries if item in entry.rows):
                (number, row), whose = entry.rows[item], (entry.name, across, item)
                amounts = {at: amount_of(cell_in(row, at)) or 0 for at in columns}
                sums.add_bills(whose, sum(amounts.values()))
                for at in own:
                    if (stated := amount_of(cell_in(row, at))) is not None:
                        name = msg("unread.total-column", place=place, cell=f"{column_letters(at)}{number}")
                        sums.add_total(whose, StatedSum(name, stated, covered(stated, at, own, amounts)))


def _is_alone(grid: Grid, column: int) -> bool:
    """Beside pairs of columns, one bare 合計 is the amounts', unless the amounts have their own."""
    return not any(total_column(name) for at, name in grid.others.items() if at != column)
