"""A document's pages: its text where it has any, and a reading of its picture elsewhere."""

import hashlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.core.scan_folders import SCAN_MODELS
from reconcile.core.shipped import shipped
from reconcile.intake.documents.pages import kinds, memory
from reconcile.intake.documents.pages.page import Frame, Page
from reconcile.intake.documents.pages.process import ReaderProcess

_PROCESS = ReaderProcess()
_TURN = threading.Lock()


def can_scan() -> bool:
    return all(map(find_spec, ("rapidocr", "onnxruntime")))


@contextmanager
def opened(data: bytes, name: str, models: Path | None) -> Iterator["Document"]:
    _require_readable(data, name)
    with _TURN:
        yield Document(data, name, models or SCAN_MODELS.get())


def _require_readable(data: bytes, name: str) -> None:
    kind = kinds.kind_of(data)
    if not data:
        raise ReconcileError(msg("file.empty", file=name))
    if len(data) > kinds.MOST_MEGABYTES * 1_000_000:
        raise ReconcileError(msg("scan.too-large", file=name, most=kinds.MOST_MEGABYTES))
    if kind == "HEIC":
        raise ReconcileError(msg("scan.heic", file=name))
    if kind is None:
        raise ReconcileError(msg("scan.damaged", file=name))


class Document:
    def __init__(self, data: bytes, name: str, models: Path | None) -> None:
        self._data, self._name = data, name
        self._models = models.resolve() if models else None
        self._can_scan = can_scan()
        self._count: int = self._ask("open", data, self._can_scan)

    def _ask(self, task: str, *arguments: object) -> Any:
        return _PROCESS.ask(self._name, task, *arguments)

    def printed(self) -> list[Page]:
        """With no picture read."""
        return [self._ask("text", number) for number in range(1, self._count + 1)]

    def pages(self) -> list[Page]:
        pages = self.printed()
        if not self._can_scan:
            return [
                page._replace(problem=self._how_to_scan(page.number)) if page.is_picture else page
                for page in pages
            ]
        if sum(page.is_picture for page in pages) > kinds.MOST_PICTURE_PAGES:
            raise ReconcileError(
                msg("scan.too-many-pictures", file=self._name, most=kinds.MOST_PICTURE_PAGES)
            )
        digest = hashlib.sha256(self._data).hexdigest()
        return [self._scanned(digest, page.number)[0] if page.is_picture else page for page in pages]

    def picture(self, number: int, frame: Frame | None = None) -> bytes:
        if not 1 <= number <= self._count:
            raise ReconcileError(msg("scan.no-page", file=self._name, page=number))
        if self._can_scan and self._ask("text", number).is_picture:
            frame = frame or self._scanned(hashlib.sha256(self._data).hexdigest(), number)[1]
            picture: bytes | None = self._ask("upright_picture", number, frame)
        else:
            picture = self._ask("picture", number)
        if picture is None:
            raise ReconcileError(self._how_to_scan(number))
        return picture

    def _scanned(self, digest: str, number: int) -> tuple[Page, Frame]:
        key = memory.key_of(digest, number, self._models)
        if not (reading := memory.recall(key)):
            reading = self._ask("scan", number, self._models)
            memory.remember(key, reading)
        page, frame = reading
        if page.is_picture and not page.words:
            page = page._replace(problem=msg("scan.illegible", file=self._name, page=number))
        return page, frame

    def _how_to_scan(self, number: int) -> Message:
        project = Path(__file__).parents[4]
        if (project / "pyproject.toml").exists():
            remedy = msg("scan.by-pip", project=str(project))
        else:
            remedy = msg("scan.by-zip")
        ledger = str(shipped("templates") / "export.xlsx")
        return msg("scan.needs-extra", file=self._name, page=number, remedy=remedy, ledger=ledger)
