"""The folders that reading a scan uses, for as long as a job runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

MEMORY_FOLDER = ".scans"
# Other models than those that ship, and where readings are remembered between runs.
SCAN_MODELS: ContextVar[Path | None] = ContextVar("scan_models", default=None)
SCAN_MEMORY: ContextVar[Path | None] = ContextVar("scan_memory", default=None)


def scan_with(models: Path | None, working_folder: Path | None) -> None:
    """Holds until the end of the `scan_scope` around it."""
    SCAN_MODELS.set(models)
    SCAN_MEMORY.set(working_folder / MEMORY_FOLDER if working_folder else None)


@contextmanager
def scan_scope() -> Iterator[None]:
    """One job's invoices must not be remembered in the folder of the job before."""
    models, memory = SCAN_MODELS.get(), SCAN_MEMORY.get()
    try:
        yield
    finally:
        SCAN_MODELS.set(models)
        SCAN_MEMORY.set(memory)
