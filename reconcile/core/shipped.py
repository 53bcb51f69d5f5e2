"""Where the data that ships with the program is."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_FILED_RATES: ContextVar[Path | None] = ContextVar("filed_rates", default=None)


def shipped(folder: str) -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    if folder == "tariffs" and (filed := _FILED_RATES.get()):
        return filed
    package = Path(__file__).parent.parent
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parent / folder


@contextmanager
def rates_from(folder: Path) -> Iterator[None]:
    """A closed month is run again on the tariffs and prices that shipped when it was closed."""
    token = _FILED_RATES.set(folder.resolve())
    try:
        yield
    finally:
        _FILED_RATES.reset(token)
