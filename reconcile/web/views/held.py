"""A check's results, as a worker keeps them between questions."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, TypeVar, cast

from reconcile.audit.results import Result
from reconcile.audit.review import Review, review
from reconcile.audit.run import Audit
from reconcile.core.findings import PLAUSIBLE, UNVERIFIABLE
from reconcile.core.messages import Message, ReconcileError, causes_of
from reconcile.folder.filings import DECISIONS
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.check import Checked
from reconcile.jobs.desk.checks import KeptCheck, run_kept
from reconcile.jobs.notes import feed_log
from reconcile.report.text.labels import tariff_name
from reconcile.web.worker import Context

T = TypeVar("T")


@dataclass
class Held:
    check: KeptCheck
    checked: Checked
    # The inputs, and the log and language, as they were before the run.
    inputs: tuple[object, ...]
    written_on: tuple[object, ...]
    # With the decisions as they stand now.
    review: Review
    reviewed_on: tuple[object, ...]
    # What may have been missed in the folder's workbooks.
    warnings: list[Message] = field(default_factory=list)
    # What a screen has worked out from the review, and may need again.
    memo: dict[object, Any] = field(default_factory=dict)

    @property
    def audit(self) -> Audit:
        return self.checked.audit

    @property
    def folder(self) -> WorkingFolder:
        return WorkingFolder(self.check.folder)

    @property
    def is_outdated(self) -> bool:
        return self.check.inputs_now() != self.inputs

    @cached_property
    def by_address(self) -> dict[str, Result]:
        return {address_of(result): result for result in self.audit.results}

    def tariff_of(self, result: Result) -> str:
        return tariff_name(result.tariff or result.bill.tariff, self.audit.library.catalogue)

    def remembered(self, key: object, work: Callable[[], T]) -> T:
        if key not in self.memo:
            self.memo[key] = work()
        return cast(T, self.memo[key])

    def catch_up(self, lang: str) -> None:
        """With what was decided in another tab, by another user, or in a workbook."""
        log = self.folder.log()
        try:
            self.warnings = feed_log(self.folder, log) or self.warnings
        except ReconcileError as error:
            self.warnings = list(causes_of(error))
        if (state := _log_state(self.check, lang)) != self.reviewed_on:
            log.refresh()
            self.review = review(self.audit, log.notes(lang), log_faults=log.problems)
            self.reviewed_on, self.memo = state, {}


def _log_state(check: KeptCheck, lang: str) -> tuple[object, ...]:
    return lang, *sorted(path.name for path in (check.folder / DECISIONS).glob("*.jsonl"))


def held(context: Context) -> Held:
    found: Held = context.kept["held"]
    found.catch_up(context.lang)
    return found


def check_and_hold(context: Context, check: KeptCheck) -> None:
    inputs, log = check.inputs_now(), _log_state(check, context.lang)
    checked = run_kept(check, context.caller)
    context.kept["held"] = Held(check, checked, inputs, log, checked.review, log)


@lru_cache(maxsize=1024)
def _table_id(place: str) -> str:
    return f"{zlib.crc32(place.encode(errors='replace')):08x}"


def address_of(result: Result) -> str:
    """By its file, sheet and row, so that it is the same after another run."""
    bill = result.bill
    return f"{_table_id(bill.layout.place)}-{bill.cell or bill.row}"


def shown_status(result: Result) -> str:
    """A status, or `plausible`, which the report also shows apart from the unchecked."""
    return PLAUSIBLE if result.status is UNVERIFIABLE and PLAUSIBLE in result.codes else result.status.value
