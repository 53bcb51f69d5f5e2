"""What is held against materiality: each error of the months that the memo covers, once and as billed."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.refunds import Item
from reconcile.audit.run import Audit
from reconcile.audit.totals import Tally
from reconcile.core.decisions import PUT_RIGHT
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import WRONG
from reconcile.core.messages import Message, msg
from reconcile.core.months import month_of
from reconcile.report.papers.dues import dues_of
from reconcile.report.papers.memo.engagement import Engagement
from reconcile.report.papers.memo.population import Population, proved_difference


class Part(NamedTuple):
    name: Message
    bills: int | None
    over: Amount
    under: Amount


def proved_errors(audit: Audit) -> Tally:
    """Return the run's proved yen each way, of gas charges and late charges."""
    gas, late = audit.totals.gas, audit.totals.late
    return Tally(over=gas.over + late.over, under=gas.under + late.under)


def all_errors(work: Engagement, population: Population) -> Tally:
    parts: list[Tally | Part] = [proved_errors(work.audit), *added_errors(work, population)]
    return Tally(over=sum(part.over for part in parts), under=sum(part.under for part in parts))


def added_errors(work: Engagement, population: Population) -> Iterator[Part]:
    """Yield what is weighed beside the run's proved errors, and last what those would count twice."""
    for month, own in sorted(population.earlier.items()):
        yield Part(msg("memo.errors-of", month=month), own.bills["wrong"], own.over, own.under)
    decided = list(_decided(work, population))
    tallies = {
        "put-right": [proved_difference(result) for result in population.put_right.values()],
        "earlier-late": list(_earlier_late(work.audit, population)),
        "decided-errors": [*(item.amount for item in decided), *_decided_and_paid(work.audit, population)],
        "less-duplicates": list(map(population.weighed_on, _duplicates(work.audit, decided))),
        "less-carried": list(_carried(work.audit, population, decided)),
    }
    for key, amounts in tallies.items():
        tally, sign = Tally(), -1 if key.startswith("less-") else 1
        for yen in filter(None, amounts):
            tally.add(0, yen)
        if tally.rows:
            yield Part(msg(f"memo.{key}"), tally.rows, sign * tally.over, sign * tally.under)


def _needs_deciding(item: Item) -> bool:
    """Tell an amount that no recomputation gives."""
    return item.kind != "payment" and not (item.proved and item.kind in ("gas", "late") and not item.is_apart)


def _decided(work: Engagement, population: Population) -> Iterator[Item]:
    for due in dues_of(work.audit, work.review):
        item, result = due.item, due.result
        # One that stands on no row, such as a bill that was never issued, goes by its month.
        is_covered = (
            result.month in population.earlier
            if result.position < 0
            else result.position in population.earlier_bills
        )
        if due.is_decided and _needs_deciding(item) and (is_covered or not item.earlier):
            yield item


def _decided_and_paid(audit: Audit, population: Population) -> Iterator[Amount]:
    """Yield those that a closed month saw settled, which are no longer due."""
    for claim in audit.history.claims.values():
        is_decided = claim.decision in PUT_RIGHT and (claim.kind == "duplicate" or not claim.is_proved)
        is_covered = claim.end and month_of(claim.end) in population.earlier
        if is_decided and is_covered and claim.kind != "payment" and not claim.is_open:
            yield claim.amount


def _duplicates(audit: Audit, decided: list[Item]) -> set[int]:
    """Return the positions of the bills that are weighed whole, whether or not they are still due."""
    filed = audit.history.filed.items()
    closed = {at for at, was in filed if DUPLICATE.name in was.codes and was.decision in PUT_RIGHT}
    return closed | {item.result.position for item in decided if item.kind == "duplicate"}


def _earlier_late(audit: Audit, population: Population) -> Iterator[Amount]:
    rows = audit.history.results.with_findings()
    late = {row.position: row.late.difference or 0 for row in rows if row.status in WRONG}
    late |= {i.result.position: i.amount for i in audit.answered if i.kind == "late" and i.proved}
    return (yen for position, yen in late.items() if position in population.earlier_bills)


def _carried(audit: Audit, population: Population, decided: list[Item]) -> Iterator[Amount]:
    """Yield how much of what each wrong settlement left is an error that was weighed on its own bill."""
    on_decision = {item.result.position: item.amount for item in decided}
    taken_over = defaultdict[int, Amount](int)
    for item in audit.answered:
        if item.settled_by and not (item.in_full or item.is_paid_again) and item.kind != "late":
            position = item.result.position
            if (
                population.weighed_on(position)
                or position in on_decision
                or (item.decision in PUT_RIGHT and position in population.earlier_bills)
            ):
                taken_over[item.settled_by.position] += item.amount
    for position, owed in taken_over.items():
        left = population.weighed_on(position) or on_decision.get(position, 0)
        # A refund of too much is a new error, the other way.
        if left * owed > 0:
            yield min(left, owed, key=magnitude)
