"""Ids that would be equal but for their leading zeros are not joined, but a reader should know."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import Supply
from reconcile.core.messages import Message, msg


def _twins(ids: Collection[str]) -> set[tuple[str, str]]:
    return {(id_, bare) for id_ in ids if id_[0] == "0" and (bare := id_.lstrip("0")) in ids}


class LostZeros:
    """It looks among the run's own bills and the contract list."""

    def __init__(self, run: RunFacts) -> None:
        contracts, self._history = run.scope.contracts, run.history
        self._listed = set(filter(None, contracts.by_customer)) if contracts else set()
        self._pairs = _twins(self._listed)
        self._padded: defaultdict[str, list[str]] = defaultdict(list)
        for id_ in self._listed:
            if id_[0] == "0":
                self._padded[id_.lstrip("0")].append(id_)

    def add(self, supplies: Sequence[Supply]) -> None:
        """Such ids are in one customer group, and so come together."""
        first, lasts = self._history.first, [supply.rows[-1] for supply in supplies]
        ids = {id_ for last in lasts if last.position < first and (id_ := last.bill.customer_id)}
        if self._listed:
            ids.update(
                [padded for id_ in ids for padded in self._padded.get(id_, ())],
                self._listed.intersection([id_.lstrip("0") for id_ in ids]),
            )
        self._pairs |= _twins(ids)

    def warnings(self) -> Iterator[Message]:
        if self._pairs:
            padded, bare = min(self._pairs)
            yield msg("notice.lost-zeros", count=len(self._pairs), padded=padded, bare=bare)
