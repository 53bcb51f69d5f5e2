"""What each row of a run bills, right or wrong: its gas, its tax, its late charges and the subsidy in it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Literal, NamedTuple

from reconcile.audit.bill.discounts import holds_subsidy
from reconcile.audit.bill_table import BillRows
from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.checks.total_rows import Control
from reconcile.audit.money.reversals import Reversal, reversals_in
from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.audit.supplies import supplies
from reconcile.audit.tables.own_discount import own_discount
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CANCELLED, INVALID, OK, SKIPPED, WRONG
from reconcile.core.messages import Message
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import NO_BILLS, Slip
from reconcile.rating.case import Side
from reconcile.rating.library import Library
from reconcile.report.papers.dues import percent_of, tax_in
from reconcile.report.papers.shown_tax import billed_tax, invoice_tax, shown_tax


class Charge(NamedTuple):
    kind: Literal["gas", "settlement", "late"]
    # With its tax, which has the same sign.
    amount: Amount
    tax: Amount
    # None for interest, which bears no tax.
    percent: Amount | None

    @property
    def reversed(self) -> "Charge":
        return self._replace(amount=-self.amount, tax=-self.tax)


class Subsidised(NamedTuple):
    """Gas on which the government's subsidy is due."""

    volume: Amount
    per_m3: Amount
    # The bill was recomputed with it, and agrees but for its basic charge.
    is_proved: bool

    @property
    def yen(self) -> Amount:
        return self.volume * self.per_m3


class BilledRow(NamedTuple):
    result: Result
    gas: Charge
    others: list[Charge]
    subsidised: Subsidised | None


def billed_rows(audit: Audit) -> Iterator[BilledRow]:
    """Yield the run's own rows, but for those that were left out, were closed before or could not be read."""
    rows, library = audit.results.bills(), audit.library
    rows = rows.where(rows.judgements(lambda judgement: judgement.status not in (SKIPPED, INVALID)))
    reversals = _reversals(audit, rows)
    invoices, covers = _InvoiceTaxes(rows), _CoverTaxes(audit.controls)
    for result in rows:
        if result.bill.slip_kind is Slip.REVERSAL:
            yield _taken_back(result, reversals.get(result.position, Reversal(result)), audit)
        elif result.bill.estimate_settlement and audit.books and audit.books.moves_payment(result):
            row = invoices.rounded(_billed(result, library))
            yield row._replace(others=[charge for charge in row.others if charge.kind != "settlement"])
        else:
            yield covers.rounded(invoices.rounded(_billed(result, library)))
    for old, yen in audit.books.typos if audit.books else ():
        gas = _billed(old, library).gas
        tax = tax_in(gas.amount - yen, old, gas.percent) - gas.tax
        yield BilledRow(old, gas._replace(amount=-yen, tax=tax), [], None)
    # A closed bill that a ledger now lists with other figures has been booked with the old ones.
    for old in audit.history.replaced:
        _, gas, others, _ = _billed(old, library)
        yield BilledRow(old, gas.reversed, [charge.reversed for charge in others], None)


def paid_late_charges(audit: Audit) -> Iterator[BilledRow]:
    """Yield the late charges that no bill has, since they were paid with the bill that was late."""
    for result, yen in audit.books.late_paid if audit.books else ():
        percent = percent_of(result, audit.library) if _has_late_price(result, audit.library) else None
        yield BilledRow(result, Charge("late", yen, tax_in(yen, result, percent), percent), [], None)


class _InvoiceTaxes:
    """Gives the last bill of such an invoice the few yen that the rounding leaves."""

    def __init__(self, rows: BillRows) -> None:
        self._found = {found["invoice"]: found for found in rows.judgements(invoice_tax) if found}
        self._taxes: defaultdict[object, list[Amount]] = defaultdict(list)

    def rounded(self, row: BilledRow) -> BilledRow:
        number = row.result.bill.invoice_id
        if (invoice := self._found.get(number)) is None or row.result.status is CANCELLED:
            return row
        (taxes := self._taxes[number]).append(row.gas.tax)
        if len(taxes) == invoice["bills"] and magnitude(left := invoice["tax"] - sum(taxes)) < len(taxes):
            return row._replace(gas=row.gas._replace(tax=row.gas.tax + left))
        return row


class _CoverTaxes:
    """Does the same for a document's bills, once they come to a total that is printed with its tax."""

    def __init__(self, controls: Sequence[Control]) -> None:
        self._printed = {(c.cover_file, c.stated): c.tax for c in controls if c.cover_file}
        self._files = {file for file, _ in self._printed}
        # By file, since its last total: the number of charges, their yen and their tax.
        self._sums: dict[str | None, tuple[int, Amount, Amount]] = {}

    def rounded(self, row: BilledRow) -> BilledRow:
        if (file := row.result.bill.layout.file) not in self._files:
            return row
        count, yen, tax = self._sums.pop(file, (0, 0, 0))
        for charge in (row.gas, *row.others):
            count, yen, tax = count + 1, yen + charge.amount, tax + charge.tax
        if (file, yen) not in self._printed:
            self._sums[file] = count, yen, tax
        elif (printed := self._printed[file, yen]) is not None and magnitude(printed - tax) <= count:
            return row._replace(gas=row.gas._replace(tax=row.gas.tax + printed - tax))
        return row


def _reversals(audit: Audit, rows: BillRows) -> dict[int, Reversal]:
    slips = rows.where(kind is Slip.REVERSAL for kind in rows.terms(attrgetter("slip_kind")))
    if not (customers := {row.bill.customer_id or "" for row in slips}):
        return {}
    own = [row for part in (audit.history.results, rows) for row in part.of_customers(customers)]
    found = (each for supply in supplies(own, audit.library.catalogue) for each in reversals_in(supply.rows))
    return {reversal.row.position: reversal for reversal in found}


def _billed(result: Result, library: Library) -> BilledRow:
    # A bill that was taken back was first billed like any other.
    priced = result.with_findings(()) if result.status is CANCELLED else result
    bill, percent = result.bill, percent_of(priced, library)
    others = []
    if yen := bill.estimate_settlement:
        others.append(Charge("settlement", yen, tax_in(yen, priced, percent), percent))
    if yen := (bill.carried_late_charge or 0) + (bill.late_charge or 0) - late_billed_later(bill):
        taxed_at = percent if _has_late_price(result, library) else None
        others.append(Charge("late", yen, tax_in(yen, priced, taxed_at), taxed_at))
    yen = (bill.total or 0) - own_discount(priced, library.prices)
    gas = Charge("gas", yen, billed_tax(priced, tax_in(yen, priced, percent)), percent)
    return BilledRow(result, gas, others, _subsidised(priced, library))


def _taken_back(row: Result, reversal: Reversal, audit: Audit) -> BilledRow:
    """Return a reversal as the opposite of what it takes back, since only its total is sure of its sign."""
    own = _billed(row, audit.library)
    if not (reversal.originals and reversal.exactly):
        late = [c.reversed if c.kind == "late" and c.amount > 0 else c for c in own.others]
        given = own.subsidised and own.subsidised._replace(volume=-magnitude(own.subsidised.volume))
        return own._replace(others=late, subsidised=given)
    originals = [_billed(original, audit.library) for original in reversal.originals]
    first, shown = originals[0], {charge.kind for charge in own.others}
    is_earlier = audit.history.holds(first.result)
    tax = -sum(original.gas.tax for original in originals)
    if (stated := shown_tax(row.bill)) is not None and magnitude(stated - tax) <= 1:
        tax = stated
    others = [charge.reversed for charge in first.others if charge.kind in shown or not is_earlier]
    # An earlier month's duplicate had no subsidy of its own.
    given = None if is_earlier and reversal.twin else first.subsidised
    taken_off = sum((each.result.bill.total or 0) - each.gas.amount for each in originals)
    gas = first.gas._replace(amount=own.gas.amount + taken_off, tax=tax)
    return BilledRow(row, gas, others, given and given._replace(volume=-given.volume))


def late_billed_later(bill: Bill) -> Amount:
    """Return its own late charge, if that is left to the later bill that carries it."""
    if not (bill.late_charge and bill.layout.gives("carried_late_charge")):
        return 0
    parts = (bill.total, bill.estimate_settlement, bill.carried_late_charge, bill.late_charge)
    is_asked_for = sum(filter(None, parts)) in (bill.invoice_total, bill.stated_total)
    return 0 if is_asked_for else bill.late_charge


def _has_late_price(result: Result, library: Library) -> bool:
    edition = result.edition or (result.tariff and library.catalogue.editions[result.tariff.id][-1])
    if edition and not edition.payment.unknown:
        return edition.payment.late_percent is not None
    layout = result.bill.layout
    columns = (layout.columns.get(key) for key in ("late_charge", "carried_late_charge"))
    return any("遅収" in layout.headers[at] for at in columns if at is not None)


def _subsidised(result: Result, library: Library) -> Subsidised | None:
    bill, month, ruling = result.bill, result.month, result.ruling
    if not (bill.volume and month and (national := library.prices.likely_subsidy_in(month))):
        return None
    if bill.slip_kind is Slip.CORRECTION or DUPLICATE.name in result.codes:
        return None
    if (bill.particulars.contract_annual or 0) >= library.prices.subsidy_annual_below:
        return None
    if not (ruling and ruling.pricing and (amounts := result.amounts)):
        return Subsidised(bill.volume, national, is_proved=False)
    rates = {_subsidy_on(side, national) for side in ruling.pricing.sides}
    if rates == {0}:
        return None
    is_proved = (
        (result.status is OK or result.status in WRONG)
        and (amounts.total == bill.total or _is_wrong_in_basic_alone(result))
        and bill.slip_kind not in NO_BILLS
        and len(rates) == 1
        and library.prices.subsidy_in(month) is not None
    )
    return Subsidised(bill.volume, max(rates), is_proved)


def _is_wrong_in_basic_alone(result: Result) -> bool:
    """Tell whether a wrong basic charge is surely all of it, which proves its m3 and unit price."""
    causes = [finding for finding in result.findings if finding.cause_id]
    is_whole = bool(causes) and sum(cause.cause_yen for cause in causes) == result.difference
    return is_whole and all(cause.is_certain and _names_basic(cause.message) for cause in causes)


def _names_basic(said: object) -> bool:
    if not isinstance(said, Message):
        return False
    return said.key == "changed.basic_rate" or _names_basic(dict(said.arguments).get("name"))


def _subsidy_on(side: Side, national: Amount) -> Amount:
    """Return the government's subsidy in its unit prices. A 付則 may state it as the tariff's own."""
    if grant := side.subsidy:
        return grant.yen if grant.month or grant.yen == national else 0
    return national if holds_subsidy(side) or side.edition.taken_off else 0
