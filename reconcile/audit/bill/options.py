"""A bill whose customer's options are not known: some set of them may give its total, or none."""

from collections.abc import Iterator

from reconcile.audit.bill.figures import AnyBill, BillFigures
from reconcile.audit.bill.lines import disagreements
from reconcile.audit.bill.shown import rate_on
from reconcile.audit.causes.replay import Replayer
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import HEADLINE, PLAUSIBLE, REVIEW, UNVERIFIABLE, Basis, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.usage import possible_options
from reconcile.rating.case import Case
from reconcile.rating.library import Library
from reconcile.rating.rate import Rated

_MOST_OPTIONS = 10
# Mistakes are replayed only under the sets that come nearest.
_NEAREST = 8


def under_any_options(bill: AnyBill, rated: Rated, library: Library) -> list[tuple[AnyBill, Rated]]:
    """The bill under each set of options, if nothing else is missing."""
    if len(rated.missing) != 1 or not 0 < len(unknown := rated.missing[0].options) <= _MOST_OPTIONS:
        return []
    known = bill.particulars
    bills = (
        bill._replace(particulars=known._replace(options=options))
        for options in possible_options(known.options, unknown, _MOST_OPTIONS)
    )
    found = [rate_on(other, rated.ruling.period, rated.ruling.tariff, library) for other in bills]
    return found if all(other.amounts for _, other in found) else []


def judge_unknown_options(
    bill: BillFigures, trials: list[tuple[BillFigures, Rated]], replayer: Replayer, subsidy: Amount
) -> Iterator[Finding]:
    billed = bill.total or 0
    priced = [(other, rated.ruling, rated.amounts) for other, rated in trials if rated.amounts]
    priced.sort(key=lambda trial: magnitude(trial[2].total - billed))
    if fitting := [
        (disagreements(bill, amounts, subsidy), amounts)
        for _, _, amounts in priced
        if amounts.total == billed
    ]:
        differing, amounts = min(fitting, key=lambda fit: len(fit[0]))
        message = msg("finding.options-fit", options=_names(amounts.case))
        yield Finding(message, PLAUSIBLE, UNVERIFIABLE, likely=billed, basis=Basis.ESTIMATE)
        yield from differing
        return
    explained = ((replayer.causes(*trial), trial[2]) for trial in priced[:_NEAREST])
    causes, amounts = next((found for found in explained if found[0]), ((), priced[0][2]))
    message = msg("finding.options-misfit", billed=billed, options=_names(amounts.case), likely=amounts.total)
    yield Finding(
        message, "price-outlier", REVIEW, likely=amounts.total, basis=Basis.ESTIMATE, order=HEADLINE
    )
    yield from causes


def _names(case: Case) -> tuple[str, ...] | Message:
    return tuple(sorted(case.options)) or msg("label.none")
