"""Which tariff a bill is on. Where its words leave a choice, the likeliest is taken, and asked about."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cache
from itertools import accumulate, chain, islice, repeat
from operator import attrgetter

from reconcile.audit.bill.likely import likely_total
from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.guesses import question
from reconcile.audit.results import Naming, Result, place_of
from reconcile.audit.row_groups import RowGroups
from reconcile.audit.supplies import supply_key
from reconcile.audit.tables.namesakes import Choices, fitting_tariffs, or_nearest
from reconcile.core.answers import Answer, MappingRow
from reconcile.core.findings import Missing
from reconcile.core.messages import Message, msg
from reconcile.core.text import company_key, short_company
from reconcile.intake.formats.cells import cell_text
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef

GUESSED_TARIFF = "guess:tariff"
# In an answer, it stands in the utility's place, so that the answer touches no bill that names one.
_NO_UTILITY = "事業者不明"
_MOST_ANSWERS, _MOST_POINTED_OUT = 6, 5


class Namer:
    def __init__(
        self,
        library: Library,
        default: TariffRef | None,
        contracts: ContractRegister | None,
        mapped: Mapping[str, object],
    ) -> None:
        """`mapped` are the mapping's names of tariffs. One that begins with a utility is an answer."""
        self._library, self._default, self._contracts = library, default, contracts
        self._answers = {company_key(source): cell_text(target) for source, target in mapped.items()}
        self._by_name = cache(self._look_up)

    def _look_up(self, name: str | None, utility: str | None) -> tuple[Naming, Choices]:
        """Return what the words name, and the tariffs to choose from if that is not one."""
        catalogue, default = self._library.catalogue, self._default
        if default and utility and not catalogue.belongs(default.id, utility):
            default = None
        named: Naming = catalogue.resolve(name, utility, default) if name else default
        if isinstance(named, TariffRef):
            lacks_plan = named.plan is None and catalogue.editions[named.id][-1].plan_keys
            return named, catalogue.candidates(named.id, None) if lacks_plan else ()
        choices = catalogue.candidates(name, utility)
        if named is None and choices:
            named = msg("missing.no-fit", choices=tuple(map(catalogue.title, choices[:_MOST_ANSWERS])))
        elif named is None and utility:
            named = msg("missing.utility", utility=utility)
        return named, choices

    def _answered(self, name: str | None, utility: str | None) -> tuple[Naming, Choices]:
        return self._by_name(self._answers.get(company_key(_source(name, utility)), name), utility)

    def name(self, rows: BillRows) -> None:
        """Enter in the table the tariff of each row, and the question where it is only the likeliest."""
        names, by_name, answered = rows.table.names, self._by_name, cache(self._answered)
        names.put(rows.positions, rows.terms(lambda terms: answered(terms.tariff, terms.utility)[0]))
        open_rows = rows.where(rows.terms(lambda terms: by_name(terms.tariff, terms.utility)[1]))
        for (name, utility), own in open_rows.split(open_rows.terms(attrgetter("tariff", "utility"))).items():
            if self._contracts:
                listed = [self._by_contract(self._contracts, row, *by_name(name, utility)) for row in own]
                names.put(own.where(listed).positions, filter(None, listed))
                own = own.where(tariff is None for tariff in listed)
            if own and answered(name, utility)[1]:
                self._guess(own, name, utility)

    def _by_contract(
        self, register: ContractRegister, row: Result, named: Naming, choices: Choices
    ) -> Naming:
        """Return what a listed supply's name is taken for, or None if it is not listed."""
        bill, own = row.bill, register.of(row.bill, named)
        listed = register.governing(own, bill.period).listed if own and bill.period else None
        if listed is None:
            return None
        if listed.tariff in choices or bill.tariff is None:
            return listed.tariff
        # The list prices it whatever it names. This only tells on which tariff it was billed instead.
        tried = choices if listed.tariff != named and bill.errors is None and bill.volume else ()
        return next((c for c in tried if likely_total(bill, c, self._library) == bill.total), named)

    def _guess(self, rows: BillRows, name: str | None, utility: str | None) -> None:
        named, choices = self._answered(name, utility)
        supplies = RowGroups.in_input_order(rows.table, rows.grouped_by(_whose))
        fitting = fitting_tariffs(supplies, choices, self._library)
        likeliest = or_nearest(fitting, supplies, choices, self._library, is_named=bool(name and utility))
        usual = _nearly_all(likeliest) if name else None
        taken = [tariff and (usual or tariff) for tariff in likeliest]
        by_row = chain.from_iterable(map(repeat, taken, supplies.sizes))
        rows.table.names.put(supplies.rows.positions, (tariff or named for tariff in by_row))
        asked = list(map(bool, likeliest))
        # Whoever supplies the rates of just one of them means that one. Bills that it gives need no question.
        supplied = list(filter(self._library.catalogue.is_supplied, choices))
        if len(supplied) == 1 and supplied[0] in taken:
            asked = [is_asked and fits != supplied[0] for is_asked, fits in zip(asked, fitting, strict=True)]
        if any(asked):
            supplies.where(asked).rows.hang_on(self._question(name, utility, supplies, likeliest))

    def _question(
        self,
        name: str | None,
        utility: str | None,
        supplies: RowGroups,
        likeliest: Sequence[TariffRef | None],
    ) -> Missing:
        title, counts = self._library.catalogue.title, Counter(filter(None, likeliest))
        taken = [tariff for tariff, _ in counts.most_common()]
        asks = msg(
            "guess.tariff" if name else "guess.no-contract",
            name=" ".join(filter(None, (utility, name))),
            tariff=title(taken[0]),
        )
        if others := counts.total() - counts[taken[0]]:
            shown = tuple(islice(self._others(supplies, likeliest, taken[0]), _MOST_POINTED_OUT))
            more = (msg("guess.more", count=others - len(shown)),) if others > len(shown) else ()
            asks = msg("guess.but", asks=asks, count=counts[taken[0]], others=(*shown, *more))
        choices = self._answered(name, utility)[1]
        # Of many utilities' namesakes, those that fit no bill are not worth offering.
        offered = dict.fromkeys([*taken, *(choices if len(choices) <= _MOST_ANSWERS or utility else ())])
        answers = [self._answer(_source(name, utility), tariff) for tariff in islice(offered, _MOST_ANSWERS)]
        return question(GUESSED_TARIFF, asks, answers)

    def _others(
        self, supplies: RowGroups, likeliest: Sequence[TariffRef | None], commonest: TariffRef
    ) -> Iterator[Message]:
        """Yield a word on each supply whose bills point to another tariff than most do."""
        for first, tariff in zip(accumulate(supplies.sizes, initial=0), likeliest, strict=False):
            if tariff and tariff != commonest:
                row = supplies.rows[first]
                who = row.bill.site or row.bill.customer_name or row.bill.customer_id or ""
                title = self._library.catalogue.title(tariff)
                yield msg("guess.other", who=who, place=place_of(row), tariff=title)

    def _answer(self, source: str, tariff: TariffRef) -> Answer:
        catalogue = self._library.catalogue
        title = catalogue.title(tariff)
        target = title if catalogue.resolve(title) == tariff else str(tariff)
        return Answer(msg("guess.all-are", tariff=title), (MappingRow("value", source, "tariff", target),))


def _nearly_all(likeliest: Sequence[TariffRef | None]) -> TariffRef | None:
    """Return the tariff of three supplies in four. The rest are then likelier wrong than on another."""
    counts = Counter(filter(None, likeliest))
    return next((tariff for tariff, count in counts.items() if 4 * count >= 3 * counts.total()), None)


def _source(name: str | None, utility: str | None) -> str:
    """Return what the mapping calls the bills of this name and utility."""
    return " ".join(filter(None, (short_company(utility) if utility else _NO_UTILITY, name)))


def _whose(row: Result) -> Hashable:
    """Return its supply. Without a customer number, a name or a ledger's row is enough to share a tariff."""
    bill = row.bill
    return supply_key(bill), None if bill.customer_id else bill.customer_name or (bill.layout, bill.row)
