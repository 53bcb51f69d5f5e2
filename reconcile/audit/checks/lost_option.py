"""A bill that agrees only without a discount that its supply had, where no words say that it has ended."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter

from reconcile.audit.bill.likely import likely_total
from reconcile.audit.bill.options import line_names, under_any_options
from reconcile.audit.bill.shown import columns_under
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.contracts.continuing import (
    agrees,
    in_doubt,
    is_same_occupant,
    is_to_be_said,
    library_of,
    unproved,
)
from reconcile.audit.results import Judgement, Result, month_of_bill
from reconcile.audit.run_facts import RunFacts, no_row
from reconcile.audit.supplies import Supply
from reconcile.core.findings import SET_ASIDE, FindingCode, Subject, direction
from reconcile.core.messages import msg
from reconcile.core.usage import DIRECT_DEBIT_OPTION, Options

# It is the known mistake's code, since that is what the bill would be.
LOST_DISCOUNT = FindingCode("discount-missing", Subject.GAS_CHARGE)
_NONE = frozenset[str]()
_stated = attrgetter("bill.particulars.options.has")
_missing = attrgetter("judgement.missing")


class Lost:
    """Each bill that lacks options, with those that it is to be tried on, and the last bill that had them."""

    def __init__(self, run: RunFacts) -> None:
        self._run = run
        self.found: list[tuple[int, frozenset[str], int]] = []
        # Bills alike share a judgement, and trying every set of options is slow.
        self._fitting: dict[Judgement, frozenset[str] | None] = {}

    lone_rows = staticmethod(no_row)

    def add(self, supplies: Sequence[Supply]) -> None:
        for bills in (supply.bills for supply in supplies):
            if len(bills) > 1 and (
                len(set(map(_stated, bills))) > 1 or (any(map(_missing, bills)) and any(map(_unknown, bills)))
            ):
                self._follow([row for row in bills if row.status not in SET_ASIDE])

    def _follow(self, bills: Iterable[Result]) -> None:
        history = self._run.history
        had: dict[str, int] = {}
        last: Result | None = None
        for row in bills:
            if last and not (is_same_occupant(last, row) and last.tariff == row.tariff):
                had.clear()
            last, has = row, self._options_of(row)
            if has is None:
                continue
            lacks = had.keys() - has
            if lost := frozenset(lacks and lacks & shown_only_by_amounts(row)):
                self.found.append((row.position, has | lost, max(had[option] for option in lost)))
            # A bill that prints its discounts is asked about once, unless a person holds it to be wrong.
            is_open = history.was_found(row.position, LOST_DISCOUNT) or bool(_unknown(row))
            kept = lost if is_open and not history.was_accepted(row.position, LOST_DISCOUNT) else _NONE
            had = {option: had[option] for option in kept} | dict.fromkeys(has, row.position)

    def _options_of(self, row: Result) -> frozenset[str] | None:
        """Return those that it states, or the fewest that give its total. None if no set does."""
        if not _unknown(row):
            return row.bill.particulars.options.has
        if row.judgement not in self._fitting:
            assert row.rated
            trials = under_any_options(row.bill, row.rated, library_of(row, self._run))
            fitting = (bill for bill, rated in trials if rated.amounts and rated.amounts.total == bill.total)
            self._fitting[row.judgement] = next(map(attrgetter("particulars.options.has"), fitting), None)
        return self._fitting[row.judgement]


def _unknown(row: Result) -> frozenset[str]:
    return _NONE.union(*(missing.options for missing in row.judgement.missing))


def shown_only_by_amounts(row: Result) -> frozenset[str]:
    """Return the options of which neither the bill's words nor the list say whether it has them."""
    if unknown := _unknown(row):
        return unknown
    layout, listed, ruling = row.bill.layout, row.contract and row.contract.contract, row.ruling

    def is_stated(*keys: str) -> bool:
        return any(layout.gives(key) or getattr(listed, key, None) is not None for key in keys)

    if is_stated("options") or not (ruling and ruling.pricing):
        return _NONE
    printed = frozenset(columns_under(row.bill, ruling.pricing).options)
    return printed - {DIRECT_DEBIT_OPTION} if is_stated("direct_debit", "payment_method") else printed


@whole_run(stage=Stage.USAGE, order=60, gathers=(Lost,))
def find_lost_discounts(run: RunFacts) -> Iterator[tuple[Result, Result]]:
    for position, options, earlier in run.fact(Lost).found:
        row = run.table[position]
        bill, ruling = row.bill, row.ruling
        if not (ruling and ruling.pricing and agrees(row) and is_to_be_said(row, LOST_DISCOUNT, run.history)):
            continue
        with_them = bill._replace(
            particulars=bill.particulars._replace(options=Options(options, complete=True))
        )
        likely = likely_total(with_them, ruling.tariff, library_of(row, run))
        if likely is None or bill.total is None or likely >= bill.total:
            continue
        before = run.table[earlier]
        message = msg(
            "continuing.lost-discount",
            names=line_names(ruling.pricing, options - bill.particulars.options.has),
            other=month_of_bill(before),
            likely=likely,
            by=direction(bill.total - likely),
        )
        yield unproved(row, in_doubt(LOST_DISCOUNT, message, likely))
