"""A bill that comes again under a number whose parts have gained or lost zeros: 01-002 and 1-2."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import compress

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import whole_run
from reconcile.audit.checks.continuity import POSSIBLE_DUPLICATE, is_repeat, possible_duplicate
from reconcile.audit.results import Found, Result
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import Supply, customer_of, days_of, is_identified, utility_of
from reconcile.core.findings import SET_ASIDE
from reconcile.core.ids import has_parts, parts_key
from reconcile.intake.bills.bill import Bill
from reconcile.store.repeated_keys import RepeatedKeys

# No number is spelt in more ways than this.
_MOST_SPELLINGS = 20


def _unpadded(bill: Bill) -> tuple[str, str]:
    return parts_key(customer_of(bill)), parts_key(bill.supply_point) if bill.supply_point else ""


class PartedNumbers:
    """The supplies whose numbers have several parts."""

    def __init__(self, run: RunFacts) -> None:
        self.keys = RepeatedKeys()

    def lone_rows(self, rows: BillRows) -> Iterator[BillRows]:
        for field in filter(rows.table.may_have, ("site_number", "customer_id", "supply_point")):
            yield from (
                part for part in rows.parts(4) if has_parts("".join(filter(None, *part.own(field))) or "0")
            )

    def add(self, supplies: Sequence[Supply]) -> None:
        lasts = [supply.rows[-1] for supply in supplies]
        numbers = [f"{r.bill.site_number or r.bill.customer_id}{r.bill.supply_point or ''}" for r in lasts]
        if has_parts("".join(numbers)):
            parted = compress(lasts, map(has_parts, numbers))
            self.keys.add((_unpadded(row.bill), row.position) for row in parted if is_identified(row.bill))


@whole_run(POSSIBLE_DUPLICATE, order=13, gathers=(PartedNumbers,))
def find_repeats_under_other_zeros(run: RunFacts) -> Iterator[Found]:
    positions = run.fact(PartedNumbers).keys.positions(_MOST_SPELLINGS)
    alike: defaultdict[Hashable, list[tuple[Result, Supply]]] = defaultdict(list)
    for supply in run.supplies_with(BillRows(run.table, positions)):
        key = _unpadded(supply.rows[-1].bill)
        for row in supply.bills:
            if row.bill.period and row.bill.total:
                alike[key, days_of(row), row.bill.volume].append((row, supply))
    for bills in alike.values():
        (first, its_supply), *later = sorted(bills, key=lambda own: run.input_order(own[0].position))
        for row, supply in later:
            utilities = {utility_of(own, run.library.catalogue) for own in (first, row)} - {""}
            is_again = supply is not its_supply and len(utilities) < 2 and is_repeat(first.bill, row.bill)
            if is_again and row.status not in SET_ASIDE:
                yield row, possible_duplicate(row, first)
