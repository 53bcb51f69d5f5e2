"""Which of a customer's contracts governs a period."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import NamedTuple

from reconcile.core.ids import first_spellings, id_key, site_key, spelt_as
from reconcile.core.messages import Message, msg
from reconcile.core.text import company_key, narrow
from reconcile.core.usage import DIRECT_DEBIT_OPTION, OPENS, Period, PeriodKind, options_of
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.contracts import Contract
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.look_up import Named, look_up
from reconcile.tariff.names import are_alike

_FIGURES = ("meters", "contract_max", "contract_annual")
_TRADE = re.compile("(?<=.)(?:都市)?ガス$")


_DEBIT = frozenset({DIRECT_DEBIT_OPTION})


class Listed(NamedTuple):
    contract: Contract
    tariff: TariffRef | Message


class Governing(NamedTuple):
    """`rival` began inside the period, and no clause says which of the two prices it."""

    listed: Listed | None
    rival: Listed | None = None
    # Signed, but in force only from the next regular reading.
    waiting: Listed | None = None
    problems: tuple[Message, ...] = ()


class ContractRegister:
    def __init__(
        self, contracts: Iterable[Contract], catalogue: Catalogue, default: TariffRef | None
    ) -> None:
        self._catalogue, self._look_up = catalogue, cache(partial(look_up, catalogue, default))
        # Each customer, and each of its supply points, is spelt as on its first row.
        self.by_customer: defaultdict[str | None, list[Listed]] = defaultdict(list)
        resolved: dict[tuple[str | None, str | None], TariffRef | Message] = {}
        for contract in sorted(_respelt(list(contracts)), key=lambda contract: contract.since):
            name = (contract.tariff, contract.utility)
            if name not in resolved:
                resolved[name] = catalogue.resolve(contract.tariff or "", contract.utility, default)
            self.by_customer[contract.customer_id].append(Listed(contract, resolved[name]))
        self.nameless = self.by_customer.pop(None, [])

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for customer in filter(None, self.by_customer):
            found.setdefault(id_key(customer), []).append(customer)
        return found

    @cached_property
    def _by_site(self) -> dict[str, list[Listed]]:
        """The contracts under each site's code and name."""
        found: dict[str, list[Listed]] = {}
        for listed in (listed for own in self.by_customer.values() for listed in own):
            for name in {listed.contract.site_code, listed.contract.site} - {None}:
                found.setdefault(site_key(name or ""), []).append(listed)
        return found

    @cached_property
    def has_unnumbered_sites(self) -> bool:
        """Whether bills are awaited for sites that it knows no number of."""
        contracts = (listed.contract for own in self.by_customer.values() for listed in own)
        return any(contract.is_billed and not contract.is_numbered for contract in contracts)

    def of_customer(self, bill: Bill) -> list[Listed]:
        """Return its customer's contracts: by the number, or by the site if either side has none."""
        if found := self._of_number(bill.customer_id):
            return found
        is_numbered = bill.customer_id not in (None, bill.site_code, bill.site and narrow(bill.site))
        for name in filter(None, (bill.site_code, bill.site)):
            found = self._by_site.get(site_key(name), [])
            found = [
                listed for listed in found if id_key(name) in map(id_key, listed.contract.names)
            ] or found
            found = [listed for listed in found if not (is_numbered and listed.contract.is_numbered)]
            # A site may have changed its utility, and with that its number.
            for fits in (partial(self._is_of_utility, bill), partial(_runs_in, bill.period)):
                if len({listed.contract.customer_id for listed in found}) > 1:
                    found = list(filter(fits, found))
            if len({listed.contract.customer_id for listed in found}) == 1:
                return self.by_customer[found[0].contract.customer_id]
        return []

    def _is_of_utility(self, bill: Bill, listed: Listed) -> bool:
        return self._may_be_one(bill.utility, self._utility(listed.contract.utility, listed.tariff))

    def _may_be_one(self, utility: str | None, other: str | None) -> bool:
        """Tell whether two names may be one utility's. A blank tells nothing apart."""
        if not (utility and other) or company_key(utility) == company_key(other):
            return True
        short, full = sorted((company_key(utility), company_key(other)), key=len)
        of_short, of_full = self._catalogue.ids_of(short), self._catalogue.ids_of(full)
        if of_short and of_full:
            return not set(of_short).isdisjoint(of_full)
        # A list shortens names. But a known utility's name with a place added is another company's.
        letters = iter(full)
        is_shortened = not of_short and len(short) > 1 and all(letter in letters for letter in short)
        return is_shortened or _TRADE.sub("", short) == _TRADE.sub("", full)

    def _of_number(self, customer: str | None) -> list[Listed]:
        if customer and customer not in self.by_customer:
            customer = spelt_as(customer, self._spellings.get(id_key(customer), ()))
        return self.by_customer.get(customer, [])

    def numbers_of(self, bill: Bill) -> tuple[str | None, str | None]:
        """Return a bill's customer and supply point, as the list spells them if it has them."""
        own, point = self.of_customer(bill), bill.supply_point
        customer = own[0].contract.customer_id if own else bill.customer_id
        points = [listed.contract.supply_point for listed in own] if point else []
        if point and point not in points:
            point = spelt_as(point, filter(None, points)) or point
        return customer, point

    def _utility(self, named: str | None, tariff: object) -> str | None:
        if not named and isinstance(tariff, TariffRef):
            named = self._catalogue.editions[tariff.id][0].utility
        return company_key(named) if named else None

    def of(self, bill: Bill, billed_tariff: object) -> list[Listed]:
        """A supply point or utility that either side leaves blank does not tell supplies apart."""
        customer, point = self.numbers_of(bill)
        own = [
            c
            for c in self.by_customer.get(customer, ())
            if not point or c.contract.supply_point in (None, point)
        ]
        if len(own) == 1 and not bill.utility:
            return own
        utilities = [self._utility(c.contract.utility, c.tariff) for c in own]
        utility = self._utility(bill.utility, billed_tariff)
        # Only a column is sure enough of the utility to say that a number which the list has is another's.
        if utility and (("utility" in bill.layout.columns and bill.utility) or utility in utilities):
            own = [c for c, other in zip(own, utilities, strict=True) if self._may_be_one(utility, other)]
        elif len(set(utilities) - {None}) > 1:
            # A site that changed its utility has a row for each, and its days tell them apart.
            running = {other for c, other in zip(own, utilities, strict=True) if _runs_in(bill.period, c)}
            if any(c.contract.opened or c.contract.closed for c in own):
                own = [c for c, other in zip(own, utilities, strict=True) if other in running] or own
        return own if point or len({c.contract.supply_point for c in own} - {None}) < 2 else []

    def named_in(self, listed: Listed, bill: Bill) -> Named:
        """Return what the list's words stand for. The bill may supply the utility."""
        contract = listed.contract
        return (
            self._look_up(contract.tariff, contract.utility or bill.utility)
            if contract.tariff
            else Named(None)
        )

    def tariff_for(
        self, listed: Listed, bill: Bill, named: TariffRef | Message | None
    ) -> TariffRef | Message:
        """Return the tariff that prices a listed bill. Where the list leaves a choice, the bill's stands."""
        stated = self.named_in(listed, bill)
        if stated.is_settled or named is None:
            return stated.tariff or msg("missing.whose", files=(bill.layout.file,))
        if stated.tariff is None or named in stated.choices or self.is_named_alike(listed, bill):
            return named
        return stated.tariff

    def is_named_alike(self, listed: Listed, bill: Bill) -> bool:
        """Tell whether nothing in the bill's name for its contract speaks against the list's."""
        ours, billed = listed.contract.tariff, bill.tariff
        if not (ours and billed) or are_alike(ours, billed):
            return True
        # A billing system's own code says nothing to us.
        named = self._look_up(billed, bill.utility)
        return billed.isascii() and not named.choices and isinstance(named.tariff, Message)

    def governing(self, own: list[Listed], period: Period) -> Governing:
        if problems := tuple(problem for listed in own for problem in listed.contract.problems):
            return Governing(None, problems=problems)
        current = rival = waiting = None
        for listed in own:
            contract = listed.contract
            if contract.since > period.end:
                waiting = waiting or (listed if contract.signed and contract.signed <= period.end else None)
            elif self._from_the_start(listed, period):
                # An ended contract still holds until its successor takes over.
                current = listed
            elif contract.start or contract.meter_merge or not self._has_clause(listed):
                rival = listed
            else:
                waiting = listed
        if (
            current
            and current.contract.end
            and current.contract.end < period.start
            and not (waiting or rival)
        ):
            current = None
        return Governing(current or rival, rival if current else None, waiting)

    def _from_the_start(self, listed: Listed, period: Period) -> bool:
        contract = listed.contract
        if contract.meter_merge and isinstance(listed.tariff, TariffRef):  # noqa: SIM102
            if self._catalogue.editions[listed.tariff.id][-1].starts_with_meter_merge:
                return contract.meter_merge <= period.end
        starts = contract.start or period.kind in OPENS or period.kind is PeriodKind.CONTRACT_START
        return contract.since <= period.start if starts else contract.since < period.start

    def _has_clause(self, listed: Listed) -> bool:
        tariff = listed.tariff
        return not isinstance(tariff, TariffRef) or any(
            "contract_change" in e.clauses for e in self._catalogue.editions[tariff.id]
        )

    def switches(self) -> Iterator[tuple[Listed, Listed]]:
        for own in self.by_customer.values():
            supplies: defaultdict[object, list[Listed]] = defaultdict(list)
            for listed in own:
                supplies[listed.contract.utility, listed.contract.supply_point].append(listed)
            for history in supplies.values():
                yield from pairwise(history)


def _runs_in(period: Period | None, listed: Listed) -> bool:
    contract = listed.contract
    last = contract.closed.latest if contract.closed else contract.end
    first = max(contract.since, contract.opened.earliest) if contract.opened else contract.since
    return period is None or (first <= period.end and (last or period.start) >= period.start)


def _respelt(contracts: list[Contract]) -> Iterator[Contract]:
    customers = first_spellings(filter(None, (contract.customer_id for contract in contracts)))
    points = first_spellings(filter(None, (contract.supply_point for contract in contracts)))
    spelt: dict[tuple[str | None, str], str] = {}
    for contract in contracts:
        customer, point = customers.get(contract.customer_id or ""), contract.supply_point
        point = point and spelt.setdefault((customer, points[point]), point)
        if (customer, point) == (contract.customer_id, contract.supply_point):
            yield contract
        else:
            yield contract._replace(customer_id=customer, supply_point=point)


def with_figures(bill: Bill, contract: Contract) -> tuple[Bill, list[tuple[str, object, object]]]:
    """The bill with the contract's figures, and those in which the export said otherwise."""
    own, billed = bill.particulars, bill.particulars.options
    figures = {key: value for key in _FIGURES if (value := getattr(contract, key)) is not None}
    differing: list[tuple[str, object, object]] = [
        (key, getattr(own, key), value)
        for key, value in figures.items()
        if getattr(own, key) not in (None, value)
    ]
    debit = contract.payment_method if contract.direct_debit is None else contract.direct_debit
    stated_debit = None if billed.undecided(_DEBIT) else billed.has >= _DEBIT
    if debit is not None and stated_debit not in (None, debit) and (billed.has | billed.lacks) >= _DEBIT:
        differing.append(("direct_debit", stated_debit, debit))
    options = billed if debit is None else billed.stating(DIRECT_DEBIT_OPTION, debit)
    if contract.options is not None:
        options = options_of(contract.options, stated_debit if debit is None else debit)
        if billed.complete and billed.has - _DEBIT != contract.options - _DEBIT:
            names = (
                tuple(sorted(held - _DEBIT)) or msg("label.none") for held in (billed.has, contract.options)
            )
            differing.append(("options", next(names), next(names)))
    particulars = own._replace(**figures, options=options, quantities=contract.quantities)
    return bill._replace(particulars=particulars), differing
