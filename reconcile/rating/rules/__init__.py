"""The kinds of rule, one to a file. A file that is put here is found, read from tariffs, and priced."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from reconcile.rating.lines import LineRule


@cache
def rule_kinds() -> tuple[type[LineRule], ...]:
    """In the order in which they apply."""
    for module in iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return tuple(sorted(LineRule.__subclasses__(), key=lambda kind: kind.stage))
