"""Keeps a sheet for tracing brief on paper."""

from typing import Any

from reconcile.report.xlsx.workbook import Workbook


def print_first(book: Workbook, sheet: Any, rows: int, of: int, columns: int) -> None:
    """Print only so many of a table's rows, and say so at the top of each page."""
    if rows < of:
        sheet.print_area(0, 0, rows, columns - 1)
        sheet.set_header("&R&10" + book.say("label.printed-part", shown=rows, all=of), {"margin": 0.25})
