"""The columns that `extract` adds to an export, by which a figure in doubt stays in doubt."""

from functools import cache

from reconcile.core.messages import in_all_languages, msg
from reconcile.intake.bills.bill import UNCONFIRMED
from reconcile.intake.formats.cells import cell_text, is_blank
from reconcile.intake.tables.reader import Batch

ADDED = ("file", "page", "doubt", "typed")
# These doubts matter only where the price depends on the dates.
_OF_DATES = ("dates", "year", "dates-year")


@cache
def _added_by_header() -> dict[str, str]:
    return {header: key for key in ADDED for header in in_all_languages(f"source.head-{key}")}


def note_doubts(batch: Batch) -> None:
    """Give each row the fault that its page had. Whoever clears its cell vouches for the row."""
    layout, added = batch.layout, _added_by_header()
    columns = {added[header]: at for at, header in enumerate(layout.headers) if header in added}
    if "doubt" not in columns:
        return
    layout.ignored |= set(columns.values())
    for index, cell in enumerate(batch.columns[columns["doubt"]]):
        text, row = cell_text(cell).strip(), batch.numbers[index]
        if is_blank(cell) or batch.non_records.get(index) == "header":
            continue
        if mark := next((key for key in _OF_DATES if text in in_all_languages(f"source.mark-{key}")), ""):
            layout.loosely_dated.update([row] if "dates" in mark else [])
            layout.lone_years.update([row] if "year" in mark else [])
            continue
        batch.non_records.pop(index, None)
        if text.startswith(tuple(in_all_languages("source.mark-unconfirmed"))):
            page = cell_text(batch.columns[columns["page"]][index]) if "page" in columns else "?"
            batch.faults[index][""] = msg(UNCONFIRMED, page=page, figures=text.partition(":")[2].strip())
        else:
            where = layout.cell(columns["doubt"], row)
            batch.faults[index][""] = msg("source.marked", cell=where, text=text)
