"""The ways in which a sheet may hold bills, one to a file. A file that is put here is found and tried."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from reconcile.intake.bills.layout_reader import LayoutReader


@cache
def layout_readers() -> tuple[LayoutReader[Any], ...]:
    """Return the reader that each file defines, in the order in which they are tried."""
    modules = [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__)]
    readers = [
        kind()
        for module in modules
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, LayoutReader) and kind.__module__ == module.__name__
    ]
    return tuple(sorted(readers, key=lambda reader: reader.order))
