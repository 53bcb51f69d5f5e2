"""Where a tariff splits a period and leaves a rule of the split unstated, ask for the rule.

No month of prices goes without saying for the old side, so every bill that turns on it is asked about.
The other rules have a default, which stands unless the bills point to another answer.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from datetime import date
from functools import cache
from itertools import islice
from operator import attrgetter
from typing import NamedTuple, get_args

from reconcile.audit.bill_table import BillRows
from reconcile.audit.results import PROVED_EARLIER, BillJudge, Judgement, TariffChoice
from reconcile.core.exact import Amount, Rounding, magnitude
from reconcile.core.findings import OK, SET_ASIDE, Missing
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month, month_of
from reconcile.core.text import company_key, short_company
from reconcile.core.usage import ONE_DAY, Particulars, Usage
from reconcile.rating.assumptions import Presumed
from reconcile.rating.library import Library, Ruling
from reconcile.rating.rate import rate
from reconcile.rating.split import split_volumes
from reconcile.tariff.fields import PERIOD_END
from reconcile.tariff.terms import Changeover, Edition

GUESSED_CHANGEOVER = "guess:changeover"
_OLD_MONTH, _NEW_MONTH, _CUT_SIDE = "old_prices_month", "new_prices_until", "cut_side"
# The bills that another answer must give. One wrong table may look like another way of choosing tables.
# Roundings are not here: bills that differ in those show a fault of rounding.
_LEAST_BILLS = {_OLD_MONTH: 1, _NEW_MONTH: 1, _CUT_SIDE: 1, "basic": 3, "tables": 3}
# It must also give this many for each bill that it spoils.
_ODDS = 10
# Half of the bills that cut V₁ look like V₂ rounded half-up. So many different ones do not all by chance.
_LEAST_HALF_UP = 5
# Of each month's bills that differ, so many are tried before an answer is tried on all.
_TRIED_FIRST = 40


class _Split(NamedTuple):
    """Bills that are priced and billed alike."""

    ruling: Ruling
    volume: Amount
    particulars: Particulars
    billed: Amount


def ask_for_unstated_rules(
    splits: BillRows, library: Library, judge_on: Callable[[Library], BillJudge]
) -> None:
    """Judge split bills again on the likeliest answers, and hang those that turn on them on one question."""
    splits = splits.where(splits.judgements(lambda judgement: judgement.status not in SET_ASIDE))
    splits = splits.where(splits.amounts(lambda own: own.volume is not None and own.total is not None))
    for key, rows in splits.split(splits.choices(_revision_of)).items():
        if key is None:
            continue
        revision = _Revision(rows, key[1], library)
        if not revision.lacks_old_month and not any(rows.judgements(_differs)):
            continue
        revision.gather()
        presumed = revision.likeliest()
        turning = {rule: found for rule, _ in presumed if (found := revision.turning_on(rule, presumed))}
        hanging = set().union(*turning.values())
        # Cutting V₁ gives the same bills as wrongly rounding V₂ up, so they must not look right.
        judged_on = tuple((rule, answer) for rule, answer in presumed if rule != _CUT_SIDE)
        judge = judge_on(revision.library_for(judged_on))
        is_asked = [split in hanging for split in _splits_of(rows)]
        asked, others = rows.where(is_asked), rows.where(not each for each in is_asked)
        if judged_on:
            _judge_again(asked, judge, only_if_right=False)
            # Their totals do not turn on it, but the old side's unit price may be printed.
            printing = others.where(others.judgements(lambda j: "unit_price_old" in j.findings.lines))
            _judge_again(printing, judge, only_if_right=True)
        if asked:
            asked.hang_on(revision.question(presumed, turning))


def _revision_of(choice: TariffChoice) -> tuple[str, date] | None:
    """Return the utility and the day. A revision's contracts have one 付則, and so share the question."""
    crossed = choice.ruling.crossing if choice.ruling and choice.ruling.pricing else None
    if crossed is None or (terms := crossed.edition.changeover) is None:
        return None
    if terms.model_fields_set >= _LEAST_BILLS.keys():
        return None
    return company_key(crossed.edition.utility), crossed.edition.effective


def _differs(judgement: Judgement) -> bool:
    return judgement.findings.is_charged_wrongly


def _splits_of(rows: BillRows) -> Iterator[_Split]:
    figures = rows.amounts(attrgetter("volume", "particulars", "total"))
    rulings = rows.choices(attrgetter("ruling"))
    return (_Split(ruling, *own) for ruling, own in zip(rulings, figures, strict=True))


def _judge_again(rows: BillRows, judge: BillJudge, only_if_right: bool) -> None:
    names = rows.names()
    for page in rows.pages():
        again = [judge(row.bill, name) for row, name in zip(page, names, strict=False)]
        kept = (
            old if only_if_right and new.status is not OK else new
            for old, new in zip(page, again, strict=True)
        )
        rows.table.replace(page, list(kept))


def _with(presumed: Presumed, rule: str, answer: Hashable) -> Presumed:
    return tuple((dict(presumed) | {rule: answer}).items())


class _Revision:
    """The split bills of one utility's revision, priced on any answers."""

    def __init__(self, rows: BillRows, day: date, library: Library) -> None:
        self._rows, self._day, self._library = rows, day, library
        self._last_old_month = month_of(day - ONE_DAY)
        self._rulings: set[Ruling] = set(rows.choices(attrgetter("ruling")))
        self._bills: Counter[_Split] = Counter()
        self._totals: dict[tuple[_Split, Presumed], Amount | None] = {}
        self.library_for = cache(library.presuming)
        self._starts = [((_OLD_MONTH, month),) for month in (self._last_old_month, None)]
        self.lacks_old_month = any(self._moves(ruling, *self._starts) for ruling in self._rulings)

    def gather(self) -> None:
        judgements = self._rows.judgements(lambda judgement: judgement)
        for (split, judgement), count in Counter(
            zip(_splits_of(self._rows), judgements, strict=True)
        ).items():
            self._bills[split] += count
            if judgement is not PROVED_EARLIER and judgement.amounts:
                self._totals[split, ()] = judgement.amounts.total

    def _total(self, split: _Split, presumed: Presumed) -> Amount | None:
        if (split, presumed) not in self._totals:
            usage = Usage(split.ruling.period, split.volume, split.particulars)
            amounts = rate(usage, split.ruling.tariff, self.library_for(presumed)).amounts
            total = amounts.total if amounts else None
            if total is None and dict(presumed).get(_OLD_MONTH) and not _has_old_usage(split):
                total = self._total(split, _with(presumed, _OLD_MONTH, None))  # Any month's prices will do.
            self._totals[split, presumed] = total
        return self._totals[split, presumed]

    def _fitting(self, presumed: Presumed) -> set[_Split]:
        return {split for split in self._bills if self._total(split, presumed) == split.billed}

    def _count(self, splits: set[_Split]) -> int:
        return sum(self._bills[split] for split in splits)

    def likeliest(self) -> Presumed:
        """Return the answers that give most bills, or else come nearest."""
        if not self.lacks_old_month:
            return self._improved(())
        return max(map(self._improved, self._starts), key=self._merit)

    def _merit(self, presumed: Presumed) -> tuple[int, bool, Amount]:
        fitting = self._count(self._fitting(presumed))
        # A month that has no prices may be the right one, so it counts as no distance.
        totals = () if fitting else ((self._total(split, presumed), split) for split in self._bills)
        distance = sum(magnitude(total - split.billed) for total, split in totals if total is not None)
        return fitting, presumed[:1] in self._starts, -distance

    def _other_answers(self) -> Iterator[tuple[str, Hashable]]:
        first, last = month_of(self._day), max(ruling.price_month for ruling in self._rulings)
        months = [first.shift(step) for step in range(-1, last.since(first) + 1)]
        yield from ((_OLD_MONTH, month) for month in months if month != self._last_old_month)
        yield from ((_NEW_MONTH, month) for month in months[1:-1])
        for rule in (_CUT_SIDE, "basic", "tables"):
            field = Changeover.model_fields[rule]
            yield from ((rule, answer) for answer in get_args(field.annotation) if answer != field.default)

    def _improved(self, presumed: Presumed) -> Presumed:
        """Return these answers, with each other one that the bills which they do not give point to."""
        fitting = self._fitting(presumed)
        for rule, answer in self._other_answers():
            other = _with(presumed, rule, answer)
            tried = self._some_of(split for split in self._bills if split not in fitting)
            if not any(self._total(split, other) == split.billed for split in tried):
                continue
            now = self._fitting(other)
            if rule == _CUT_SIDE and self._is_half_up(now - fitting, presumed):
                continue
            gained, lost = self._count(now - fitting), self._count(fitting - now)
            moved = self._count({s for s in self._bills if self._total(s, other) != self._total(s, presumed)})
            # Another fault may spoil most bills, and yet hardly any may bear out the side that we cut.
            is_most = 2 * gained > moved or (rule == _CUT_SIDE and gained >= _ODDS)
            if gained >= max(_LEAST_BILLS[rule], _ODDS * lost) and is_most:
                presumed, fitting = other, now
        return presumed

    def _is_half_up(self, splits: set[_Split], presumed: Presumed) -> bool:
        """Tell whether rounding V₂ half-up gives all of these bills, and they are too many for chance."""
        half_up = _with(presumed, "usage_rounding", Rounding("half-up", 0))
        return len(splits) >= _LEAST_HALF_UP and all(self._total(s, half_up) == s.billed for s in splits)

    def _some_of(self, splits: Iterator[_Split]) -> Iterator[_Split]:
        by_month: defaultdict[Month, list[_Split]] = defaultdict(list)
        for split in splits:
            by_month[split.ruling.price_month].append(split)
        for own in by_month.values():
            yield from islice(own, 0, None, len(own) // _TRIED_FIRST + 1)

    def turning_on(self, rule: str, presumed: Presumed) -> set[_Split]:
        """Return the bills whose totals would be otherwise on another likely answer for this rule."""
        rivals = (
            (self._last_old_month, None) if rule == _OLD_MONTH else (Changeover.model_fields[rule].default,)
        )
        others = [_with(presumed, rule, answer) for answer in rivals]
        return {
            split
            for split in self._bills
            if _lacks(split.ruling, rule) and any(self._turns(split, rule, presumed, o) for o in others)
        }

    def _turns(self, split: _Split, rule: str, one: Presumed, other: Presumed) -> bool:
        totals = self._total(split, one), self._total(split, other)
        if None not in totals:
            return totals[0] != totals[1]
        # Something else is missing too, so all that can be told is whether the old side's prices move.
        return rule == _OLD_MONTH and self._moves(split.ruling, one, other) and _has_old_usage(split)

    def _moves(self, ruling: Ruling, *answers: Presumed) -> bool:
        """Tell whether the old side has other prices on one of these answers than on another."""
        rulings = (self.library_for(p).ruling(ruling.tariff, ruling.period, ruling.annual) for p in answers)
        return len({(r.pricing and r.pricing.sides[0], r.missing) for r in rulings}) > 1

    def question(self, presumed: Presumed, turning: dict[str, set[_Split]]) -> Missing:
        hanging = set().union(*turning.values())
        editions = {split.ruling.crossing.edition for split in hanging if split.ruling.crossing}
        answers = [(rule, answer) for rule, answer in presumed if rule in turning]
        months = tuple(sorted({split.ruling.price_month for split in hanging}))
        fitting = self._count(hanging & self._fitting(presumed))
        suggestion = msg(
            "split.amounts-point" if fitting else "split.amounts-silent",
            answers=tuple(
                msg("split.answer", rule=_name(rule), answer=_words(rule, a, months)) for rule, a in answers
            ),
            fitting=fitting,
            bills=self._count(hanging),
        )
        if _CUT_SIDE in turning:
            suggestion = msg("split.or-rounded-up", said=suggestion)
        message = msg(
            "split.question",
            utility=min(short_company(edition.utility) for edition in editions),
            day=self._day,
            rules=tuple(msg("split.quoted", name=_name(rule)) for rule, _ in answers),
            suggestion=suggestion,
            where=tuple(_lines_to_fill(editions, answers, self._day)),
        )
        return Missing(GUESSED_CHANGEOVER, message, estimate=True)


def _has_old_usage(split: _Split) -> bool:
    crossed = split.ruling.crossing
    assert crossed and crossed.terms
    days = crossed.old_days, crossed.new_days
    return split_volumes(crossed.edition, crossed.terms, split.volume, *days)[0] > 0


def _lacks(ruling: Ruling, rule: str) -> bool:
    terms = ruling.crossing.edition.changeover if ruling.crossing else None
    return terms is not None and rule not in terms.model_fields_set


def _name(rule: str) -> Message:
    return msg(f"term.changeover-{rule}")


def _words(rule: str, answer: Hashable, months: tuple[Month, ...]) -> Message:
    """Return an answer as the form spells it. `months` are those in which the periods end."""
    if answer is None:
        return msg("split.own-months", name=msg(f"term.changeover-{rule}-{PERIOD_END}"), months=months)
    return msg(
        "split.quoted", name=answer if isinstance(answer, Month) else msg(f"term.changeover-{rule}-{answer}")
    )


def _lines_to_fill(
    editions: set[Edition], answers: list[tuple[str, Hashable]], day: date
) -> Iterator[Message]:
    files = sorted({edition.file or edition.title for edition in editions})
    if in_toml := tuple(file for file in files if file.lower().endswith(".toml")):
        lines = tuple(f'{rule} = "{answer or PERIOD_END}"' for rule, answer in answers)
        yield msg("split.in-toml", files=in_toml, lines=lines)
    if workbooks := tuple(file for file in files if file not in in_toml):
        names = tuple(msg("label.column", ja=_name(rule), key=f"changeover.{rule}") for rule, _ in answers)
        yield msg("split.in-form", files=workbooks, names=names, day=day)
