"""The keys by which a line of the findings is known again, in another export or after another run."""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Sequence
from functools import cache, cached_property, lru_cache, partial
from operator import attrgetter
from typing import Literal

from reconcile.audit.bill_table import BillRows
from reconcile.audit.causes.root_cause import RootCause
from reconcile.audit.contracts.register import Listed
from reconcile.audit.contracts.unlisted import UnlistedSupplies
from reconcile.audit.missing_bills import MissingBills
from reconcile.audit.results import CARRIED, OWN_LATE, Judgement, Result
from reconcile.audit.run_month import bills_by_month, commonest
from reconcile.audit.skipped_months import SkippedMonths
from reconcile.audit.supplies import utility_of
from reconcile.core.exact import Amount, plain
from reconcile.core.findings import NEEDS_A_PERSON, REVIEW, Status
from reconcile.core.months import Month
from reconcile.core.note_keys import Identity, NoteKey
from reconcile.core.records import maker_of
from reconcile.core.text import name_key
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.tariff.catalogue import Catalogue

# In the utility's place, for lines that are not one bill.
SHARED, UNBILLED, PAYMENT = "shared", "unbilled", "payment"
# In the supply's place, before a root cause's id.
_CAUSE = "cause "
_MESSAGE_KEY = re.compile(r"(?:^|;)([a-z]+\.[a-z-]+)")
# The parts of `Account.key` and `Match.id` that hold an invoice's number.
_INVOICE_OF_ACCOUNT = re.compile(r"\|[^|]*(?=\|[^|]*$)")
_LOOKS_OF_PAYMENT = re.compile(r";[0-9a-f]{8}(?=;\d+$)")
_identity = maker_of(Identity)
_key = maker_of(NoteKey)


def amount_text(amount: Amount | None) -> str:
    return str(amount) if type(amount) is int else "" if amount is None else plain(amount)


class LineKeys:
    def __init__(self, rows: BillRows, wanted: Collection[str], catalogue: Catalogue) -> None:
        """Only the customers in `wanted` get keys, since most rows never need one."""
        # Stored keys count the corrections too, so this may not be the run's month.
        self._month = str(commonest(bills_by_month(rows)) or "")
        table, results = rows.table, rows.of_customers(wanted)
        results = [r for r in results if r.status in NEEDS_A_PERSON or r.is_bill]
        positions = [result.position for result in results]
        shared = BillRows(table, positions).alike(
            partial(_shared_part, catalogue), table.terms, table.choices
        )
        identities = [
            _identity((utility, bill.customer_id, bill.supply_point or "", tariff, start, end, slip))
            if (bill := result.bill).customer_id
            else Identity(utility, "", _nameless_supply(bill), tariff, start, end, slip)
            for result, (utility, tariff, start, end, slip) in zip(results, shared, strict=True)
        ]
        # Most customers have one bill, and their numbers are quicker to count than the identities.
        is_repeated = len({identity.customer for identity in identities}) < len(identities)
        self._results, self._siblings = results, Counter(identities if is_repeated else ())
        self._identities = dict(zip(positions, identities, strict=True))
        self._by_total = cache(lambda identity: _by_total(self._bills[identity]))
        # What the key says of a bill's amounts and codes, which bills alike share.
        self._found: dict[Hashable, tuple[str, str, str]] = {}

    @cached_property
    def _bills(self) -> dict[Identity, list[Result]]:
        bills: defaultdict[Identity, list[Result]] = defaultdict(list)
        for result in self._results:
            bills[self._identities[result.position]].append(result)
        return bills

    @cached_property
    def _before_naming(self) -> dict[Identity, Identity]:
        """Each bill's identity, by the one that it had while nothing gave it a utility."""
        return {
            identity._replace(utility="", tariff=tariff): identity
            for identity, bills in self._bills.items()
            if "utility" not in bills[0].bill.layout.columns
            for tariff in ("", name_key(bills[0].bill.tariff or ""))
        }

    def of(self, result: Result) -> NoteKey:
        bill, identity = result.bill, self._identities[result.position]
        has_late = (
            bill.late_charge is not None
            or bill.carried_late_charge is not None
            or CARRIED in result.findings.lines
        )
        kind = result.judgement, bill.total, result.late if has_late else None
        if (found := self._found.get(kind)) is None:
            found = self._found[kind] = _found_on(result)
        siblings = self._siblings[identity] if self._siblings else 1
        billed, amounts, codes = found
        occurrence = self._by_total(identity)[billed][result] if siblings > 1 else 0
        month = "" if identity.end else self._month
        return _key((identity, occurrence, siblings, billed, amounts, codes, "", 0, "", "", month, 0, 0))

    def shared(self, identity: Identity, group: Sequence[Result]) -> NoteKey:
        billed = amount_text(sum(result.bill.total or 0 for result in group))
        months = Counter(filter(None, (result.month for result in group)))
        month = str(commonest(months) or self._month)
        return NoteKey(identity, 0, 1, billed, f"{billed}///", group[0].status.value, month=month)

    def find(self, key: NoteKey) -> Result | Literal["gone", "ambiguous"]:
        if key.bill not in self._bills and key.bill in self._before_naming:
            key = key._replace(bill=self._before_naming[key.bill])
        candidates = self._bills.get(key.bill, [])
        if not candidates or (key.month and key.month != self._month):
            return "gone"
        if len(candidates) == 1 and key.siblings == 1:
            return candidates[0]
        same = self._by_total(key.bill).get(key.billed, {})
        if 0 <= key.occurrence < len(same):
            return list(same)[key.occurrence]
        return "gone" if same else "ambiguous"


def cause_key(cause: RootCause, results: Sequence[Result]) -> NoteKey:
    """A decision on it lapses when it gains or loses a bill, or when any bill's amounts change."""
    billed = amount_text(sum(cause.bills.amounts(lambda amounts: amounts.total or 0)))
    days = cause.bills.choices(lambda choice: "/".join(map(str, choice.days)).encode())
    totals = cause.bills.amounts(lambda amounts: amount_text(amounts.total).encode())
    rights = cause.bills.judgements(lambda judgement: _owed_text(judgement).encode(errors="replace"))
    customers = [(result.bill.customer_id or "").encode("utf-8", "replace") for result in results]
    each = map(b"/".join, zip(customers, days, totals, rights, strict=True))
    # A sum, so that the order of the rows is nothing to it.
    which = sum(map(zlib.crc32, each))
    expected = amount_text(sum(cause.bills.judgements(lambda judgement: judgement.expected or 0)))
    return NoteKey(
        bill=Identity(SHARED, supply=_CAUSE + cause.id, tariff=";".join(cause.tariffs)),
        occurrence=0,
        siblings=1,
        billed=billed,
        amounts=f"{billed}/{expected}///{len(results)}/{which}",
        codes=cause.code,
        month=str(commonest(Counter(filter(None, cause.bills.choices(attrgetter("month")))))),
    )


def _owed_text(judgement: Judgement) -> str:
    late = (f"{f.billed}/{f.expected}" for f in judgement.findings if f.line == OWN_LATE)
    return "/".join([amount_text(judgement.expected), *late])


def _found_on(result: Result) -> tuple[str, str, str]:
    """Return a key's `billed`, `amounts` and `codes`."""
    billed, late = amount_text(result.bill.total), result.late
    amounts = f"{billed}/{amount_text(result.expected)}/"
    amounts += "/" if late.billed is None else f"{amount_text(late.billed)}/{amount_text(late.expected)}"
    if result.status is REVIEW and result.estimated_total is not None:
        amounts += f"/{amount_text(result.estimated_total)}"
    if invoice := result.wrong_invoice:
        amounts += f"/{amount_text(invoice[0])}"
    return billed, amounts, _codes_text(result.status, result.codes)


def same_amounts(earlier: str, now: str) -> bool:
    """Tell whether two keys' amounts agree. A late charge of 0 is none, however its column is read."""

    def figures(amounts: str) -> list[str]:
        parts = amounts.split("/")
        return [*parts[:2], *("" if part == "0" else part for part in parts[2:4]), *parts[4:]]

    return figures(earlier) == figures(now)


def is_of_cause(key: NoteKey) -> bool:
    return key.bill.utility == SHARED and key.bill.supply.startswith(_CAUSE)


def is_same_share(earlier: NoteKey, now: NoteKey) -> bool:
    """Whether a shared line is an earlier one under another key.

    The first keys had no month. And a message's details change, as when it lists the tariffs that might fit.
    """
    if not earlier.month:
        return earlier.bill == now.bill
    if is_of_cause(earlier):
        # It may have gained or lost a contract.
        return (earlier.bill.supply, earlier.month) == (now.bill.supply, now.month)
    kinds = [_MESSAGE_KEY.findall(key.bill.supply) for key in (earlier, now)]
    same_rows = (earlier.month, earlier.billed, earlier.bill.customer) == (
        now.month,
        now.billed,
        now.bill.customer,
    )
    return same_rows and bool(kinds[0]) and kinds[0] == kinds[1]


def without_invoice(key: NoteKey) -> Hashable:
    """Return what a payment's line is known by, whether or not the invoices' numbers are read."""
    supply = key.bill.supply
    if "|" in supply:
        supply = _INVOICE_OF_ACCOUNT.sub("", supply)
    elif key.bill.customer:
        supply = _LOOKS_OF_PAYMENT.sub("", supply)
    return key.bill.customer, supply, key.month


def unbilled_key(listed: Listed, month: Month) -> NoteKey:
    contract = listed.contract
    identity = Identity(UNBILLED, str(contract.customer_id or ""), str(contract.supply_point or ""))
    return NoteKey(identity, 0, 1, "", "///", UNBILLED, month=str(month))


def missing_key(missing: MissingBills | SkippedMonths | UnlistedSupplies) -> NoteKey:
    """A decision on it lapses when the number of supplies or months changes."""
    amounts, month = f"{missing.size}///", str(missing.months[-1])
    return NoteKey(Identity(UNBILLED, supply=missing.code), 0, 1, "", amounts, missing.code, month=month)


def _shared_part(catalogue: Catalogue, result: Result) -> tuple[str, str, str, str, str]:
    """Return all of an identity but the customer and the supply."""
    bill, period = result.bill, result.bill.period
    start, end = (period.start.isoformat(), period.end.isoformat()) if period else ("", "")
    tariff, slip = str(result.tariff or name_key(bill.tariff or "")), bill.slip_kind or Slip.NORMAL
    return utility_of(result, catalogue), tariff, start, end, slip.value


def _nameless_supply(bill: Bill) -> str:
    """Return what stands for the supply of a bill with no customer's number."""
    supply = bill.supply_point or bill.customer_name or ""
    if supply or bill.period or bill.total is not None:
        return supply
    # Nothing else tells one unreadable row from another.
    return f"{bill.layout.place} {bill.row}"


def _by_total(bills: list[Result]) -> dict[str, dict[Result, int]]:
    """Those of each total, each with its place among them."""
    found: defaultdict[str, dict[Result, int]] = defaultdict(dict)
    for result in bills:
        same = found[amount_text(result.bill.total)]
        same[result] = len(same)
    return found


@lru_cache(maxsize=4096)
def _codes_text(status: Status, codes: tuple[str, ...]) -> str:
    return ";".join([status, *sorted(codes)])
