"""A check's results, as a worker keeps them between questions."""

import zlib
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from reconcile.audit.results import Result
from reconcile.audit.review import review
from reconcile.audit.review_lines import ReviewLine
from reconcile.audit.run import Audit
from reconcile.core.findings import INVALID, UNVERIFIABLE
from reconcile.core.grades import WRONG_BILL, grade_of
from reconcile.core.messages import Message, ReconcileError, causes_of
from reconcile.folder.filings import DECISIONS, Filing
from reconcile.folder.log import DecisionLog
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.check import Checked
from reconcile.jobs.desk.checks import KeptCheck, run_kept
from reconcile.jobs.desk.closed import run_filed
from reconcile.jobs.desk.surveys import Bills, survey_of
from reconcile.jobs.desk.years import lacking_year
from reconcile.jobs.notes import feed_log
from reconcile.jobs.requests import Caller
from reconcile.report.summary import CheckSummary, summarise
from reconcile.report.text.decisions import decision_warnings
from reconcile.report.text.labels import as_billed, tariff_name
from reconcile.web.views.refused import Unread, refused_among
from reconcile.web.worker import Context

T = TypeVar("T")


class Before(NamedTuple):
    """The folder as it was when a run began."""

    inputs: tuple[object, ...]
    filings: set[Path]
    log: frozenset[str]
    lang: str

    @classmethod
    def now(cls, check: KeptCheck, lang: str) -> "Before":
        return cls(check.inputs_now(), check.filings_now(), _additions(check), lang)


def _additions(check: KeptCheck) -> frozenset[str]:
    return frozenset(path.stem for path in (check.folder / DECISIONS).glob("*.jsonl"))


class Held:
    # The seal of the filing that these results are from, if they are.
    seal = ""

    def __init__(self, check: KeptCheck, checked: Checked, before: Before, log: DecisionLog) -> None:
        self.check, self.checked, self.audit, self._before = check, checked, checked.audit, before
        self.folder, self.log = WorkingFolder(check.folder), log
        # With the decisions as they stand now.
        self.review = checked.review
        self._about_decisions = decision_warnings(checked.review, self.audit.role)
        # What may have been missed in the folder's workbooks.
        self.warnings: list[Message] = []
        # What a screen has worked out from the review, and may need again.
        self.memo: dict[object, Any] = {"summary": checked.summary}
        self._reviewed_on, self.lang, self._is_patched = before.log, before.lang, False
        self._answered = self._answers()

    @property
    def is_outdated(self) -> bool:
        month, changed = self.check.record().month, self.check.filings_now() ^ self._before.filings
        if self.check.inputs_now() != self._before.inputs or any(p.parent.name < month for p in changed):
            return True
        return self._answers() != self._answered

    def _answers(self) -> list[str]:
        """Return the notes on the payments that are in question. One may say what its payment is for."""
        asked = (line for line in self.review.of_payments if line.discrepancies[0].match)
        return [line.note.text if line.note else "" for line in asked]

    @property
    def is_as_written(self) -> bool:
        """Whether the workbook and the papers still say what the page does."""
        return (self._reviewed_on, self.lang) == self._before[2:] and not self.is_outdated

    @property
    def all_warnings(self) -> list[Message]:
        """Those about decisions are made afresh, since the decisions may have changed after the run."""
        standing = self.summary.standing(self.audit.warnings)
        of_run = (warning for warning in standing if warning not in self._about_decisions)
        return list(
            dict.fromkeys(
                [
                    *of_run,
                    *self.warnings,
                    *self.review.log_faults,
                    *decision_warnings(self.review, self.audit.role),
                ]
            )
        )

    @property
    def summary(self) -> CheckSummary:
        """Return the run's own, or a new one once a decision has changed."""
        return self.remembered(
            "summary", lambda: summarise(self.audit, self.review, self.checked.summary.role)
        )

    @cached_property
    def by_address(self) -> dict[str, Result]:
        return {address_of(result): result for result in self.audit.results}

    def tariff_of(self, result: Result) -> str:
        return tariff_name(result.tariff or result.bill.tariff, self.audit.library.catalogue)

    def remembered(self, key: object, work: Callable[[], T]) -> T:
        if key not in self.memo:
            self.memo[key] = work()
        return cast(T, self.memo[key])

    def catch_up(self, lang: str, lines_only: bool) -> None:
        """With what was decided in another tab, by another user, or in a workbook."""
        if not self._reviewed_on <= _additions(self.check):
            self.log = self.folder.log()
        self.log.refresh()
        try:
            self.warnings = feed_log(self.folder, self.log) or self.warnings
        except ReconcileError as error:
            self.warnings = list(causes_of(error))
        now = _additions(self.check)
        if (now, lang) != (self._reviewed_on, self.lang) or (self._is_patched and not lines_only):
            self.log.refresh()
            self.review = review(
                self.audit, self.log.notes(lang, self.audit.role), log_faults=self.log.problems
            )
            self._reviewed_on, self.lang, self._is_patched, self.memo = now, lang, False, {}

    def patch(self, addition: str, lines: Iterable[ReviewLine]) -> None:
        """Shows our own decision at once. Reviewing 100,000 findings again would take seconds a key."""
        for line in lines:
            line.note = (
                entry.worded(self.lang, self.audit.role) if (entry := self.log.standing(line.key)) else None
            )
        self._reviewed_on, self._is_patched = self._reviewed_on | {addition}, True


class HeldFiling(Held):
    """A closed month's results, which nothing in the folder can change."""

    def __init__(self, check: KeptCheck, filing: Filing, caller: Caller) -> None:
        checked, log = run_filed(filing, caller)
        super().__init__(
            check, checked, Before(inputs=(), filings=set(), log=frozenset(), lang=caller.lang), log
        )
        self.seal = filing.seal

    @property
    def is_outdated(self) -> bool:
        return False

    def catch_up(self, lang: str, lines_only: bool) -> None:
        if lang != self.lang:
            self.review, self.lang, self.memo = (
                review(self.audit, self.log.notes(lang, self.audit.role)),
                lang,
                {},
            )


def held(context: Context, lines_only: bool = False) -> Held:
    """`lines_only` is for a screen that reads each line's own note, and nothing that follows from them."""
    found: Held = context.kept["held"]
    found.catch_up(context.lang, lines_only)
    return found


def check_and_hold(context: Context, check: KeptCheck) -> Unread:
    """Run the check and keep its results. Return what it could not read."""
    if check.filing() is None:
        before, bills = Before.now(check, context.lang), Bills(check.folder, check)
        stamp = bills.stamp(context.lang)
        hold(context, check, checked := run_kept(check, context.caller), before)
        bills.keep(survey_of(checked.audit, stamp, context.lang))
    # Only a first run tells which month the exports are of.
    if filing := check.filing():
        context.kept["held"] = HeldFiling(check, filing, context.caller)
    audit = held(context).audit
    return Unread(refused_among(audit.left_out), filing is None and _needs_answer(audit))


def _needs_answer(audit: Audit) -> bool:
    totals = audit.totals
    unchecked = totals.by_status[INVALID].rows + totals.by_status[UNVERIFIABLE].rows - totals.plausible.rows
    if unchecked < totals.to_check[0]:
        return False
    lacking = audit.results.with_status((UNVERIFIABLE,))
    return bool(lacking_year(audit)) or any(not (row.tariff or row.bill.utility) for row in lacking)


def hold(context: Context, check: KeptCheck, checked: Checked, before: Before) -> None:
    context.kept["held"] = Held(check, checked, before, WorkingFolder(check.folder).log())


def is_superseded(context: Context) -> bool:
    """Return whether the month has been closed or reopened since these results were held."""
    kept: Held = context.kept["held"]
    return kept.seal != (filing.seal if (filing := kept.check.filing()) else "")


@lru_cache(maxsize=1024)
def _table_id(place: str) -> str:
    return f"{zlib.crc32(place.encode(errors='replace')):08x}"


def address_of(result: Result) -> str:
    """By its file, sheet and row, so that it is the same after another run."""
    bill = result.bill
    return f"{_table_id(bill.layout.place)}-{bill.cell or bill.row}"


def shown_status(result: Result) -> str:
    """Return a status as a reader is told it: by its grade, and a wrong bill by its direction."""
    grade = grade_of(result.status, result.codes)
    return (grade if grade and grade is not WRONG_BILL else as_billed(result.status, result.codes)).value


def who_of(result: Result) -> tuple[str, str]:
    """The customer and the name. A site with no number is its own customer, and is not named twice."""
    customer, name = result.bill.customer_id or "", result.bill.name or ""
    return customer, "" if name == customer else name
