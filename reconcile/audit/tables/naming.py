"""Which tariff a bill is on. Where its words leave a choice, the likeliest is taken, and asked about."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from itertools import chain, repeat

from reconcile.audit.bill.likely import likely_total
from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.results import NO_CHOICE, NOT_JUDGED, Naming, Result
from reconcile.audit.row_groups import RowGroups
from reconcile.audit.run_month import month_of_terms
from reconcile.audit.spread import spread
from reconcile.audit.supplies import supply_key
from reconcile.audit.tables.namesakes import fits_any, fitting_tariffs, is_priced, or_nearest
from reconcile.audit.tables.sources import BillSource, sources_of
from reconcile.audit.tables.tariff_question import Words, in_mapping, tariff_question
from reconcile.core.messages import Message, msg
from reconcile.core.text import company_key, narrow
from reconcile.intake.bills.bill import Bill, BillTerms
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.tables.file_patterns import base_name
from reconcile.intake.tables.headers import Renaming
from reconcile.intake.tables.reader import Layout
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef
from reconcile.tariff.look_up import Choices, Named, look_up

_CODE = re.compile("[A-Za-z]{0,2}-?[0-9]{1,6}[A-Za-z]?")
_BILLS_TRIED, _LEAST_TO_TELL = 24, 3


class Namer:
    def __init__(
        self,
        library: Library,
        default: TariffRef | None,
        contracts: ContractRegister | None,
        renaming: Renaming,
    ) -> None:
        self._library, self._catalogue = library, library.catalogue
        self._default, self._contracts, self._renaming = default, contracts, renaming
        self._by_name = cache(partial(look_up, library.catalogue, default))
        self._meant, self._hint_of = cache(self._meant_afresh), cache(self._hint_afresh)
        self._outranked = cache(self._outranked_afresh)
        # What was taken from the files' names and titles.
        self.said: list[Message] = []
        # The sources that have a name which several tariffs bear. Whose they are is then the one question.
        self._with_common_names: set[BillSource] = set()

    def name(self, rows: BillRows) -> None:
        """Enter in the table the tariff of each row, and the question where it is only the likeliest."""
        if self._renaming.values or self._renaming.scoped:
            self._restore_names(rows)
        rows.table.names.put(rows.positions, rows.terms(lambda terms: self._named(terms).tariff))
        unsure = rows.where(rows.terms(self._is_unsure)).bills()
        sources = sources_of(unsure)
        one_source = _as_one(list(sources.values()))

        def words_of(terms: BillTerms) -> tuple[Words, Named] | None:
            if (own := sources.get(terms.layout.file)) is None:
                return None
            # A supply's other months are evidence, whatever their files are called, if its utility is known.
            source, hint = (one_source, None) if terms.utility else (own, self._hint_of(terms.layout))
            return Words(terms.tariff, terms.utility, source, hint), self._named(terms)

        groups = unsure.split(unsure.terms(words_of))
        self._with_common_names = {key[0].source for key in groups if key and key[1].choices[1:]}
        for key, own in groups.items():
            if key and (unlisted := self._left_by_list(own, self._by_name(*key[0][:2]))):
                self._settle(unlisted, *key, rows)

    def _restore_names(self, rows: BillRows) -> None:
        """Give their own names back to bills that a row of the mapping moved to another utility's tariff."""
        own_name = cache(self._own_name)
        moved = rows.where(rows.terms(lambda t: own_name(t.tariff, t.utility, t.layout.file)))
        _change(moved, lambda b: b._replace(tariff=own_name(b.tariff, b.utility, b.layout.file)))

    def _own_name(self, name: str | None, utility: str | None, file: str) -> str | None:
        catalogue, mapped = self._catalogue, self._renaming.for_file(file).values.get("tariff", {})
        source = next((source for source, target in mapped.items() if cell_text(target) == name), None)
        named = self._by_name(name, None).tariff if source and utility else None
        if not (source and utility and isinstance(named, TariffRef)):
            return None
        if catalogue.belongs(named.id, catalogue.names.utility_in(utility) or utility):
            return None
        # A utility that we do not know may be that one, spelt otherwise, unless many use the name.
        return source if catalogue.ids_of(utility) or catalogue.candidates(source, None)[1:] else None

    def _meant_afresh(self, name: str | None, utility: str | None, file: str) -> str | None:
        """Return the name that the mapping has for it. A row that begins with a utility is an answer."""
        mapped = self._renaming.for_file(file).values.get("tariff", {})
        answers = {company_key(source): cell_text(target) for source, target in mapped.items()}
        return answers.get(company_key(in_mapping(name, utility)), name)

    def _named(self, terms: BillTerms) -> Named:
        return self._by_name(self._meant(terms.tariff, terms.utility, terms.layout.file), terms.utility)

    def _hint_afresh(self, layout: Layout) -> str | None:
        """Return the utility that a table's title, sheet or file is named after."""
        hint = layout.utility_hint
        # A utility that we know is found even where its name has no ガス, or follows other words.
        texts = (text for text in (layout.sheet, base_name(layout.file)) if not hint or hint in narrow(text))
        return next(filter(None, map(self._catalogue.names.utility_in, texts)), hint)

    def _is_unsure(self, terms: BillTerms) -> bool:
        if not self._by_name(terms.tariff, terms.utility).is_settled:
            return True
        named, hint = self._named(terms).tariff, None if terms.utility else self._hint_of(terms.layout)
        if terms.utility or not isinstance(named, TariffRef):
            return False
        return not self._catalogue.belongs(named.id, hint) if hint else bool(self._outranked(terms.tariff))

    def _outranked_afresh(self, name: str | None) -> Choices:
        """Return the tariffs of other utilities that bear a name which one of the user's has taken."""
        if name is None or self._default:
            return ()
        utilities = {self._catalogue.names_of(ref)[0] for ref in self._catalogue.candidates(name, None)}
        namesakes = self._catalogue.namesakes(name)
        return tuple(ref for ref in namesakes if self._catalogue.names_of(ref)[0] not in utilities)

    def _with_namesakes(self, rows: BillRows, words: Words, named: Named, every: BillRows) -> Named:
        """Return the choice that a common name leaves, where the user's tariff of it may not be the one.

        A utility that checks its own export has entered its tariff, and if none of its bills fits, they are
        wrong. A customer has notices, and its next file may be another utility's.
        """
        library, others = self._library, self._outranked(words.name)
        own = named.choices or ((named.tariff,) if isinstance(named.tariff, TariffRef) else ())
        if not (own and others) or self._meant(words.name, None, words.source.files[0]) != words.name:
            return named
        anyones = Named(msg("missing.whose", files=words.source.files), (*own, *others))
        if any(map(self._catalogue.is_supplied, others)):
            return anyones
        if fits_any(rows, own, library):
            return named
        tried = list({row.bill.volume: row for row in spread(rows, _BILLS_TRIED)}.values())
        supplies = RowGroups.of(rows.table, ([row] for row in tried))
        fitting = fitting_tariffs(supplies, anyones.choices, library)
        if 2 * sum(tariff in others for tariff in fitting) > len(tried) >= _LEAST_TO_TELL:
            return anyones
        if not any(is_priced(row.bill, tariff, library) for row in tried for tariff in own):
            return named
        beside = _same_month_elsewhere(rows, every)
        is_by_notice = self._catalogue.editions[own[0].id][-1].monthly
        if is_by_notice and beside:
            return anyones
        is_doubtful = len(tried) >= _LEAST_TO_TELL if is_by_notice else fits_any(beside, own, library)
        return named._replace(choices=own) if is_doubtful else named

    def _left_by_list(self, rows: BillRows, named: Named) -> BillRows:
        """Name the rows whose tariffs the contract list settles, and return the others."""
        if not (register := self._contracts):
            return rows
        listed = [self._by_contract(register, row, named) for row in rows]
        rows.table.names.put(rows.where(listed).positions, filter(None, listed))
        return rows.where(tariff is None for tariff in listed)

    def _by_contract(self, register: ContractRegister, row: Result, named: Named) -> Naming:
        """Return what a listed supply's name is taken for, or None if the list does not settle it."""
        bill, own = row.bill, register.of(row.bill, named.tariff)
        listed = register.governing(own, bill.period).listed if own and bill.period else None
        if listed is None or not (stated := register.named_in(listed, bill)).is_settled:
            return None
        tariff = stated.tariff
        if tariff in named.choices or bill.tariff is None:
            return tariff
        # The list prices it whatever it names. This only tells on which tariff it was billed instead.
        tried = named.choices if tariff != named.tariff and bill.errors is None and bill.volume else ()
        return next((c for c in tried if likely_total(bill, c, self._library) == bill.total), named.tariff)

    def _settle(self, rows: BillRows, words: Words, named: Named, every: BillRows) -> None:
        """Give rows that neither their words nor the list settle their likeliest tariff, or a question."""
        if words.hint and self._yields_to(words.hint, rows, words, named):
            self._give_utility(rows, words)
            tariff, choices = self._by_name(words.name, words.hint)
            named = Named(tariff, choices or ((tariff,) if isinstance(tariff, TariffRef) else ()))
        else:
            words = words._replace(hint=None)
        if not (words.utility or words.hint):
            named = self._with_namesakes(rows, words, named, every)
            if named.choices[1:]:
                self._with_common_names.add(words.source)
        if named.is_settled:
            return
        coded = () if named.choices else self._coded(rows, words, named)
        if words.utility or words.hint:
            rows.table.names.put(rows.positions, repeat(named.tariff, len(rows)))
        else:
            self._ask_utility(rows, words, named)
        if choices := named.choices or coded:
            self._guess(rows, words, choices, is_code=bool(coded))

    def _coded(self, rows: BillRows, words: Words, named: Named) -> Choices:
        """Return the user's tariffs, if the name is a code and one of them gives some of its bills."""
        catalogue, utility = self._catalogue, words.utility or words.hint
        if not (isinstance(named.tariff, Message) and _CODE.fullmatch(narrow(words.name or ""))):
            return ()
        own = (id_ for id_ in sorted(catalogue.names.own) if not utility or catalogue.belongs(id_, utility))
        choices = tuple(ref for id_ in own for ref in catalogue.candidates(id_, None))
        return choices if choices and fits_any(rows, choices, self._library) else ()

    def _yields_to(self, hint: str, rows: BillRows, words: Words, named: Named) -> bool:
        """Tell whether the hint outranks what the bills name. A tariff that gives some of them stands."""
        tariff = named.tariff
        if not isinstance(tariff, TariffRef):
            return True
        if self._catalogue.belongs(tariff.id, hint):
            return False
        if tariff == self._default and not self._catalogue.ids_of(hint):
            return False
        meant = self._meant(words.name, None, words.source.files[0])
        if meant and self._catalogue.says_utility(meant, tariff):
            return False
        return not fits_any(rows, named.choices or (tariff,), self._library)

    def _give_utility(self, rows: BillRows, words: Words) -> None:
        _change(rows, lambda bill: bill._replace(utility=words.hint))
        if (said := msg("guess.by-file-name", files=words.source.files, utility=words.hint)) not in self.said:
            self.said.append(said)

    def _ask_utility(self, rows: BillRows, words: Words, named: Named) -> None:
        """Ask whose the bills are. A guess that fits some of them takes the question's place."""
        tariff, layout = named.tariff, rows[0].bill.layout
        if isinstance(tariff, TariffRef) and (
            self._is_chosen(words, tariff) or is_priced(rows[0].bill, named.choices[0], self._library)
        ):
            return  # Only its plan is asked for.
        if tariff is None and (layout.gives("tariff") or layout.gives("utility")) and not self._contracts:
            return  # Its cell is blank.
        asks = msg("missing.whose", files=words.source.files)
        if isinstance(tariff, Message) and words.source not in self._with_common_names:
            asks = msg("missing.tariff-and-whose", tariff=tariff, files=words.source.files)
        rows.table.names.put(rows.positions, repeat(asks, len(rows)))
        if register := self._contracts:
            unlisted = rows.where(not register.of(row.bill, None) for row in rows)
            rows.table.names.put(unlisted.positions, repeat(msg("missing.contract"), len(unlisted)))

    def _is_chosen(self, words: Words, tariff: TariffRef) -> bool:
        """Tell whether more than a name that it happens to bear speaks for this tariff."""
        meant = self._meant(words.name, None, words.source.files[0])
        return bool(
            (self._default and self._default.id == tariff.id)
            or self._catalogue.is_supplied(tariff)
            or (meant and self._catalogue.says_utility(meant, tariff))
        )

    def _guess(self, rows: BillRows, words: Words, choices: Choices, is_code: bool) -> None:
        library, utility = self._library, words.utility or words.hint
        supplies = RowGroups.in_input_order(rows.table, rows.grouped_by(_whose))
        fitting = fitting_tariffs(supplies, choices, library)
        is_whose_known = bool(utility) or self._is_chosen(words, choices[0])
        likeliest = or_nearest(
            fitting, supplies, choices, library, is_whose_known, bool(words.name and utility)
        )
        usual = _nearly_all(likeliest) if words.name else None
        taken = [tariff and (usual or tariff) for tariff in likeliest]
        guessed = supplies.where(asked := list(map(bool, likeliest)))
        by_row = chain.from_iterable(map(repeat, filter(None, taken), guessed.sizes))
        rows.table.names.put(guessed.rows.positions, by_row)
        # Whoever supplies the rates of just one of them means that one. Bills that it gives need no question.
        supplied = list(filter(self._catalogue.is_supplied, choices))
        if len(supplied) == 1 and supplied[0] in taken and not is_code:
            # Nor do a few among them that no other tariff gives either: those are simply wrong.
            is_borne_out = 4 * fitting.count(supplied[0]) >= 3 * len(fitting)
            settled = (supplied[0], None) if is_borne_out and words.name and utility else (supplied[0],)
            asked = [is_asked and fits not in settled for is_asked, fits in zip(asked, fitting, strict=True)]
        if any(asked):
            question = tariff_question(words, choices, supplies, likeliest, self._catalogue)
            supplies.where(asked).rows.hang_on(question)


def _change(rows: BillRows, changed: Callable[[Bill], Bill]) -> None:
    for page in rows.pages():
        rows.table.replace(page, [Result(changed(row.bill), NO_CHOICE, NOT_JUDGED) for row in page])


def _same_month_elsewhere(rows: BillRows, every: BillRows) -> BillRows:
    """Return the rows that other files have for these ones' first month."""
    month, files = next(rows.terms(month_of_terms)), set(rows.terms(lambda terms: terms.layout.file))
    return every.where(every.terms(lambda t: t.layout.file not in files and month_of_terms(t) == month))


def _as_one(sources: Sequence[BillSource]) -> BillSource:
    """Return a source for all of these, whose scope is every file unless they have one."""
    return sources[0] if len(set(sources)) == 1 else BillSource("", ())


def _nearly_all(likeliest: Sequence[TariffRef | None]) -> TariffRef | None:
    """Return the tariff of three supplies in four. The rest are then likelier wrong than on another."""
    counts = Counter(filter(None, likeliest))
    return next((tariff for tariff, count in counts.items() if 4 * count >= 3 * counts.total()), None)


def _whose(row: Result) -> Hashable:
    """Return its supply. Without a customer number, a name or a ledger's row is enough to share a tariff."""
    bill = row.bill
    return supply_key(bill), None if bill.customer_id else bill.customer_name or (bill.layout, bill.row)
