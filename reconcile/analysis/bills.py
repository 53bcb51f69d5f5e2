"""An audit's bills as the analyses count them: by supply, and each period once."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.results import Result
from reconcile.audit.supplies import is_identified, standing, supplies
from reconcile.core.findings import CANCELLED, INVALID, SKIPPED
from reconcile.core.messages import Message, msg
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.tariff.catalogue import Catalogue

_FOR_A_PERIOD = (None, Slip.NORMAL, Slip.REBILL)


class AnalysedSupply(NamedTuple):
    """`bills` are in order of their periods, without those that were taken back."""

    bills: list[Result]
    # Corrections, and reversals whose bills are not in the files.
    slips: list[Result]
    # False for a bill with no usable customer number, which may belong with another month's.
    is_known: bool = True

    @property
    def latest(self) -> Bill:
        return (self.bills or self.slips)[-1].bill

    @property
    def customer_id(self) -> str | None:
        return self.latest.customer_id

    @property
    def supply_point(self) -> str | None:
        return self.latest.supply_point

    @property
    def name(self) -> str | None:
        return self.latest.site or self.latest.customer_name


class LeftOut(NamedTuple):
    result: Result
    reason: Message


def supplies_in(results: Iterable[Result], catalogue: Catalogue) -> Iterator[AnalysedSupply]:
    counted = (result for result in results if result.status is not SKIPPED)
    groups = [supply.rows for supply in supplies(counted, catalogue)]
    nameless = [group[0] for group in groups if not is_identified(group[0].bill)]
    if len(nameless) == len(groups) and _is_one_ledger(nameless):
        groups, nameless = [nameless], []
    unknown = set(nameless) if len({result.month for result in nameless} - {None}) > 1 else set()
    for group in groups:
        slips = [r for r in group if r.bill.slip_kind not in _FOR_A_PERIOD and r.status is not CANCELLED]
        if (bills := standing(group)) or slips:
            yield AnalysedSupply(bills, slips, group[0] not in unknown)


def _is_one_ledger(rows: list[Result]) -> bool:
    """A list of one place's bills needs no customer number: it has one contract, and one bill a month."""
    months = [result.month for result in standing(rows) if result.month]
    names = {
        (r.bill.customer_id, r.bill.customer_name, r.bill.supply_point, r.bill.utility, r.tariff)
        for r in rows
    }
    return len(names) == 1 and len(set(months)) == len(months)


def not_a_usage(result: Result) -> Message | None:
    """Why the row stands for no gas of its own, if it does not."""
    if not result.findings and result.bill.slip_kind is None:
        return None
    if result.status is SKIPPED:
        return msg("analysis.excluded")
    if result.status in (INVALID, CANCELLED):
        return msg(f"status.{result.status}-means")
    if result.bill.slip_kind not in _FOR_A_PERIOD:
        return msg("analysis.slip")
    return msg("analysis.duplicate") if DUPLICATE.name in result.codes else None
