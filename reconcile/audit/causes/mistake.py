"""What a known mistake is: a code, and the change that it makes to a calculation."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.findings import LIKELIEST, Finding
from reconcile.core.messages import NOTHING, Message, has, msg
from reconcile.core.months import Month
from reconcile.core.usage import PeriodKind
from reconcile.rating.case import Case, Pricing, Side
from reconcile.rating.library import Library, Ruling
from reconcile.rating.price import Amounts
from reconcile.tariff.fields import varied
from reconcile.tariff.prices import Prices
from reconcile.tariff.terms import Edition

UNEXPLAINED = "unexplained"


class MonthContext(NamedTuple):
    """What a tariff's bills of one reading month have in common."""

    pricing: Pricing
    month: Month
    prices: Prices


class MistakeContext(NamedTuple):
    """What a bill's period rightly decides. It holds no dates, so that bills alike share their trials."""

    library: Library
    pricing: Pricing
    plan: str | None
    price_month: Month
    month: Month
    annual: Amount | None
    days: int
    kind: PeriodKind
    utility_caused: bool

    @classmethod
    def of(cls, library: Library, ruling: Ruling, pricing: Pricing) -> "MistakeContext":
        return cls(
            library=library,
            pricing=pricing,
            plan=ruling.tariff.plan,
            price_month=ruling.price_month,
            month=ruling.reading_month,
            annual=ruling.annual,
            days=ruling.days,
            kind=ruling.period.kind,
            utility_caused=ruling.period.utility_caused,
        )

    @property
    def edition(self) -> Edition:
        return self.pricing.side.edition

    def with_terms(self, **changes: object) -> Pricing:
        return self.pricing._replace(side=self.pricing.side._replace(edition=varied(self.edition, **changes)))

    def side_of(self, edition: Edition, price_month: Month) -> Side | None:
        """Return another edition's or month's rates for this bill, or None if they are not all at hand."""
        side, missing = self.library.side(edition, self.plan, price_month, self.month, self.annual)
        return None if missing or not side.tables else side


class WrongTotal(NamedTuple):
    """One bill's total, beside the right calculation."""

    billed: Amount
    amounts: Amounts
    # The right calculation's total at any volume.
    totals: Mapping[Amount, Amount]
    stated_usage: Amount | None
    deducted_usage: Amount | None


class Trial(NamedTuple):
    """The calculation that a billing system would have made, and what to say if that gives the total."""

    case: Case
    message: Message
    line: str = ""
    # For a mistake on a line, which takes its code from the kind of rule.
    code: str = ""


class RateChange(NamedTuple):
    """A change that all of a month's bills would suffer alike."""

    side: Callable[[Side], Side] = lambda side: side
    # Returns what a billed total was before the mistake.
    total: Callable[[Amount], Amount] = lambda total: total
    # False where it turns on a figure that no official source confirms.
    is_sure: bool = True
    # What to say of one bill, for `in_rates`.
    message: Message = NOTHING


class LearntChange(NamedTuple):
    """How a mistake shows where the rates are known only from other bills."""

    whole_month: bool = False
    other_month: bool = False
    any_table: bool = False


Pricings = Iterator[tuple[Pricing, Message]]
RateChanges = Callable[[MonthContext], Iterator[RateChange]]


class KnownMistake(NamedTuple):
    """A code and the ways to try it.

    The first three serve any one bill, proved or estimated. They differ in how many bills share the work.
    """

    code: str
    # Changes what the period decides.
    of_pricing: Callable[[MistakeContext], Pricings] | None = None
    # Changes a case, which is given without its volume and with the name of its right table.
    of_case: Callable[[Case, str | None], Iterator[Trial]] | None = None
    # Looks at the billed total, and yields only what gives it.
    of_total: Callable[[WrongTotal], Iterator[Trial]] | None = None
    # Tried on all of a month's bills at once, where most disagree with the estimate.
    of_month: RateChanges | None = None
    on_learnt_rates: LearntChange | None = None
    # It would fit too many totals by chance, so it is tried only if nothing else fits.
    is_last_resort: bool = False
    # For one that adds a percentage to the total: which. Another fault can then be looked for beneath it.
    surcharge: Callable[[Edition], Amount] | None = None
    # It is a slip of the hand, so two bills that have it have no cause in common.
    is_slip: bool = False


@dataclass(frozen=True, eq=False)
class MistakeKind:
    """A known mistake as many bills may share it, without any one's figures. Each is made only once."""

    code: str
    # The key of its message, the line that it names, and which way it went, as the month before or after.
    key: str
    name: Hashable
    way: Message | None
    # What a rounding takes in. If each bill could choose, one would stand for any fault of a yen or two.
    part: Hashable
    is_of_any_total: bool
    may_be_shared: bool

    @property
    def is_by_one_unit(self) -> bool:
        """It moves a total by a yen, or V₂ by a cubic metre, as any small fault does on some bills."""
        return self.code in ("rounding", "split-by-days", "split-swapped")

    @classmethod
    def of(cls, mistake: KnownMistake, trial: Trial) -> "MistakeKind":
        said = dict(trial.message.arguments)
        return _one_kind(
            code=trial.code or mistake.code,
            key=trial.message.key,
            name=said.get("name"),
            way=way if isinstance(way := said.get("used"), Message) else None,
            part=said.get("part"),
            is_of_any_total=mistake.of_total is not None,
            may_be_shared=not mistake.is_slip,
        )


_one_kind = cache(MistakeKind)


def in_rates(code: str, changes: RateChanges) -> KnownMistake:
    """Declare a mistake in a month's rates, to be tried on each bill and on all of the month's together."""

    def of_pricing(context: MistakeContext) -> Pricings:
        month = MonthContext(pricing=context.pricing, month=context.month, prices=context.library.prices)
        return ((context.pricing.each_side(change.side), change.message) for change in changes(month))

    return KnownMistake(code, of_pricing=of_pricing, of_month=changes)


def is_cause(finding: Finding) -> bool:
    return finding.message.key.startswith("cause.")


def is_cause_code(code: str) -> bool:
    return has(f"cause.{code}")


def shared_cause(code: str) -> Finding:
    """Return the finding that this mistake gives most of the month's bills."""
    return Finding(msg("cause.shared", mistake=msg(f"code.{code}")), code, order=LIKELIEST)


def likely_cause(code: str, prices_of: Month | None = None) -> Finding:
    """Return the finding that this mistake gives the total on rates learnt from other bills."""
    mistake = msg(f"code.{code}")
    if prices_of:
        mistake = msg("estimate.with-prices-of", mistake=mistake, month=prices_of)
    return Finding(msg("cause.likely", mistake=mistake), code, order=LIKELIEST)
