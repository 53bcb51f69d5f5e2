"""The keys by which a line of the findings is known again, in another export or after another run."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal, cast

from reconcile.audit.across.supplies import utility_of
from reconcile.audit.contracts.register import Listed
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, plain
from reconcile.core.findings import NEEDS_A_PERSON, REVIEW, SKIPPED
from reconcile.core.months import Month
from reconcile.core.note_keys import Identity, NoteKey
from reconcile.core.text import name_key
from reconcile.intake.bills.columns import Slip
from reconcile.tariff.catalogue import Catalogue

# In the utility's place, for lines that are not one bill.
SHARED, UNBILLED = "shared", "unbilled"
_MESSAGE_KEY = re.compile(r"(?:^|;)([a-z]+\.[a-z-]+)")


def amount_text(amount: Amount | None) -> str:
    return str(amount) if type(amount) is int else "" if amount is None else plain(amount)


def month_of_most(results: Iterable[Result]) -> Month | None:
    """The one that most of the bills were read in; of two such, the later."""
    counts = Counter(result.month for result in results if result.is_bill and result.status is not SKIPPED)
    return max(((count, month) for month, count in counts.items() if month), default=(0, None))[1]


class LineKeys:
    def __init__(
        self, results: Sequence[Result], month: Month | None, wanted: Iterable[str], catalogue: Catalogue
    ) -> None:
        """Only the customers in `wanted` get keys, since most rows never need one."""
        customers = set(wanted)
        self._month = str(month or "")
        self._bills: defaultdict[Identity, list[Result]] = defaultdict(list)
        self._by_total: defaultdict[tuple[Identity, str], list[Result]] = defaultdict(list)
        self._places: dict[Result, tuple[Identity, int]] = {}
        for result in results if customers else ():
            if (result.bill.customer_id or "") in customers and (
                result.is_bill or result.status in NEEDS_A_PERSON
            ):
                identity = _identity(result, catalogue)
                same = self._by_total[identity, amount_text(result.bill.total)]
                self._places[result] = identity, len(same)
                self._bills[identity].append(result)
                same.append(result)

    def of(self, result: Result) -> NoteKey:
        identity, occurrence = self._places[result]
        billed, late = amount_text(result.bill.total), result.late
        figures = [result.expected, late.billed, None if late.billed is None else late.expected]
        if result.status is REVIEW and result.estimated_total is not None:
            figures.append(result.estimated_total)
        figures += [cast(Amount, f.billed) for f in result.findings if f.line == "invoice_total"]
        amounts = "/".join([billed, *map(amount_text, figures)])
        codes = ";".join([result.status, *sorted(result.codes)])
        siblings, month = len(self._bills[identity]), "" if identity.end else self._month
        return NoteKey(identity, occurrence, siblings, billed, amounts, codes, month=month)

    def shared(self, identity: Identity, group: Sequence[Result]) -> NoteKey:
        billed = amount_text(sum(result.bill.total or 0 for result in group))
        month = str(month_of_most(group) or self._month)
        return NoteKey(identity, 0, 1, billed, f"{billed}///", group[0].status.value, month=month)

    def find(self, key: NoteKey) -> Result | Literal["gone", "ambiguous"]:
        candidates = self._bills.get(key.bill, [])
        if not candidates or (key.month and key.month != self._month):
            return "gone"
        if len(candidates) == 1 and key.siblings == 1:
            return candidates[0]
        same = self._by_total.get((key.bill, key.billed), [])
        if 0 <= key.occurrence < len(same):
            return same[key.occurrence]
        return "gone" if same else "ambiguous"


def is_same_share(earlier: NoteKey, now: NoteKey) -> bool:
    """Whether a shared line is an earlier one under another key.

    The first keys had no month. And a message's details change, as when it lists the tariffs that might fit.
    """
    if not earlier.month:
        return earlier.bill == now.bill
    kinds = [_MESSAGE_KEY.findall(key.bill.supply) for key in (earlier, now)]
    same_rows = (earlier.month, earlier.billed, earlier.bill.customer) == (
        now.month,
        now.billed,
        now.bill.customer,
    )
    return same_rows and bool(kinds[0]) and kinds[0] == kinds[1]


def unbilled_key(listed: Listed, month: Month) -> NoteKey:
    contract = listed.contract
    identity = Identity(UNBILLED, str(contract.customer_id or ""), str(contract.supply_point or ""))
    return NoteKey(identity, 0, 1, "", "///", UNBILLED, month=str(month))


def _identity(result: Result, catalogue: Catalogue) -> Identity:
    bill, period = result.bill, result.bill.period
    supply = bill.supply_point or ("" if bill.customer_id else bill.customer_name or "")
    if not (bill.customer_id or supply or period or bill.total is not None):
        # Nothing else tells one unreadable row from another.
        supply = f"{bill.layout.place} {bill.row}"
    return Identity(
        utility_of(result, catalogue),
        bill.customer_id or "",
        supply,
        str(result.tariff or name_key(bill.tariff or "")),
        period.start.isoformat() if period else "",
        period.end.isoformat() if period else "",
        (bill.slip_kind or Slip.NORMAL).value,
    )
