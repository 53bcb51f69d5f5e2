"""Completeness: the export against its own total rows, the ledger's figures and the contract list."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from reconcile.audit.contract_book import ContractBook, Listed
from reconcile.audit.results import INVALID, SKIPPED, Finding, Result
from reconcile.audit.wording import place_of
from reconcile.exact import Amount
from reconcile.messages import Message, msg
from reconcile.months import Month, month_of
from reconcile.rating.period import ONE_DAY
from reconcile.tariff.catalogue import TariffRef


class Control(NamedTuple):
    name: Message
    stated: Amount
    found: Amount

    @property
    def agrees(self) -> bool:
        return self.stated == self.found


def total_rows(results: Sequence[Result]) -> list[Control]:
    controls: list[Control] = []
    for _, in_file in groupby(results, key=lambda result: result.bill.layout.file):
        rows = list(in_file)
        if any(result.bill.flaws for result in rows):
            whole_file = sum(result.bill.total or 0 for result in rows if result.is_bill)
            for _, table in groupby(rows, key=lambda result: result.bill.layout):
                controls += _in_table(list(table), whole_file)
    return controls


def _in_table(rows: list[Result], whole_file: Amount) -> Iterator[Control]:
    """A total covers the rows back to an earlier one or the top. One that comes first covers those below."""
    running: Amount = 0
    marks: list[tuple[Result, Amount, int]] = []
    bills = 0
    for result in rows:
        flaws, total = result.bill.flaws, result.bill.total
        if flaws and total is not None and _is_unlabelled_sum(result, running, marks):
            result.bill = result.bill._replace(flaws=flaws._replace(non_record="total"))
            result.replace([Finding(msg("finding.total-row"), status=SKIPPED)])
        if result.is_bill:
            running, bills = running + (total or 0), bills + 1
        elif (
            total is not None and result.bill.flaws and result.bill.flaws.non_record in ("total", "subtotal")
        ):
            marks.append((result, running, bills))
    starts: set[Amount] = {0}
    for at, (result, above, count) in enumerate(marks):
        stated = result.bill.total or 0
        _, last, last_count = marks[at - 1] if at else (None, 0, 0)
        below = (marks[at + 1][1] if at + 1 < len(marks) else running) - above
        grand = bool(result.bill.flaws and result.bill.flaws.non_record == "total")
        found: Amount | None = (
            (above if count else running) if grand else (above - last if count > last_count else None)
        )
        if (
            above - stated in starts
            or stated in (whole_file, running)
            or (not marks[0][2] and stated == below)
        ):
            found = stated
        starts.add(above)
        if found is None:
            result.add(Finding(msg("finding.total-not-compared")))
        else:
            result.add(
                Finding(
                    msg(
                        "finding.total-agrees" if found == stated else "finding.total-differs",
                        stated=stated,
                        found=found,
                    )
                )
            )
            yield Control(msg("summary.total-row", row=place_of(result)), stated, found)


def _is_unlabelled_sum(result: Result, running: Amount, marks: list[tuple[Result, Amount, int]]) -> bool:
    bill = result.bill
    bare = result.status is INVALID and not (
        bill.customer_id or bill.customer_name or bill.tariff or bill.period
    )
    return bare and bool(running) and bill.total in (running, running - (marks[-1][1] if marks else 0))


class Coverage(NamedTuple):
    unbilled: list[tuple[Listed, Month]]
    unlisted: list[Result]
    # Each change of contract, with the first bill that the new one priced.
    switches: list[tuple[Listed, Listed, Result | None]]


def coverage(
    book: ContractBook,
    governed: Mapping[Result, Listed | None],
    months: Collection[Month],
    only: Collection[TariffRef],
) -> Coverage:
    billed: defaultdict[tuple[object, object], set[Month]] = defaultdict(set)
    first_bills: dict[tuple[str, int], Result] = {}
    for result, listed in sorted(governed.items(), key=lambda item: (item[0].bill.period or ())[:2]):
        period, point = (
            result.bill.period,
            listed.contract.supply_point if listed else result.bill.supply_point,
        )
        # A bill whose dates cannot be read may be any month's.
        billed[result.bill.customer_id, point].update([month_of(period.end)] if period else months)
        if listed and period:
            first_bills.setdefault(listed.contract[:2], result)
    switches = list(book.switches())
    successors = {old.contract[:2]: new.contract for old, new in switches}
    unbilled = {}
    for listed in (listed for own in book.by_customer.values() for listed in own):
        contract, successor = listed.contract, successors.get(listed.contract[:2])
        wanted = not only or (
            isinstance(listed.tariff, TariffRef)
            and bool({listed.tariff, TariffRef(listed.tariff.id)} & set(only))
        )
        for month in (
            sorted(set(months) - billed[contract.customer_id, contract.supply_point]) if wanted else ()
        ):
            # One that began within the month may have its first reading in the next.
            began = contract.since <= month.first_day - ONE_DAY
            over = (contract.end and contract.end < month.first_day) or (
                successor and successor.since < month.first_day
            )
            if began and not over:
                unbilled[contract.customer_id, contract.supply_point, month] = (listed, month)
    return Coverage(
        list(unbilled.values()),
        [result for result, listed in governed.items() if listed is None and result.status is not SKIPPED],
        [(old, new, first_bills.get(new.contract[:2])) for old, new in switches],
    )
