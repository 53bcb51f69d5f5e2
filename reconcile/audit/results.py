"""What was found for one row. A result never changes: a later check's findings make a new one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Final, NamedTuple, cast

from reconcile.audit.contracts.register import Listed
from reconcile.core.exact import Amount
from reconcile.core.findings import CANCELLED, PLAUSIBLE, SET_ASIDE, UNVERIFIABLE, Basis, Finding, InForce
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.rating.library import Ruling
from reconcile.rating.payment import Deadline, deadline, late_charge_amount
from reconcile.rating.rate import Rated
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.prices import Adjustment
from reconcile.tariff.terms import Edition

# For `Finding.line`: a late charge of earlier bills.
CARRIED = "carried_late_charge"
# The line of a bill's own late charge, and the code of an amount that a later row has settled.
OWN_LATE, CORRECTED = "late_charge", "corrected"


class Late(NamedTuple):
    """A row's late charges: its own, and those that it carries for earlier bills."""

    billed: Amount | None = None
    expected: Amount | None = None
    # What counts in the summary. A mistake that is only carried from another row counts there, not twice.
    difference: Amount = 0


NO_LATE = Late()
_NO_FINDINGS = InForce()


class Result:
    """`bill` is as it was priced, with the figures of its `contract`. All else follows from the findings."""

    __slots__ = (
        "_rated", "amounts", "bill", "codes", "contract", "difference", "expected", "findings", "is_bill",
        "ruling", "status", "tariff",
    )  # fmt: skip

    def __init__(
        self,
        bill: Bill,
        tariff: TariffRef | None = None,
        rated: Rated | None = None,
        findings: Sequence[Finding] = (),
        contract: Listed | None = None,
        ruling: Ruling | None = None,
    ) -> None:
        """With a `ruling` of its own, `rated` may be that of a bill like it."""
        standing = findings if type(findings) is InForce else InForce(findings) if findings else _NO_FINDINGS
        status, flaws, total = standing.status, bill.flaws, bill.total
        if status is CANCELLED:
            rated = None
        amounts = rated.amounts if rated else None
        expected = standing.right_total
        if expected is None and amounts:
            expected = amounts.total
        self.bill: Final = bill
        self.is_bill: Final = flaws is None or flaws.non_record is None
        self.tariff: Final = tariff
        self._rated: Final = rated
        self.contract: Final = contract
        self.findings: Final = standing
        self.status: Final = status
        self.codes: Final = standing.codes
        self.ruling: Final = (ruling or rated.ruling) if rated else None
        self.amounts: Final = amounts
        self.expected: Final = expected
        self.difference: Final = None if expected is None or total is None else total - expected

    def adding(self, *findings: Finding) -> "Result":
        return self.with_findings((*self.findings, *findings))

    def with_findings(self, findings: Sequence[Finding]) -> "Result":
        return Result(self.bill, self.tariff, self._rated, findings, self.contract, self.ruling)

    @property
    def rated(self) -> Rated | None:
        rated, ruling = self._rated, self.ruling
        if rated and ruling and rated.ruling is not ruling:
            return Rated(ruling, rated.case, rated.amounts, rated.missing)
        return rated

    @property
    def messages(self) -> list[Message]:
        return [finding.message for finding in self.findings]

    @property
    def basis(self) -> Basis | None:
        for finding in self.findings:
            if finding.basis:
                return finding.basis
        if self.amounts is None:
            return None
        side = self.amounts.case.pricing.side
        return Basis.NOTICE if side.edition.monthly or type(side.prices) is Adjustment else Basis.TARIFF

    @property
    def is_plausible(self) -> bool:
        """It agrees with an estimate or with its peers, and nothing else about it needs a person."""
        return self.status is UNVERIFIABLE and PLAUSIBLE in self.codes

    @property
    def likely(self) -> Amount | None:
        """The likeliest total of a bill whose right total, or whose gas charge, is not proved."""
        return self.findings.likely

    @property
    def estimated_total(self) -> Amount | None:
        return self.findings.likely if self.expected is None else None

    @property
    def likely_difference(self) -> Amount | None:
        likely, total = self.findings.likely, self.bill.total
        return None if likely is None or total is None else total - likely

    @property
    def wrong_invoice(self) -> tuple[Amount, Amount] | None:
        """What its invoice asks for, and what the items come to."""
        for finding in self.findings if "invoice_total" in self.findings.lines else ():
            if finding.line == "invoice_total":
                return cast(Amount, finding.billed), cast(Amount, finding.expected)
        return None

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
        if ruling is None or ruling.pricing is None or ruling.pricing.side.edition.payment.unknown:
            return None
        period = ruling.period
        if period.known == "month" and not period.obligation:
            return None
        return deadline(ruling.pricing.side.edition.payment, period.arises)

    @property
    def due_date(self) -> date | None:
        found = self.deadline
        return found.day if found else None

    @property
    def days_late(self) -> int | None:
        """Negative if it was paid early."""
        paid = self.bill.paid_date
        return (paid - due).days if paid and (due := self.due_date) else None

    @property
    def own_late(self) -> Late:
        bill = self.bill
        if not has_payment_figures(bill) or self.status in SET_ASIDE or bill.slip_kind is Slip.REVERSAL:
            return NO_LATE
        billed, edition, amounts = bill.late_charge, self.edition, self.amounts
        if edition is None or self.deadline is None:
            return Late(billed or None)
        days = self.days_late
        expected: Amount | None = None
        if bill.late_debit or (days is not None and days <= edition.payment.grace_days):
            expected = 0
        elif days is not None and amounts:
            expected = late_charge_amount(edition, amounts.total, amounts.tax, days, False)
        if (
            billed is None
            or expected is None
            or any(f.line == OWN_LATE and f.code == CORRECTED for f in self.findings)
        ):
            return Late(billed, expected)
        return Late(billed, expected, billed - expected)

    @property
    def late(self) -> Late:
        own, carried = self.own_late, self.bill.carried_late_charge
        if carried is None or self.status in SET_ASIDE or self.bill.slip_kind is Slip.REVERSAL:
            return own
        finding = next((finding for finding in self.findings if finding.line == CARRIED), None)
        due = cast(Amount | None, finding.expected) if finding else carried
        own_due = own.expected if own.billed is not None else 0
        counted = carried - due if finding and finding.counted and due is not None else 0
        expected = None if due is None or own_due is None else due + own_due
        return Late((own.billed or 0) + carried, expected, own.difference + counted)


# What a check across rows yields.
Found = tuple[Result, Finding]


def amended(found: Iterable[Found]) -> dict[Result, Result]:
    """Each result that something was found on, and the one that takes its place."""
    findings: defaultdict[Result, list[Finding]] = defaultdict(list)
    for result, finding in found:
        findings[result].append(finding)
    # Bills that shared their findings, and get the same new ones, share the outcome.
    shared: dict[tuple[int, ...], InForce] = {}
    changed = {}
    for result, new in findings.items():
        key = (id(result.findings), *map(id, new))
        if key not in shared:
            shared[key] = InForce((*result.findings, *new))
        changed[result] = result.with_findings(shared[key])
    return changed


def has_payment_figures(bill: Bill) -> bool:
    return bool(bill.due_date or bill.paid_date or bill.late_price or bill.late_charge is not None)


def place_of(result: Result) -> Message:
    bill = result.bill
    if bill.cell:
        return msg("label.cell-in", place=bill.layout.place, cell=bill.cell)
    return msg("label.row-in", place=bill.layout.place, row=str(bill.row))
