"""What was found for one row. A result never changes: a later check's findings make a new one."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Final, NamedTuple, cast

from reconcile.audit.contracts.register import Listed
from reconcile.core.exact import Amount
from reconcile.core.findings import (
    CANCELLED,
    PLAUSIBLE,
    SET_ASIDE,
    UNVERIFIABLE,
    Basis,
    Finding,
    InForce,
    Missing,
)
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.core.usage import Period
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.rating.case import Case
from reconcile.rating.library import Ruling
from reconcile.rating.payment import Deadline, deadline, late_charge_amount
from reconcile.rating.price import Amounts, amounts_of
from reconcile.rating.rate import Rated, case_of
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.prices import Adjustment
from reconcile.tariff.terms import Edition

# For `Finding.line`: a late charge of earlier bills.
CARRIED = "carried_late_charge"
# The line of a bill's own late charge, and the code of an amount that a later row has settled.
OWN_LATE, CORRECTED = "late_charge", "corrected"


# The tariff that a bill names, or what to supply, or None for a blank.
Naming = TariffRef | Message | None


class Late(NamedTuple):
    """A row's late charges: its own, and those that it carries for earlier bills."""

    billed: Amount | None = None
    expected: Amount | None = None
    # What counts in the summary. A mistake that is only carried from another row counts there, not twice.
    difference: Amount = 0


NO_LATE = Late()
_NO_FINDINGS = InForce()


class TariffChoice:
    """The tariff that a bill is on, and what that decides for its period. Many bills share one."""

    __slots__ = ("days", "month", "period", "ruling", "tariff")

    def __init__(
        self, period: Period | None, tariff: TariffRef | None = None, ruling: Ruling | None = None
    ) -> None:
        self.period: Final = period
        self.tariff: Final = tariff
        self.ruling: Final = ruling
        self.month: Final = ruling.reading_month if ruling else month_of(period.end) if period else None
        # The first and the last, to sort by.
        self.days: Final[tuple[date, ...]] = (period.start, period.end) if period else ()


class Judgement:
    """What was found, and the calculation that it was found by. Bills alike share one."""

    __slots__ = ("amounts", "case", "expected", "findings", "missing", "status")

    def __init__(
        self,
        findings: Sequence[Finding] = (),
        case: Case | None = None,
        amounts: Amounts | None = None,
        missing: tuple[Missing, ...] = (),
    ) -> None:
        standing = InForce(findings) if findings else _NO_FINDINGS
        expected = standing.right_total
        if expected is None and amounts and standing.status is not CANCELLED:
            expected = amounts.total
        self.findings: Final = standing
        self.status: Final = standing.status
        self.expected: Final = expected
        self.case: Final = case
        self.amounts: Final = amounts
        self.missing: Final = missing


NO_CHOICE, NOT_JUDGED = TariffChoice(None), Judgement()
# A closed month's bill that was proved right. It is priced again only if its amounts are asked for.
PROVED_EARLIER = Judgement()


class Result:
    """A row as it stands. Its `bill` is as it was priced, with the figures of its `contract`.

    A row may be fetched from the table many times. The results are equal while nothing more is found on it.
    """

    __slots__ = ("bill", "choice", "contract", "findings", "judgement", "position", "status")

    def __init__(
        self,
        bill: Bill,
        choice: TariffChoice,
        judgement: Judgement,
        contract: Listed | None = None,
        position: int = -1,
    ) -> None:
        self.bill: Final = bill
        self.choice: Final = choice
        self.judgement: Final = judgement
        self.contract: Final = contract
        # In the table of bills.
        self.position: Final = position
        self.findings: Final = judgement.findings
        self.status: Final = judgement.status

    def __hash__(self) -> int:
        return self.position

    def __eq__(self, other: object) -> bool:
        return type(other) is Result and self.position == other.position and self.judgement is other.judgement

    def adding(self, *findings: Finding) -> "Result":
        return self.with_findings((*self.findings, *findings))

    def with_findings(self, findings: Sequence[Finding]) -> "Result":
        priced = self._priced
        judgement = Judgement(findings, priced.case, priced.amounts, priced.missing)
        return Result(self.bill, self.choice, judgement, self.contract, self.position)

    def repriced(self, bill: Bill, rated: Rated | None, findings: Sequence[Finding]) -> "Result":
        """Return this row with other figures."""
        if rated is None:
            return Result(bill, self.choice, Judgement(findings), self.contract, self.position)
        ruling, choice = rated.ruling, self.choice
        if ruling is not choice.ruling:
            choice = TariffChoice(bill.period, ruling.tariff, ruling)
        return Result(bill, choice, Judgement(findings, *rated[1:]), self.contract, self.position)

    @property
    def _priced(self) -> Judgement:
        if self.judgement is not PROVED_EARLIER:
            return self.judgement
        bill, ruling = self.bill, self.choice.ruling
        assert ruling and ruling.pricing and bill.volume is not None
        case = case_of(ruling.pricing, bill.volume, bill.particulars, ruling.days, ruling.reading_month)
        assert isinstance(case, Case)
        return Judgement((), case, amounts_of(case))

    @property
    def is_bill(self) -> bool:
        errors = self.bill.errors
        return errors is None or errors.non_record is None

    @property
    def tariff(self) -> TariffRef | None:
        return self.choice.tariff

    @property
    def codes(self) -> tuple[str, ...]:
        return self.findings.codes

    @property
    def ruling(self) -> Ruling | None:
        return None if self.status is CANCELLED else self.choice.ruling

    @property
    def amounts(self) -> Amounts | None:
        return None if self.status is CANCELLED else self.judgement.amounts or self._priced.amounts

    @property
    def rated(self) -> Rated | None:
        if (ruling := self.ruling) is None:
            return None
        priced = self._priced
        return Rated(ruling, priced.case, priced.amounts, priced.missing)

    @property
    def expected(self) -> Amount | None:
        return self.bill.total if self.judgement is PROVED_EARLIER else self.judgement.expected

    @property
    def difference(self) -> Amount | None:
        expected, total = self.expected, self.bill.total
        return None if expected is None or total is None else total - expected

    @property
    def messages(self) -> list[Message]:
        return [finding.message for finding in self.findings]

    @property
    def basis(self) -> Basis | None:
        for finding in self.findings:
            if finding.basis:
                return finding.basis
        if (amounts := self.amounts) is None:
            return None
        side = amounts.case.pricing.side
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
    def if_misread(self) -> int:
        return next((finding.if_misread for finding in self.findings if finding.if_misread), 0)

    @property
    def invoice_difference(self) -> Amount:
        """What its invoice asks for beyond its items."""
        asked, items = self.wrong_invoice or (0, 0)
        return asked - items

    @property
    def edition(self) -> Edition | None:
        ruling = self.ruling
        return ruling.pricing.side.edition if ruling and ruling.pricing else None

    @property
    def month(self) -> Month | None:
        if self.status is CANCELLED and self.bill.period:
            return month_of(self.bill.period.end)
        return self.choice.month

    @property
    def deadline(self) -> Deadline | None:
        """Payment is held to an invoice's own due date, unless the tariff states a later one."""
        ruled, printed = self.tariff_deadline, self.bill.due_date
        if ruled and printed and self.bill.row in self.bill.layout.debited:
            return Deadline(printed, printed) if printed > ruled.day else ruled
        if ruled and printed and self.bill.page and not (printed < ruled.day and self.has_wrong_due_date):
            return Deadline(printed, printed)
        return ruled

    @property
    def has_wrong_due_date(self) -> bool:
        """An invoice's can break only a rule that the tariff states."""
        ruled, printed, edition = self.tariff_deadline, self.bill.due_date, self.edition
        if not (ruled and printed and edition) or printed == ruled.day:
            return False
        if self.bill.row in self.bill.layout.debited:
            return False
        days, holidays = (edition.cite(rule).standing == "stated" for rule in ("deadline", "holidays"))
        may_be_holidays = not holidays and ruled.nominal <= printed and (printed - ruled.day).days <= 7
        return not self.bill.page or (days and not may_be_holidays)

    @property
    def tariff_deadline(self) -> Deadline | None:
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
        # While it is asked whose the charge is, nothing is known to be right or wrong.
        is_asked = OWN_LATE in self.findings.lines and any(
            f.missing for f in self.findings if f.line == OWN_LATE
        )
        if edition is None or self.deadline is None or is_asked:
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
        if carried is None and CARRIED in self.findings.lines:
            carried = 0
        if carried is None or self.status in SET_ASIDE or self.bill.slip_kind is Slip.REVERSAL:
            return own
        finding = next((finding for finding in self.findings if finding.line == CARRIED), None)
        due = cast(Amount | None, finding.expected) if finding else carried
        own_due = own.expected if own.billed is not None else 0
        counted = carried - due if finding and finding.counted and due is not None else 0
        expected = None if due is None or own_due is None else due + own_due
        return Late((own.billed or 0) + carried, expected, own.difference + counted)


BillJudge = Callable[[Bill, Naming], Result]
# What a check yields.
Found = tuple[Result, Finding]


def has_payment_figures(bill: Bill) -> bool:
    return bool(bill.due_date or bill.paid_date or bill.late_price or bill.late_charge is not None)


def spot_of(bill: Bill, lang: str) -> str | int:
    """Return where in its file a bill is: its page, its amount's cell, or its row."""
    return msg("document.page", page=str(bill.page)).text(lang) if bill.page else bill.cell or bill.row


def place_of(result: Result) -> Message:
    bill = result.bill
    if bill.page:
        return msg("document.page-in", place=bill.layout.place, page=str(bill.page))
    if bill.cell:
        return msg("label.cell-in", place=bill.layout.place, cell=bill.cell)
    return msg("label.row-in", place=bill.layout.place, row=str(bill.row))


def month_of_bill(result: Result) -> Message:
    """Name another bill of the same supply."""
    return msg("supply.of-month", month=result.month) if result.month else place_of(result)


def whose_bill(result: Result) -> Message:
    """Name a bill of another supply: by its shop, where it has one."""
    bill, place = result.bill, place_of(result)
    if bill.customer_id and bill.customer_id != bill.site:
        place = msg("supply.under", place=place, customer=bill.customer_id)
    return msg("supply.named", name=bill.site, place=place) if bill.site else place
