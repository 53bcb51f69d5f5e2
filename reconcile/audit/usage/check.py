"""Every check of usage, over all supplies."""

from collections.abc import Collection, Sequence

from reconcile.audit.across.supplies import standing
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.history import History
from reconcile.audit.results import Found, Result
from reconcile.audit.usage import bills_stop
from reconcile.audit.usage.bills_stop import Stopped, stopped_supplies
from reconcile.audit.usage.readings import Peers, series_of
from reconcile.audit.usage.shifts import check_shifts
from reconcile.audit.usage.spikes import check_spikes
from reconcile.audit.usage.stopped_meter import check_stopped_meter
from reconcile.core.findings import REVIEW, SET_ASIDE, Finding
from reconcile.core.months import Month


def check_usage(
    by_supply: Sequence[list[Result]],
    months: Collection[Month],
    contracts: ContractRegister | None,
    history: History,
) -> tuple[list[Found], list[Stopped]]:
    """The findings; and the supplies that stop, whose last bill is in the history."""
    if all(len(supply) == 1 for supply in by_supply):
        return [], []
    supplies = list(map(standing, by_supply))
    every = [series for bills in supplies if len(bills) > 1 for series in series_of(bills) if len(series) > 1]
    peers = Peers(every)
    found = [
        (result, finding)
        for series in every
        for check in (check_spikes, check_stopped_meter, check_shifts)
        for result, finding in check(series, peers, history)
    ]
    stopped = []
    for stop in stopped_supplies(supplies, months, contracts):
        if history.holds(stop.last):
            stopped.append(stop)
        elif stop.last.status not in SET_ASIDE:
            found.append((stop.last, Finding(stop.message, bills_stop.CODE, REVIEW)))
    return found, stopped
