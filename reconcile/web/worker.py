"""A process that runs jobs, so that a crash or a cancel never takes the page down.

The one that ran a check keeps the results, and answers the screens' questions about them.
"""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from multiprocessing import get_context
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from reconcile.core.messages import ReconcileError, causes_of, msg
from reconcile.jobs.inputs import job
from reconcile.jobs.requests import Caller, Cancelled

P = ParamSpec("P")
T = TypeVar("T")
Progress = Callable[[str, float], None]
_STOP = "stop"
# A job stops at its next report of progress. One that makes none for so long is ended.
_GRACE_SECONDS = 3.0
_POLL_SECONDS = 0.1


@dataclass
class Context:
    """The first argument of every function that a worker runs."""

    caller: Caller
    # Whatever earlier calls in this process have left for later ones.
    kept: dict[str, Any] = field(default_factory=dict)

    @property
    def lang(self) -> str:
        return self.caller.lang


class Worker:
    def __init__(self) -> None:
        spawning = get_context("spawn")
        self._pipe, far_end = spawning.Pipe()
        self._process = spawning.Process(target=_serve, args=(far_end,))
        self._process.start()
        far_end.close()
        self._turn = threading.Lock()

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def ask(
        self, lang: str, function: Callable[Concatenate[Context, P], T], *args: P.args, **named: P.kwargs
    ) -> T:
        return cast(T, self.run(lang, function, args, named, None, None))

    def run(
        self,
        lang: str,
        function: Callable[..., object],
        args: tuple[object, ...],
        named: dict[str, object],
        on_progress: Progress | None,
        stop: threading.Event | None,
    ) -> object:
        """The function must be one of a module's own, and its arguments and result must pickle."""
        with self._turn:
            try:
                self._pipe.send((lang, function, args, named))
                outcome, value = self._answer(on_progress, stop)
            except (EOFError, OSError):
                outcome, value = "failed", (msg("page.worker-died"),)
        if outcome == "cancelled":
            raise Cancelled
        if outcome == "failed":
            raise ReconcileError(*value)
        return value

    def _answer(self, on_progress: Progress | None, stop: threading.Event | None) -> tuple[str, Any]:
        asked_at = None
        while True:
            if stop and stop.is_set() and asked_at is None:
                asked_at = time.monotonic()
                self._pipe.send(_STOP)
            if asked_at and time.monotonic() - asked_at > _GRACE_SECONDS:
                self.close()
                return "cancelled", None
            if self._pipe.poll(_POLL_SECONDS):
                outcome, value = self._pipe.recv()
                if outcome != "progress":
                    return outcome, value
                if on_progress:
                    on_progress(*value)

    def close(self) -> None:
        self._process.kill()
        self._process.join()

    def retire(self) -> None:
        """After the question in hand, if there is one."""
        with self._turn:
            self.close()


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which ends its workers.
    kept: dict[str, Any] = {}
    import_module("reconcile.jobs.close")  # Nearly all that any job needs, loaded before one is asked for.
    with suppress(EOFError, OSError):
        while True:
            if (call := pipe.recv()) != _STOP:
                pipe.send(_outcome(pipe, kept, *call))
    os._exit(0)  # Freeing every row first would keep a dead server's worker alive for seconds.


def _outcome(
    pipe: Any, kept: dict[str, Any], lang: str, function: Callable[..., object], args: Any, named: Any
) -> tuple[str, object]:
    caller = Caller(lang, "reconcile app", lambda *told: pipe.send(("progress", told)), pipe.poll)
    try:
        with job(lang):
            return "done", function(Context(caller, kept), *args, **named)
    except Cancelled:
        return "cancelled", None
    except ReconcileError as error:
        return "failed", causes_of(error)
    except MemoryError:
        return "failed", (msg("cli.memory"),)
    except Exception as error:
        if os.environ.get("RECONCILE_DEBUG"):
            traceback.print_exc()
        return "failed", (msg("page.fault", detail=f"{type(error).__name__}: {error}"[:300]),)
