"""Cells to tables: headers, rows and values."""
