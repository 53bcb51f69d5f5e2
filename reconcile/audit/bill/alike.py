"""Most bills are like another in all that bears on their judgement, and are judged once."""

from collections.abc import Callable, Hashable
from operator import is_
from typing import NamedTuple

from reconcile.audit.bill.shown import columns_under, is_discount_header
from reconcile.core.findings import InForce
from reconcile.core.messages import Message
from reconcile.core.usage import Particulars, PeriodKind
from reconcile.intake.bills.bill import Bill
from reconcile.rating.library import Library, Ruling
from reconcile.rating.period import statutory_tax
from reconcile.rating.rate import Rated
from reconcile.tariff.catalogue import TariffRef

_MOST_REMEMBERED = 200_000


class Judgement(NamedTuple):
    # With whatever the bill's own columns added to them.
    particulars: Particulars
    rated: Rated | None
    findings: InForce
    # Whether it turned on more of the period than its pricing, as a search for causes does.
    is_dated: bool


class _Period(NamedTuple):
    """A period under a name, and numbers that are equal for periods that are alike."""

    ruling: Ruling | None
    priced_alike: int
    explained_alike: int
    reads_others: bool


class Alike:
    def __init__(self, library: Library, judge: Callable[[Bill, TariffRef | Message], Judgement]) -> None:
        self._library, self._judge = library, judge
        self._periods: dict[Hashable, _Period] = {}
        self._numbers: dict[Hashable, int] = {}
        # Each with its bill's figures.
        self._judged: dict[Hashable, tuple[Judgement, tuple[object, ...]]] = {}

    def __call__(self, bill: Bill, named: TariffRef | Message) -> tuple[Judgement, Ruling | None]:
        """The judgement of some bill like this one, and this one's own ruling."""
        particulars = bill.particulars
        when = (named, bill.period, particulars.contract_annual, bill.printing)
        ruling, priced, explained, reads_others = self._periods.get(when) or self._period(when, bill, named)
        figures = bill.figures
        facts = (
            particulars, bill.volume, bill.total, bill.stated_usage, bill.deducted_usage,
            bill.previous_index is None or bill.current_index is None, not bill.days,
            reads_others and bill.others, figures,
        )  # fmt: skip
        found = self._judged.get((priced, facts)) or self._judged.get((explained, facts))
        # 1184.00 and 1184 are equal, but do not agree with the same amounts.
        if found and all(map(is_, found[1], figures)):
            return found[0], ruling
        if len(self._judged) > _MOST_REMEMBERED:
            self._judged.clear()
        judgement = self._judge(bill, named)
        is_dated = judgement.is_dated or particulars.interrupted_days or particulars.curtailed_hours
        self._judged[explained if is_dated else priced, facts] = judgement, figures
        return judgement, ruling

    def _period(self, when: Hashable, bill: Bill, named: TariffRef | Message) -> _Period:
        period, printing = bill.usage.period, bill.printing
        ruling, reads_others = None, any(map(is_discount_header, printing.other_keys))
        priced: Hashable = (named, printing, period.known, statutory_tax(self._library.prices, period))
        explained: Hashable = (priced, period)
        if isinstance(named, TariffRef):
            ruling = self._library.ruling(named, period, bill.particulars.contract_annual)
            priced = (priced, ruling.pricing, ruling.missing, ruling.crossing)
            # Other readings and kinds of period turn on the very dates; nothing else does.
            if not (ruling.crossing or period.kind is PeriodKind.CLOSING) and bill.layout.gives(
                "period_kind"
            ):
                explained = (priced, ruling.price_month, ruling.days, period.kind, period.utility_caused)
            if ruling.pricing and bill.others:
                columns = columns_under(bill, ruling.pricing)
                reads_others |= bool(columns.lines or columns.quantities)
        numbers = (self._numbers.setdefault(key, len(self._numbers)) for key in (priced, explained))
        found = self._periods[when] = _Period(ruling, next(numbers), next(numbers), reads_others)
        return found
