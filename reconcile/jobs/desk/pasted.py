"""A table that was pasted on the page, as the file that would be saved. Nothing is written here."""

import csv
from io import StringIO
from pathlib import Path
from typing import NamedTuple

from reconcile.core.messages import ReconcileError, msg, say
from reconcile.intake.formats.files import holds_pages, open_file
from reconcile.intake.tables import dates
from reconcile.intake.tariffs.clipboard import Lines, html_lines, sheet_lines, text_lines
from reconcile.intake.tariffs.notice_pdf import open_notice
from reconcile.intake.tariffs.price_columns import CHOICE_LABEL
from reconcile.jobs.inputs import option_value


class Pasted(NamedTuple):
    """A table copied from a utility's page, and what its titles would say."""

    text: str
    # The clipboard's, where it had some.
    html: str = ""
    utility: str = ""
    contract: str = ""
    month: str = ""
    # The `name` of one of `price_columns(error)`, where loading the file raised that question.
    price_column: str = ""


def as_pasted(file: Path) -> Pasted:
    """Return a dropped notice as if it had been pasted, so that a question about it is answered alike."""
    text = StringIO()
    for sheet in (open_notice if holds_pages(file) else open_file)(file).sheets.values():
        csv.writer(text, delimiter="\t").writerows(sheet_lines(sheet()))
    return Pasted(text=text.getvalue())


def pasted_cells(pasted: Pasted, lang: str) -> Lines:
    """Return the table's rows, under a line for each thing that the user said of it."""
    try:
        rows = html_lines(say("page.pasted", lang), pasted.html) or text_lines(pasted.text)
    except csv.Error:
        rows = []
    if not any(cell.strip() for row in rows for cell in row):
        raise ReconcileError(msg("desk.nothing-pasted"))
    names = (("事業者", pasted.utility), ("契約", pasted.contract), (CHOICE_LABEL, pasted.price_column))
    titles = [f"{label}：{''.join(name.split())}" for label, name in names if name.strip()]
    if month := option_value(say("head.month", lang), pasted.month, dates.month):
        titles.append(f"{month.year}年{month.number}月検針分")
    # A workbook would run a cell that starts like a formula, and no price does.
    return [[title] for title in titles] + [[cell.lstrip("=@+\t") for cell in row] for row in rows]


def pasted_file(pasted: Pasted, lang: str) -> bytes:
    """Return the content of a CSV file, which loads like any notice."""
    text = StringIO()
    csv.writer(text).writerows(pasted_cells(pasted, lang))
    return text.getvalue().encode("utf-8-sig", errors="replace")
