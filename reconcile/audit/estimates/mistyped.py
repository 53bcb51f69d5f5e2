"""A typed change that leaves nearly all of a utility's bills off by one shift may itself be the mistake."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.estimates.ladders import AnyShift
from reconcile.audit.estimates.shared_price import Billed, share
from reconcile.audit.results import Judgement
from reconcile.core.exact import signed
from reconcile.core.findings import SET_ASIDE
from reconcile.core.messages import Message, msg
from reconcile.core.text import company_key
from reconcile.rating.case import Case
from reconcile.rating.changes import utility_of
from reconcile.tariff.prices import Adjustment, Change


class Mistyped(NamedTuple):
    warning: Message
    # What is said of each of its `rows`, which the suggested figure would make right.
    remark: Message
    rows: BillRows


def typed_change(case: Case | None) -> Change | None:
    """Return the figure that moved its unit prices from the month before, if one did."""
    if case is None:
        return None
    side = case.pricing.side
    carried = side.prices.carried if isinstance(side.prices, Adjustment) else side.edition.carried
    return carried.changes[-1] if carried and carried.changes else None


def _subject(judgement: Judgement) -> object:
    case = judgement.case
    change = typed_change(case) if judgement.amounts and judgement.status not in SET_ASIDE else None
    return (company_key(case.edition.utility), change.month, change.yen) if case and change else None


def mistyped_changes(rows: BillRows, suspects: BillRows) -> Iterator[Mistyped]:
    """Yield each utility's month that has `suspects`, if three in four share another figure."""
    asked = set(suspects.judgements(_subject)) - {None}
    if not asked:
        return
    rows = rows.where(subject in asked for subject in rows.judgements(_subject))
    for own in rows.split(rows.judgements(_subject)).values():
        alike: defaultdict[Billed, list[int]] = defaultdict(list)
        columns = own.positions, own.judgements(attrgetter("case")), own.amounts(attrgetter("total"))
        for position, case, total in zip(*columns, strict=True):
            if total is not None:
                alike[Billed(case=case, total=total, unit_price=None)].append(position)
        price = share(Counter({billed: len(positions) for billed, positions in alike.items()}), AnyShift())
        agreeing = [billed for billed, fits in price.fits.items() if fits and billed.case.volume]
        # Equal bills would repeat a mistake of their own.
        if len(price.best) != 1 or 0 in price.best[0] or len({billed.case for billed in agreeing}) < 2:
            continue
        if 4 * price.agreeing < 3 * price.telling or not (change := typed_change(agreeing[0].case)):
            continue
        low, high = (signed(change.yen + AnyShift.yen_of(price.best[0][at])) for at in (0, -1))
        by = msg("moved.by" if low == high else "moved.by-between", low=low, high=high)
        warning = msg(
            "moved.mistyped",
            utility=utility_of(agreeing[0].case.edition),
            month=change.month,
            typed=signed(change.yen),
            by=by,
            agreeing=price.agreeing,
            bills=price.telling,
        )
        positions = sorted(position for billed in agreeing for position in alike[billed])
        remark = msg("moved.mistyped-bill", typed=signed(change.yen), by=by)
        yield Mistyped(warning=warning, remark=remark, rows=BillRows(rows.table, positions))
