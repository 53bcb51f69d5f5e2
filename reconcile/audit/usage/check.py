"""Every check of usage, over all supplies."""

from collections.abc import Collection, Sequence
from functools import cached_property

from reconcile.audit.across.supplies import standing
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.history import History
from reconcile.audit.results import Found, Result
from reconcile.audit.usage import bills_stop
from reconcile.audit.usage.bills_stop import Stopped, Turnover, stopped_supplies, turnover_of
from reconcile.audit.usage.readings import Peers, Reading, Usages, series_of, usages_of
from reconcile.audit.usage.shifts import check_shifts
from reconcile.audit.usage.spikes import check_spikes
from reconcile.audit.usage.stopped_meter import check_stopped_meter
from reconcile.core.findings import REVIEW, SET_ASIDE, Finding
from reconcile.core.months import Month


class Season:
    """What a supply is held against. Those of a run's parts add up to the run's."""

    def __init__(self, usages: Usages, turnover: Turnover) -> None:
        self.usages, self.turnover = usages, turnover

    def add(self, other: "Season") -> None:
        _add(self.usages, other.usages)
        self.turnover.add(other.turnover)

    @cached_property
    def peers(self) -> Peers:
        return Peers(self.usages)


def _add(usages: Usages, more: Usages) -> Usages:
    for group, own in more.items():
        usages[group].extend(own)
    return usages


def season_of(by_supply: Sequence[list[Result]], contracts: ContractRegister | None) -> Season:
    supplies = list(map(standing, by_supply))
    return Season(usages_of(_series(supplies)), turnover_of(supplies, contracts))


def _series(supplies: Sequence[list[Result]]) -> list[list[Reading]]:
    return [series for bills in supplies if len(bills) > 1 for series in series_of(bills) if len(series) > 1]


def check_usage(
    by_supply: Sequence[list[Result]],
    months: Collection[Month],
    contracts: ContractRegister | None,
    history: History,
    season: Season | None = None,
) -> tuple[list[Found], list[Stopped]]:
    """The findings; and the supplies that stop, whose last bill is in the history.

    `season` is the whole run's, where these are only some of its supplies.
    """
    if all(len(supply) == 1 for supply in by_supply) and not (season and season.turnover.went_on):
        return [], []
    supplies = list(map(standing, by_supply))
    every = _series(supplies)
    peers = season.peers if season else Peers(_add(usages_of(every), history.quiet.usages))
    found = [
        (result, finding)
        for series in every
        for check in (check_spikes, check_stopped_meter, check_shifts)
        for result, finding in check(series, peers, history)
    ]
    stopped = []
    turnover = season.turnover if season else None
    for stop in stopped_supplies(supplies, months, contracts, turnover, history.quiet):
        if history.holds(stop.last):
            stopped.append(stop)
        elif stop.last.status not in SET_ASIDE:
            found.append((stop.last, Finding(stop.message, bills_stop.CODE, REVIEW)))
    return found, stopped
