"""The question of which tariff some supplies are on, with its answers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, islice
from typing import NamedTuple

from reconcile.audit.guesses import question
from reconcile.audit.results import place_of
from reconcile.audit.row_groups import RowGroups
from reconcile.audit.tables.sources import BillSource
from reconcile.core.answers import Answer, MappingRow, SupplyRow
from reconcile.core.findings import Missing
from reconcile.core.messages import Message, msg
from reconcile.core.text import short_company
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.look_up import Choices

GUESSED_TARIFF = "guess:tariff"
# In an answer, it stands in the utility's place, so that the answer touches no bill that names one.
_NO_UTILITY = "事業者不明"
_MOST_ANSWERS, _MOST_POINTED_OUT = 6, 5


class Words(NamedTuple):
    """What some bills say of their tariff."""

    name: str | None
    utility: str | None
    source: BillSource
    # Where they name no utility: the one that their file's name or title speaks of.
    hint: str | None = None


def in_mapping(name: str | None, utility: str | None) -> str:
    """Return what the mapping calls the bills of this name and utility."""
    return " ".join(filter(None, (short_company(utility) if utility else _NO_UTILITY, name)))


def tariff_question(
    words: Words,
    choices: Choices,
    supplies: RowGroups,
    likeliest: Sequence[TariffRef | None],
    catalogue: Catalogue,
) -> Missing:
    """`likeliest` has a tariff, or None, for each of the supplies."""
    counts = Counter(filter(None, likeliest))
    taken = [tariff for tariff, _ in counts.most_common()]
    # An invoice may name only the town whose gas works issued it.
    utility = words.utility and not words.name and catalogue.names_of(taken[0])[0]
    asks = _asks(words._replace(utility=utility or words.utility), catalogue.title(taken[0]))
    if others := counts.total() - counts[taken[0]]:
        shown = tuple(islice(_others(supplies, likeliest, taken[0], catalogue), _MOST_POINTED_OUT))
        more = (msg("guess.more", count=others - len(shown)),) if others > len(shown) else ()
        asks = msg("guess.but", asks=asks, count=counts[taken[0]], others=(*shown, *more))
    # Of many utilities' namesakes, those that fit no bill are not worth offering.
    are_few = len(choices) <= _MOST_ANSWERS or words.utility or words.hint
    offered = islice(dict.fromkeys([*taken, *(choices if are_few else ())]), _MOST_ANSWERS)
    answers = [tariff_answer(words.name, words.utility, tariff, catalogue) for tariff in offered]
    return question(GUESSED_TARIFF, msg("guess.of-supplies", asks=asks), answers, words.source.scope)


def _asks(words: Words, title: str) -> Message:
    if words.hint:
        key = "guess.hinted" if words.name else "guess.hinted-no-contract"
        return msg(key, files=words.source.files, name=words.name, utility=words.hint, tariff=title)
    if not words.utility and words.source.scope:
        return msg("guess.no-utility", files=words.source.files, name=words.name, tariff=title)
    name = " ".join(filter(None, (words.utility, words.name)))
    return msg("guess.tariff" if words.name else "guess.no-contract", name=name, tariff=title)


def _others(
    supplies: RowGroups, likeliest: Sequence[TariffRef | None], commonest: TariffRef, catalogue: Catalogue
) -> Iterator[Message]:
    """Yield a word on each supply whose bills point to another tariff than most do."""
    for first, tariff in zip(accumulate(supplies.sizes, initial=0), likeliest, strict=False):
        if tariff and tariff != commonest:
            row = supplies.rows[first]
            who = row.bill.site or row.bill.customer_name or row.bill.customer_id or ""
            yield msg("guess.other", who=who, place=place_of(row), tariff=catalogue.title(tariff))


def tariff_answer(name: str | None, utility: str | None, tariff: TariffRef, catalogue: Catalogue) -> Answer:
    """Return the answer that the bills with these words are on this tariff."""
    title, (own_utility, own_name) = catalogue.title(tariff), catalogue.names_of(tariff)
    target = title if catalogue.resolve(title) == tariff else str(tariff)
    return Answer(
        label=msg("guess.all-are", tariff=title),
        rows=(MappingRow("value", in_mapping(name, utility), "tariff", target),),
        supply=SupplyRow(utility=own_utility, tariff=own_name),
    )
