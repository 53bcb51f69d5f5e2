"""What was found for one row."""

from collections.abc import Iterable
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message
from reconcile.core.months import Month, month_of
from reconcile.intake.bills.rows import Bill
from reconcile.rating.decide import Missing, Ruling
from reconcile.rating.payment import Deadline, deadline
from reconcile.rating.price import Amounts
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.terms import Edition


class Status(StrEnum):
    OK = "ok"
    OVERCHARGED = "overcharged"
    UNDERCHARGED = "undercharged"
    REVIEW = "review"
    UNVERIFIABLE = "unverifiable"
    INVALID = "invalid"
    CANCELLED = "cancelled"
    SKIPPED = "skipped"
    # Only for a settlement that has no charged amount to check.
    CALCULATED = "calculated"


OK, OVERCHARGED, UNDERCHARGED, REVIEW, UNVERIFIABLE, INVALID, CANCELLED, SKIPPED, CALCULATED = Status
WRONG = (OVERCHARGED, UNDERCHARGED)
NEEDS_A_PERSON = frozenset({*WRONG, REVIEW, UNVERIFIABLE, INVALID})
# When several fit, the highest wins; of two equal ones, the first found.
_RANK = {
    OK: 0,
    CALCULATED: 1,
    UNVERIFIABLE: 2,
    REVIEW: 3,
    OVERCHARGED: 4,
    UNDERCHARGED: 4,
    CANCELLED: 5,
    INVALID: 6,
    SKIPPED: 7,
}


def by_sign(difference: Amount) -> Status:
    return OVERCHARGED if difference > 0 else UNDERCHARGED


class Finding(NamedTuple):
    """Without a code or a status it is a remark."""

    message: Message
    code: str = ""
    status: Status = OK
    missing: Missing | None = None
    # For a cause: how many of the row's other columns speak against it.
    objections: int = 0


def lacking(missing: Missing) -> Finding:
    return Finding(missing.message, missing.code, UNVERIFIABLE, missing)


class Judged:
    """Anything with findings, and the status that follows from them."""

    __slots__ = ("findings", "status")

    def __init__(self) -> None:
        self.status = OK
        self.findings: tuple[Finding, ...] = ()

    def add(self, *findings: Finding) -> None:
        self.findings += findings
        for finding in findings:
            if _RANK[finding.status] > _RANK[self.status]:
                self.status = finding.status

    def replace(self, findings: Iterable[Finding]) -> None:
        kept = tuple(findings)
        self.status, self.findings = OK, ()
        self.add(*kept)

    @property
    def codes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([f.code for f in self.findings if f.code])) if self.findings else ()

    @property
    def messages(self) -> list[Message]:
        return [finding.message for finding in self.findings]


class Late(NamedTuple):
    """A row's late charges: its own, and those that it carries for earlier bills."""

    billed: Amount | None = None
    expected: Amount | None = None
    # What counts in the summary. A mistake that is only carried from another row counts there, not twice.
    difference: Amount = 0
    own_expected: Amount | None = None


NO_LATE = Late()


class Result(Judged):
    __slots__ = ("amounts", "bill", "expected", "late", "ruling", "tariff")

    def __init__(self, bill: Bill, tariff: TariffRef | None = None) -> None:
        self.status, self.findings = OK, ()
        self.bill = bill
        self.tariff = tariff
        self.ruling: Ruling | None = None
        self.amounts: Amounts | None = None
        self.expected: Amount | None = None
        self.late = NO_LATE

    @property
    def is_bill(self) -> bool:
        return self.bill.flaws is None or self.bill.flaws.non_record is None

    @property
    def difference(self) -> Amount | None:
        return None if self.expected is None or self.bill.total is None else self.bill.total - self.expected

    @property
    def edition(self) -> Edition | None:
        return self.ruling.pricing.side.edition if self.ruling and self.ruling.pricing else None

    @property
    def month(self) -> Month | None:
        if self.ruling:
            return self.ruling.reading_month
        return month_of(self.bill.period.end) if self.bill.period else None

    @property
    def deadline(self) -> Deadline | None:
        ruling = self.ruling
        return (
            deadline(ruling.pricing.side.edition.payment, ruling.period.arises)
            if ruling and ruling.pricing
            else None
        )

    @property
    def due_date(self) -> date | None:
        found = self.deadline
        return found.day if found else None

    @property
    def days_late(self) -> int | None:
        """Negative if it was paid early."""
        paid = self.bill.paid_date
        return (paid - due).days if paid and (due := self.due_date) else None
