"""What the reading process does. It holds one document at a time."""

import os
import pickle
import signal
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from reconcile.core.messages import ReconcileError, causes_of, msg
from reconcile.intake.documents.pages import kinds
from reconcile.intake.documents.pages.confinement import limit_memory, within
from reconcile.intake.documents.pages.page import Frame, Page
from reconcile.intake.documents.pages.pdf import Pdf
from reconcile.intake.documents.pages.plain_pictures import PlainPicture

if TYPE_CHECKING:
    from reconcile.intake.documents.pages.pictures import Pictures

_PAGE_SECONDS = 15
_SCAN_SECONDS = 300
_MEAN_PAGE_SECONDS = 1


class Tasks:
    _document: "Pdf | Pictures | PlainPicture"

    def open(self, data: bytes, can_scan: bool) -> int:
        """Return the number of pages."""
        kind = kinds.kind_of(data)
        reader: type[Pdf | Pictures | PlainPicture] = Pdf if kind == "PDF" else PlainPicture
        if kind != "PDF" and can_scan:
            from reconcile.intake.documents.pages import pictures

            reader = pictures.Pictures
        self._opened_at = time.process_time()
        with within(_PAGE_SECONDS):
            self._document = reader(data)
        if not self._document.count:
            raise ReconcileError(msg("scan.damaged", file=""))
        if self._document.count > kinds.MOST_PAGES:
            raise ReconcileError(msg("scan.too-many-pages", file="", most=kinds.MOST_PAGES))
        return self._document.count

    def text(self, number: int) -> Page:
        if time.process_time() - self._opened_at > _PAGE_SECONDS + number * _MEAN_PAGE_SECONDS:
            raise MemoryError
        with within(_PAGE_SECONDS):
            return self._document.text(number)

    def picture(self, number: int) -> bytes | None:
        with within(_PAGE_SECONDS):
            return self._document.picture(number)

    def scan(self, number: int, models: Path | None) -> tuple[Page, Frame]:
        from reconcile.intake.documents.pages.scans import read_scan

        assert not isinstance(self._document, PlainPicture)
        with within(_PAGE_SECONDS):
            picture, printed = self._document.to_scan(number)
        with within(_SCAN_SECONDS):
            return read_scan(picture, printed, models)

    def upright_picture(self, number: int, frame: Frame) -> bytes:
        from reconcile.intake.documents.pages.upright import upright_png

        assert not isinstance(self._document, PlainPicture)
        with within(_PAGE_SECONDS):
            return upright_png(self._document.to_show(number), frame)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the caller, which ends this process.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not be taken for an answer.
    limit_memory()
    tasks = Tasks()
    with suppress(EOFError, OSError):
        while True:
            pickle.dump(_outcome(tasks, *pickle.load(sys.stdin.buffer)), answers)
            answers.flush()
    os._exit(0)


def _outcome(tasks: Tasks, task: str, arguments: tuple[object, ...]) -> tuple[object, object]:
    """The answer, or a refusal that lacks the file's name."""
    try:
        return getattr(tasks, task)(*arguments), None
    except ReconcileError as error:
        return None, causes_of(error)[0]
    except MemoryError:
        return None, msg("scan.too-heavy", file="")
    except ImportError as error:
        return None, msg("scan.broken-extra", file="", detail=str(error)[:200])
    except Exception:  # Decoders raise errors of every kind on damaged bytes.
        traceback.print_exc()
        return None, msg("scan.damaged", file="")
