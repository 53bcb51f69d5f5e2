"""Writing files: whole or not at all, never over an input, and never over what a person wrote."""

import errno
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from reconcile.core.messages import Message, ReconcileError, msg

_FULL = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))


def _same_file(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        key = "file.disk-full" if error.errno in _FULL else "file.unwritable"
        raise ReconcileError(msg(key, file=str(path), reason=error.strerror)) from None


def _beside(path: Path) -> Path:
    return path.with_name(f".reconcile-{secrets.token_hex(4)}.tmp")


def require_writable(path: Path, others: Iterable[Path] = (), suffix: str = "") -> None:
    """Whatever can be known before the work starts. `others` are the inputs and the other outputs."""
    with writing(path):
        if any(_same_file(path, other) for other in others):
            raise ReconcileError(msg("file.is-input", file=str(path)))
        if not path.parent.is_dir():
            raise ReconcileError(msg("file.no-folder", file=str(path), folder=str(path.parent)))
        if path.exists() and not path.is_file():
            raise ReconcileError(msg("file.output-not-file", file=str(path)))
        if suffix and path.suffix.lower() != suffix:
            raise ReconcileError(msg("file.suffix", file=str(path), suffix=suffix))
        trial = _beside(path)
        trial.touch()
        trial.unlink()


def free_name(path: Path, tag: str = "") -> Path:
    names = (path.with_stem(f"{path.stem}{tag}_{n}" if n > 1 else f"{path.stem}{tag}") for n in count(1))
    return next(name for name in names if not name.exists())


class Outputs:
    """Files are drafted under other names, and take their own only when all are complete."""

    def __init__(self) -> None:
        self.written: dict[Path, Path] = {}
        self.notices: list[Message] = []
        self._drafts: list[tuple[Path, Path, str]] = []

    def draft(self, path: Path, write: Callable[[BinaryIO], None], keep_as: str = "") -> None:
        """With `keep_as`, a file that is there already stays, with that added to its name."""
        draft = _beside(path)
        self._drafts.append((draft, path, keep_as))
        with writing(path), draft.open("wb") as out:
            write(out)

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            for draft, path, keep_as in self._drafts if failure is None else ():
                with writing(path):
                    self.written[path] = self._publish(draft, path, keep_as)
        finally:
            for draft, _path, _keep_as in self._drafts:
                with suppress(OSError):
                    draft.unlink(missing_ok=True)

    def _publish(self, draft: Path, path: Path, keep_as: str) -> Path:
        try:
            if keep_as and path.exists():
                kept = free_name(path, keep_as)
                path.rename(kept)
                self.notices.append(msg("notice.kept-as", file=str(path), kept=str(kept)))
            draft.replace(path)
        except PermissionError:
            # Windows does not let go of a file that Excel has open.
            other = free_name(path)
            draft.replace(other)
            self.notices.append(msg("notice.locked", file=str(path), other=str(other)))
            return other
        return path


def write_new(path: Path, write: Callable[[BinaryIO], None], suffix: str = "") -> Path:
    """For a file that the user will fill in, and so must not be replaced."""
    require_writable(path, suffix=suffix)
    if path.exists():
        raise ReconcileError(msg("file.exists", file=str(path)))
    with Outputs() as outputs:
        outputs.draft(path, write)
    return path
