"""A bill whose customer's options are not known: some set of them may give its total, or none."""

from collections.abc import Iterator

from reconcile.audit.bill.figures import AnyBill, BillFigures
from reconcile.audit.bill.lines import disagreements
from reconcile.audit.bill.shown import rate_on
from reconcile.audit.causes.replay import Replayer
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import HEADLINE, PLAUSIBLE, REVIEW, UNVERIFIABLE, Basis, Finding
from reconcile.core.messages import msg
from reconcile.core.usage import possible_options
from reconcile.rating.case import Pricing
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
    # The sets are tried from none of the unknown options to all of them.
    unknown = trials[-1][0].particulars.options.has - trials[0][0].particulars.options.has
    offered = line_names(priced[0][2].case.pricing, unknown)
    priced.sort(key=lambda trial: magnitude(trial[2].total - billed))
    if fitting := [
        (disagreements(bill, amounts, subsidy), amounts)
        for _, _, amounts in priced
        if amounts.total == billed
    ]:
        differing, amounts = min(fitting, key=lambda fit: len(fit[0]))
        held = line_names(amounts.case.pricing, amounts.case.options & unknown)
        message = msg("continuing.with", names=held) if held else msg("continuing.without", names=offered)
        yield Finding(message, PLAUSIBLE, UNVERIFIABLE, likely=billed, basis=Basis.ESTIMATE)
        yield from differing
        return
    explained = ((replayer.causes(*trial), trial[2]) for trial in priced[:_NEAREST])
    causes, amounts = next((found for found in explained if found[0]), ((), priced[0][2]))
    held = line_names(amounts.case.pricing, amounts.case.options & unknown)
    nearest = msg("continuing.nearest-with", names=held) if held else msg("continuing.nearest-without")
    message = msg("continuing.misfit", billed=billed, names=offered, nearest=nearest, likely=amounts.total)
    yield Finding(
        message, "price-outlier", REVIEW, likely=amounts.total, basis=Basis.ESTIMATE, order=HEADLINE
    )
    yield from causes


def line_names(pricing: Pricing, options: frozenset[str]) -> tuple[str, ...]:
    """Return what a bill calls the discounts and charges that these options bring."""
    lines = (pair for side in pricing.sides for rule in side.rules for pair in rule.options.items())
    return tuple(dict.fromkeys(name or option for option, name in lines if option in options))
