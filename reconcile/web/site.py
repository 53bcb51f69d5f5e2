"""What the server remembers between requests: its jobs and workers. All that lasts is in the folder."""

import secrets
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.jobs.desk.pasted import Pasted
from reconcile.jobs.desk.proposals import Proposal
from reconcile.jobs.progress import percent_done
from reconcile.jobs.requests import Cancelled
from reconcile.web.views.refused import Refused, Unread, places_to_name
from reconcile.web.worker import Worker

# Results take memory. An older check is run again when it is opened.
_MOST_HELD = 2
_MOST_NOTICES = 200


@dataclass
class Job:
    title: Message
    # The address that follows it, and the one that it was started from.
    then: str
    back: str
    is_check: bool
    state: Literal["running", "done", "failed", "cancelled"] = "running"
    stage: str = "page.starting"
    percent: int = 0
    result: object = None
    faults: Sequence[Message] = ()
    began: float = field(default_factory=time.monotonic)
    stop: threading.Event = field(default_factory=threading.Event)

    @property
    def refused(self) -> list[Refused]:
        """The files that a check went on without."""
        return self.result.refused if isinstance(self.result, Unread) else []

    @property
    def needs_answer(self) -> bool:
        return isinstance(self.result, Unread) and self.result.needs_answer

    @property
    def places_to_name(self) -> list[str]:
        """The files and sheets whose columns a check did not understand."""
        stopped = places_to_name(self.faults) if self.is_check else []
        return stopped + [each.place for each in self.refused if each.place]

    @property
    def has_only_the_filing(self) -> bool:
        """Tell whether it failed to give a closed month's results again."""
        return any(fault.key == "desk.only-filed" for fault in self.faults)

    def tell(self, stage: str, share: float) -> None:
        self.stage, self.percent = stage, percent_done(stage, share)


class Notice(NamedTuple):
    """What the next page says of the last action."""

    messages: Sequence[Message]
    is_fault: bool = False
    # The addition to the log of decisions that can be undone.
    undo: str = ""
    # The form that was refused, so that it comes back as it was filled in.
    typed: Mapping[str, list[str]] = {}


class Offer(NamedTuple):
    """Rates whose preview is being shown."""

    proposal: Proposal
    # The addresses that follow a save, and a cancel.
    then: str
    back: str
    # What there is to say of the files that came with them.
    said: Sequence[Message]
    pasted: Pasted | None
    # Bills came with them, which are checked either way.
    has_new_bills: bool


class Site:
    def __init__(self, root: Path, lang: str) -> None:
        self.root, self.lang = root, lang
        # The latest job of each check.
        self.jobs: dict[str, Job] = {}
        # The result of a check's latest job of each kind, by the key of its title.
        self.results: dict[tuple[str, str], object] = {}
        self.notices: dict[str, Notice] = {}
        # Each check's decisions in this sitting, for undoing in turn.
        self.decided: dict[str, list[str]] = {}
        # By the name of the job that makes each one's preview.
        self.offers: dict[str, Offer] = {}
        self._held: dict[str, Worker] = {}
        self._busy: set[Worker] = set()
        self._clerk: Worker | None = None
        self._spare: Worker | None = None
        self._is_closed = False
        self._lock = threading.RLock()

    def _fresh(self) -> Worker:
        spare, self._spare = self._spare, None
        return spare if spare and spare.is_alive else Worker()

    def warm_up(self) -> None:
        """A process is slow to load the program, so the next one does so while the user reads."""
        with self._lock:
            if self._spare is None and not self._is_closed:
                self._spare = Worker()

    def clerk(self) -> Worker:
        """The worker for short jobs."""
        with self._lock:
            if self._clerk is None or not self._clerk.is_alive:
                self._clerk = self._fresh()
                self.warm_up()
            return self._clerk

    def holder(self, name: str) -> Worker | None:
        """The worker that has this check's results."""
        with self._lock:
            worker = self._held.pop(name, None)
            if worker is None or not worker.is_alive:
                return None
            self._held[name] = worker
            return worker

    def is_running(self, name: str) -> bool:
        return name in self.jobs and self.jobs[name].state == "running"

    def start(self, name: str, job: Job, function: Callable[..., object], *args: object) -> None:
        """In a process of its own. A check has one job at a time."""
        with self._lock:
            if self.is_running(name):
                raise ReconcileError(msg("page.busy"))
            worker = self._fresh()
            self.jobs[name] = job
            self._busy.add(worker)
        threading.Thread(target=self._run, args=(name, job, worker, function, args), daemon=True).start()

    def _run(
        self, name: str, job: Job, worker: Worker, function: Callable[..., object], args: tuple[object, ...]
    ) -> None:
        state: Literal["done", "failed", "cancelled"] = "failed"
        spent = [worker]
        try:
            job.result = worker.run(self.lang, function, args, {}, job.tell, job.stop)
            state = "done"
        except Cancelled:
            state = "cancelled"
        except ReconcileError as error:
            job.faults = causes_of(error)
        finally:
            with self._lock:
                self._busy.discard(worker)
                if state == "done":
                    self.results[name, job.title.key] = job.result
                    spent = self._hold(name, worker) if job.is_check else spent
                job.state = state
            for each in spent:
                each.retire()
            self.warm_up()

    def _hold(self, name: str, worker: Worker) -> list[Worker]:
        """Returns the workers that it displaces."""
        earlier = [self._held.pop(name)] if name in self._held else []
        self._held[name] = worker
        return earlier + [self._held.pop(oldest) for oldest in list(self._held)[:-_MOST_HELD]]

    def forget(self, name: str) -> None:
        """Drop an offer that was saved or cancelled."""
        with self._lock:
            self.offers.pop(name, None)
            self.jobs.pop(name, None)
            self.results = {key: result for key, result in self.results.items() if key[0] != name}

    def note(self, notice: Notice) -> str:
        with self._lock:
            self.notices[token := secrets.token_hex(4)] = notice
            for old in list(self.notices)[:-_MOST_NOTICES]:
                del self.notices[old]
        return token

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for worker in filter(None, (*self._held.values(), *self._busy, self._clerk, self._spare)):
                worker.close()
            for offer in self.offers.values():
                offer.proposal.cancel()
