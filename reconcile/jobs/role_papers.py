"""Which papers a role gets, and what its user should know of them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.messages import Message, msg, sentences
from reconcile.core.roles import Role, accounts_of
from reconcile.folder.settings import Settings
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.memo import MemoRequest, memo_of
from reconcile.jobs.paper_files import Writer
from reconcile.report.papers.adjustments import entries_for, is_adjustment, write_adjustments
from reconcile.report.papers.claims import claims_in, write_claims
from reconcile.report.papers.dues import dues_of
from reconcile.report.papers.journal import write_journal, write_month_journal
from reconcile.report.papers.month_journal import month_journal
from reconcile.report.papers.notices import (
    Issuer,
    by_customer,
    corrected_by_notice,
    owed_an_invoice,
    why_not_corrected,
    write_notices,
)
from reconcile.report.papers.packages import PACKAGES, is_in_whole_yen, write_for_package
from reconcile.report.papers.remarks import before_posting, before_sending, why_empty, write_remarks
from reconcile.report.papers.sales import write_sales

MOST_NOTICES = 5000
_Writers = Iterator[tuple[str, Writer]]


class RolePapers:
    """`writers` fills in the `remarks`, which go with the papers. The `warnings` are those also shown."""

    def __init__(
        self,
        role: Role,
        audit: Audit,
        review: Review,
        files: Sequence[InputFile],
        settings: Settings | None,
        lang: str,
    ) -> None:
        self._role, self._audit, self._review, self._files, self._lang = role, audit, review, files, lang
        self._issuer = Issuer(settings.sender, settings.registration_number) if settings else Issuer("", "")
        self._accounts = accounts_of(role, settings.accounts if settings else {}, lang)
        self._dues = dues_of(audit, review)
        self._why_empty = list(why_empty(self._dues, audit))
        self._empty: list[Message] = []
        self.remarks: list[Message] = []
        self.warnings: list[Message] = []

    def writers(self, memo: MemoRequest) -> dict[str, Writer]:
        """Return each paper's writer, by its kind."""
        if self._role is Role.AUDITOR:
            writers = dict((*self._memo(memo), *self._lists()))
        else:
            if undecided := len(
                {due.result for due in self._dues if due.is_posted and due.is_claimed and not due.is_decided}
            ):
                self._warn(msg("notice.papers-undecided", count=undecided))
            own = self._claims() if self._role is Role.CUSTOMER else (*self._notices(), *self._lists())
            writers = dict((*own, *self._journals()))
        if self._empty:
            why = sentences(self._why_empty, self._lang)
            self.remarks.append(msg("journal.empty", papers=tuple(self._empty), why=why))
        if self.remarks:
            writers["remarks"] = partial(write_remarks, remarks=self.remarks, lang=self._lang)
        return writers

    def _warn(self, *said: Message) -> None:
        self.warnings += said
        self.remarks += said

    def _memo(self, asked: MemoRequest) -> _Writers:
        write, said = memo_of(asked, self._audit, self._review, self._files, self._lang)
        self._warn(*said)
        if write:
            yield "memo", write

    def _claims(self) -> _Writers:
        claims, sender = claims_in(self._dues), self._issuer.sender
        self.remarks += before_sending(claims, sender)
        if not claims:
            self._empty.append(msg("paper.claims"))
        elif under := [due.amount for due in self._dues if due.is_in_total and due.amount < 0]:
            self.remarks.append(msg("letter.undercharges", count=len(under), yen=-sum(under)))
        yield (
            "claims",
            lambda out: write_claims(
                out, claims, self._audit, sender, date.today(), self._why_empty, self._lang
            ),
        )

    def _notices(self) -> _Writers:
        customers = by_customer(self._dues)
        if len(customers) > MOST_NOTICES:
            self._warn(msg("notice.notices-stop", shown=MOST_NOTICES, all=len(customers)))
        shown = customers[:MOST_NOTICES]
        dues = [due for own in shown for due in own]
        corrected = corrected_by_notice(dues, self._audit, self._issuer.registration)
        self.remarks += before_sending(dues, self._issuer.sender)
        if not all(due.is_decided for due in dues):
            self.remarks.append(msg("letter.undecided"))
        if owed := [left[0] for own in customers if (left := owed_an_invoice(own, corrected))]:
            whys = Counter(why_not_corrected(due, self._issuer.registration) or "alone" for due in owed)
            parts = tuple(msg(f"letter.owed-for-{why}", count=count) for why, count in whys.most_common())
            self.remarks.append(msg("letter.invoices-owed", count=len(owed), why=parts))
        if not customers:
            self._empty.append(msg("paper.notices"))
        yield (
            "notices",
            lambda out: write_notices(
                out, shown, corrected, self._audit, self._issuer, date.today(), self._why_empty, self._lang
            ),
        )

    def _lists(self) -> _Writers:
        exports = [file.name for file in self._files if file.role == "export"]
        subtitle = msg("paper.sales-of", files=tuple(exports[:12]), count=len(exports))
        if not any(map(is_adjustment, self._dues)):
            self._empty.append(msg("paper.adjustments"))
        yield "adjustments", lambda out: write_adjustments(out, self._dues, self._lang)
        yield "sales", lambda out: write_sales(out, self._audit, subtitle, self._lang)

    def _journals(self) -> _Writers:
        role, accounts, lang = self._role, self._accounts, self._lang
        month = month_journal(self._audit, self._review, role, accounts, lang)
        corrections = list(entries_for(self._dues, self._audit, role, accounts, lang))
        self._warn(*month.left_out)
        if not month.entries:
            self.remarks.append(msg("journal.no-bills"))
        elif role is Role.CUSTOMER:
            if blank := sum(not entry.department for entry in month.entries):
                self.remarks.append(msg("journal.no-department", count=blank))
            if blank := sum(not entry.partner for entry in month.entries):
                self.remarks.append(msg("journal.no-partner", count=blank))
        self.remarks += before_posting(self._dues)
        if not corrections:
            self._empty.append(msg("paper.journal"))
        yield "month-journal", lambda out: write_month_journal(out, month.entries, role, accounts, lang)
        yield "journal", lambda out: write_journal(out, corrections, role, accounts, lang)
        for prefix, entries in (("month-", month.entries), ("", corrections)):
            if not (fits := is_in_whole_yen(entries)):
                self._warn(msg("journal.fractions", paper=msg(f"paper.{prefix}journal")))
            for name, package in PACKAGES.items():
                taken = entries if fits else []
                yield (
                    prefix + name,
                    partial(write_for_package, package=package, entries=taken, role=role, accounts=accounts),
                )
