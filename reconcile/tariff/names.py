"""Which tariffs a name may stand for. A name counts within its utility, and the user's come first."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

from reconcile.core.text import company_key, name_key, short_company
from reconcile.tariff.shelf import Listing

# A tariff's id, and a plan if the name gives one.
Found = tuple[str, str | None]
_OF_A_TOWN = re.compile("(?<=[市町村])(?:ガス|上?下?水道|企業|公?営)+(?:事業)?(?:[局部課所]|(?<=事業))$")
_ENDING = re.compile("(?:ガス|料金|契約|プラン|供給|選択|約款|用)+$")


def are_alike(name: str, other: str) -> bool:
    """Tell whether two contracts' names differ only by a word such as 料金."""
    stem, other_stem = (_ENDING.sub("", name_key(each)) for each in (name, other))
    return stem == other_stem and (bool(stem) or name_key(name) == name_key(other))


class Names:
    def __init__(
        self, listings: Mapping[str, Listing], own: frozenset[str], claims: frozenset[tuple[str, str]]
    ) -> None:
        """`own` are the ids of the user's tariffs; `claims`, the ids and names of their notices."""
        self.listings, self.own, self._claims = listings, own, claims

    @cached_property
    def _by_utility(self) -> dict[str, list[str]]:
        found: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for tariff_id, listing in sorted(self.listings.items()):
            for utility in listing.utilities:
                found[company_key(utility)][tariff_id] = None
        return {key: list(ids) for key, ids in found.items()}

    @cached_property
    def _by_name(self) -> dict[str, set[Found]]:
        return self._index(self.listings)

    def _index(self, ids: Iterable[str]) -> dict[str, set[Found]]:
        found = defaultdict(set)
        for tariff_id in ids:
            for spelling, plan in self.listings[tariff_id].spellings():
                found[name_key(spelling)].add((tariff_id, plan))
        return dict(found)

    def ids_of(self, utility: str) -> list[str]:
        key = company_key(utility)
        return self._by_utility.get(key) or self._by_town.get(_OF_A_TOWN.sub("", key), [])

    @cached_property
    def _by_town(self) -> dict[str, list[str]]:
        """A town's own gas works goes by its name, with or without that of its bureau."""
        return {_OF_A_TOWN.sub("", key): ids for key, ids in self._by_utility.items()}

    def utility_in(self, text: str) -> str | None:
        """Return the utility that is named in a text, if just one is."""
        key = company_key(text)
        found = [utility for utility in self._by_utility if len(utility) > 2 and utility in key]
        # 東京ガス山梨 holds 東京ガス.
        longest = {
            utility for utility in found if not any(utility in other for other in set(found) - {utility})
        }
        names = {short_company(self.listings[self._by_utility[each][0]].utilities[0]) for each in longest}
        return names.pop() if len(names) == 1 else None

    def unshadowed(self, utility: str) -> list[str]:
        """The utility's tariffs, without a shipped one whose name the user's has taken."""
        ids = self.ids_of(utility)
        taken = self._index(id_ for id_ in ids if id_ in self.own).keys()
        return [id_ for id_ in ids if id_ in self.own or not taken & self._index([id_]).keys()]

    def find(self, name: str, utility: str | None, chosen: str | None = None) -> set[Found]:
        """The name may begin with the utility's. The `chosen` tariff is never outranked."""
        key = name_key(name)
        index = self._index(self.ids_of(utility)) if utility else self._by_name
        found = {(ref, key) for ref in index.get(key, ())}
        whole = "" if found else company_key(name)
        for length in range(1, min(len(whole), 60)):
            if ids := self._by_utility.get(whole[:length]):
                named = {company_key(spelling): refs for spelling, refs in self._index(ids).items()}
                refs = named.get(whole[length:], set())
                found |= {
                    (ref, whole[length:]) for ref in refs if not utility or ref[0] in self.ids_of(utility)
                }
        users = {ref for ref, key in found if ref[0] in self.own or (ref[0], key) in self._claims}
        return {ref for ref, _ in found if not users or ref in users or ref[0] == chosen}

    def bearing(self, name: str) -> set[Found]:
        """Return every utility's tariffs of this name, the user's or not."""
        return self._by_name.get(name_key(name), set())

    def loosely(self, name: str, utility: str) -> set[Found]:
        """Return the utility's tariffs whose names are like it: 一般料金 for 一般."""
        index = self._index(self.unshadowed(utility))
        return {ref for key, refs in index.items() if are_alike(name, key) for ref in refs}

    def search(self, text: str) -> list[str]:
        """The ids of the tariffs in whose names each word occurs."""
        words = [key for word in text.split() if (key := company_key(word))]

        def holds_all(tariff_id: str, listing: Listing) -> bool:
            names = [spelling for spelling, _ in listing.spellings()]
            titles = [utility + listing.names[0] for utility in listing.utilities]
            keys = "\n".join(map(company_key, (tariff_id, *titles, *names)))
            return all(word in keys for word in words)

        return [id_ for id_, listing in sorted(self.listings.items()) if holds_all(id_, listing)]
