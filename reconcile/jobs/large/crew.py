"""Other processes that work on a large run's parts. Whatever they fail to do is done in this one.

They run a module of ours through `subprocess`. multiprocessing would run the user's own script again.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import reconcile
from reconcile.jobs.large.work import Work

Shared = ParamSpec("Shared")
Answer = TypeVar("Answer")

# Each holds a part and its own caches, so more would cost an office PC too much memory.
_MOST_PROCESSES = 2
_MODULE = "reconcile.jobs.large.worker"


def processes_to_use() -> int:
    """None on one core, or inside a program such as Excel, whose `sys.executable` is not Python."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
    return min(cores, _MOST_PROCESSES) if is_python and cores > 1 else 0


class _Process:
    """Once it has failed, it takes nothing and answers None."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        # With -P, no file in the user's folder can stand in for a module.
        paths = [str(Path(reconcile.__file__).parent.parent), os.environ.get("PYTHONPATH", "")]
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", _MODULE],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    def send(self, message: bytes | int) -> None:
        if self._process and self._process.stdin:
            try:
                pickle.dump(message, self._process.stdin)
                self._process.stdin.flush()
            except OSError:
                self.end()

    def receive(self) -> bytes | None:
        if self._process and self._process.stdout:
            with suppress(Exception):  # What is no answer can fail to load in any way.
                return bytes(pickle.load(self._process.stdout))
        self.end()
        return None

    def end(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            with suppress(OSError), process:
                pass  # Leaving the block closes its pipes and waits for it.


class Crew:
    def __init__(self, work: Work) -> None:
        self._work = work
        self._processes: list[_Process] = []

    def hire(self, count: int, briefing: bytes) -> None:
        for _ in range(count):
            self._processes.append(_Process())
        for process in self._processes:
            process.send(briefing)

    def each(
        self,
        parts: Sequence[int],
        step: Callable[Concatenate[Work, int, Shared], Answer],
        *shared: Shared.args,
        **named: Shared.kwargs,
    ) -> Iterator[tuple[int, Answer]]:
        """Each part with its answer, in order."""
        packer, processes = self._work.packer, self._processes
        orders = packer.dumps((step, shared, named)) if processes else b""
        for at, process in enumerate(processes):
            process.send(orders)
            for part in parts[at :: len(processes)]:
                process.send(part)
        for at, part in enumerate(parts):
            data = processes[at % len(processes)].receive() if processes else None
            answer: Any = step(self._work, part, *shared, **named) if data is None else packer.loads(data)
            yield part, answer

    def dismiss(self) -> None:
        for process in self._processes:
            process.end()
