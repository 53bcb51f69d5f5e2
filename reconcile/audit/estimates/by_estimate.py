"""Bills whose tables we have, but not for certain the month's unit prices."""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain

from reconcile.audit.causes.replay import Replayer
from reconcile.audit.estimates.excuses import differing_in_one_way, given_by_doubtful_terms
from reconcile.audit.estimates.flags import Flags, reason
from reconcile.audit.estimates.learnt_prices import learnt_prices
from reconcile.audit.estimates.off_estimate import Difference, judge_together
from reconcile.audit.estimates.tariff_month import tariff_months
from reconcile.audit.estimates.verdicts import ALIKE, Estimates, plausible
from reconcile.audit.results import Result
from reconcile.core.findings import Basis, Finding
from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.rating.library import Library

_TIED = Finding(msg("estimate.tied"))
_ALONE = Finding(msg("majority.with-estimate"))


def judge_by_unit_price(
    results: Iterable[Result], proved: Mapping[str, Collection[Month]], library: Library, found: Estimates
) -> None:
    """Judge each tariff's months. `proved` has those with a bill proved right, by tariff."""
    replayer = Replayer(library)
    for months in tariff_months(results, library.prices):
        flags, excused = Flags(months, replayer, found), differing_in_one_way(months)
        lasts = len({month.month for month, _ in excused}) > 1
        agreeing = {month.month for month in months if month.on_estimate and month.holds}
        agreeing.update(proved.get(months[0].ruling.tariff.id, ()))
        for month in months:
            if (price := month.price) is None:
                found.ask_tables(chain.from_iterable(month.bills.values()))
                continue
            alike = [billed for billed in price.misfits if (month, billed) in excused]
            if not found.concerns(month.bills.values()):
                witnesses = alike if month.holds else price.misfits
                found.ask_tables(chain.from_iterable(map(month.bills.__getitem__, witnesses)))
                continue
            doubtful, together = given_by_doubtful_terms(month, price, library.prices), []
            for billed, fits in price.fits.items():
                bills, is_excused = month.bills[billed], (month, billed) in excused
                if fits:
                    why = reason(price, month.basis, billed, "agrees-with")
                    found.add(bills, plausible(why, billed.total, month.basis))
                elif fits is None:
                    found.add(bills, _TIED)
                elif billed in doubtful:
                    found.add(bills, doubtful[billed])
                elif month.holds and not is_excused:
                    flags.alone(month, billed, price, month.basis)
                elif month.basis is Basis.PEERS:
                    found.ask_tables(bills, ALIKE)
                elif month.holds or not month.may_be_right(billed):
                    together.append(billed)
                else:
                    found.add(bills, _ALONE)
            shown = price, month.basis
            if together:
                is_excused = 2 * len(alike) > len(together)
                difference = Difference(month=month, ours=price, bills=together, is_excused=is_excused)
                # A discount or a table may concern only some months' bills.
                around = () if is_excused and lasts else agreeing
                shown = judge_together(difference, around, flags, library.prices)
            found.learnt += learnt_prices(month, *shown, found, library.catalogue)
