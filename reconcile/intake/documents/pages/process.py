"""The process in which documents are opened, so that one that hangs or crashes a library costs only itself.

It is no `multiprocessing` process, which would run a caller's own script again.
"""

import atexit
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from reconcile.core.messages import ReconcileError, msg

_START = "import sys; sys.path[:] = sys.argv[1:]; from {}.tasks import serve; serve()"


class ReaderProcess:
    """Starts when it is first asked, and again after a failure. It answers one caller at a time."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        atexit.register(self.stop)

    def ask(self, name: str, task: str, *arguments: object) -> Any:
        """Run a method of `tasks.Tasks` on the file of this name."""
        if self._child is None or self._child.poll() is not None:
            self.stop()
            self._child = _start()
        assert self._child.stdin and self._child.stdout
        try:
            pickle.dump((task, arguments), self._child.stdin)
            self._child.stdin.flush()
            answer, refusal = pickle.load(self._child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            raise ReconcileError(msg("scan.too-heavy", file=name)) from None
        except BaseException:
            self.stop()  # Its answer would be taken for that of the next question.
            raise
        if refusal:
            raise ReconcileError(refusal.adding(file=name))
        return answer

    def stop(self) -> None:
        child, self._child = self._child, None
        if child:
            with suppress(OSError), child:
                child.kill()


def _start() -> "subprocess.Popen[bytes]":
    paths = [*(Path(path).absolute() for path in sys.path if path), Path(__file__).parents[4]]
    return subprocess.Popen(
        [sys.executable, "-c", _START.format(__package__), *paths],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("RECONCILE_DEBUG") else subprocess.DEVNULL,
        # Windows cannot rename or delete a folder that a process stands in.
        cwd=Path(sys.executable).parent,
        # Each of numpy's threads would claim a share of the memory that the process is allowed.
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
