"""A notice's prices laid over an edition. Whatever the notice does not state stays as the edition has it."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import islice
from string import ascii_uppercase
from typing import cast

from reconcile.core.exact import Amount
from reconcile.core.text import header_key, table_key
from reconcile.rating.lines import LineRule
from reconcile.rating.rules import rule_kinds
from reconcile.rating.rules.combined_discount import CombinedDiscount
from reconcile.rating.rules.discounts import Discount
from reconcile.tariff.fields import varied
from reconcile.tariff.notices import DISCOUNT_CAP, DISCOUNT_PERCENT, Notice
from reconcile.tariff.rules import Rule
from reconcile.tariff.terms import Edition, Rate, Topic

_Figures = tuple[Amount | None, ...]
_UNNAMED_DISCOUNT = Discount(name="割引", percent=0)
_CAP = re.compile("(?<=.)(?:上限|限度)(?:金?額)?$")


def _line_key(name: str) -> str:
    return re.sub("(?:単価|率|額)$", "", header_key(name))


def rules_headed(header: str, rules: Iterable[Rule]) -> list[LineRule]:
    """The rules that a notice's column prices: the tariff's own of that name, or else a new one."""
    own = [rule for rule in rules if _line_key(header) in map(_line_key, (rule.name, *rule.options.values()))]
    new = filter(None, (kind.from_header(header) for kind in rule_kinds()))
    return cast(list[LineRule], own) or list(islice(new, 1))


def is_cap(header: str) -> bool:
    return bool(_CAP.search(header_key(header)))


def rules_capped(header: str, rules: Iterable[Rule]) -> list[LineRule]:
    """The discounts whose cap a column such as エコ割引上限 gives."""
    name = _short(_CAP.sub("", header_key(header)))
    capped = (rule for rule in rules if isinstance(rule, Discount | CombinedDiscount))
    return [rule for rule in capped if _short(rule.name) == name]


def _short(name: str) -> str:
    return re.sub("(?<=割)引き?$", "", _line_key(name))


@lru_cache(maxsize=8192)
def with_notice(edition: Edition, notice: Notice) -> Edition:
    by_table = any(len(set(figures) - {None}) > 1 for figures in notice.figures.values())
    rates = tuple(_completed(rate, edition, notice, by_table) for rate in notice.rates)
    same_tables = bool(edition.rates) and notice.has_tables_of(edition)
    before_tax = (
        (same_tables and not edition.tax.included) if notice.before_tax is None else notice.before_tax
    )
    # With other tables it is a later edition's, whose rules may differ too.
    assumed: tuple[Topic, ...] = ("total", "discount") if edition.rules else ("total",)
    changes = {
        "rates": rates,
        "rules": _rules(edition, notice, rates),
        "tax": varied(edition.tax, percent=notice.tax_percent, included=not before_tax),
        "fuel": None,
        "subsidy": varied(edition.subsidy, included=True),
        "monthly": True,
        "effective": notice.month.first_day,
        "until": notice.month.last_day,
        "assumed": tuple(dict.fromkeys((*edition.assumed, *(() if same_tables else assumed)))),
        "source": notice.source,
        "illustrative": notice.illustrative,
        "file": notice.file,
        "locate": notice.locate,
        "under_notice": edition,
        "taken_off": notice.taken_off,
    }
    return edition.model_copy(update=changes)


def _completed(rate: Rate, edition: Edition, notice: Notice, needs_name: bool) -> Rate:
    """A table keeps its name and its flow charge where the notice leaves them out."""
    tables = edition.tables(rate.plan, edition.season_in(notice.month))
    own = next((table for table in tables if table.up_to == rate.up_to), None)
    name = (
        own.table if own and (not rate.table or table_key(rate.table) == table_key(own.table or "")) else None
    )
    if not (name := name or rate.table) and needs_name:
        name = ascii_uppercase[[r for r in notice.rates if r.plan == rate.plan].index(rate) % 26]
    flow = own.flow_basic if own and rate.flow_basic is None else rate.flow_basic
    return rate.model_copy(update={"table": name, "flow_basic": flow})


def _rules(edition: Edition, notice: Notice, rates: tuple[Rate, ...]) -> tuple[LineRule, ...]:
    rules = cast(list[LineRule], list(edition.rules))
    for header, figures in sorted(notice.figures.items(), key=lambda column: is_cap(column[0])):
        change: Callable[[LineRule, Amount], LineRule]
        if header in (DISCOUNT_PERCENT, DISCOUNT_CAP):
            shares = [
                r for r in rules if r.is_discount and not r.option and getattr(r, "percent", None) is not None
            ]
            targets = [r for r in shares if r.name == shares[0].name] or [_UNNAMED_DISCOUNT]
            change = _repriced if header == DISCOUNT_PERCENT else _recapped
        elif is_cap(header):
            targets, change = rules_capped(header, rules), _recapped
        else:
            targets, change = rules_headed(header, rules), partial(_repriced_line, header)
        new = list(_for_each_row(targets, figures, rates, change))
        at = next((index for index, rule in enumerate(rules) if rule in targets), len(rules))
        rules[at:] = [*new, *(rule for rule in rules[at:] if rule not in targets)]
    return tuple(sorted(rules, key=lambda rule: rule.stage))


def _repriced(rule: LineRule, figure: Amount) -> LineRule:
    return rule.repriced(figure)


def _recapped(rule: LineRule, figure: Amount) -> LineRule:
    return varied(rule, cap=figure)


def _repriced_line(header: str, rule: LineRule, figure: Amount) -> LineRule:
    is_fixed_part = isinstance(rule, CombinedDiscount) and _line_key(header) != _line_key(rule.name)
    return varied(rule, fixed=figure) if is_fixed_part else rule.repriced(figure)


def _for_each_row(
    rules: list[LineRule],
    figures: _Figures,
    rates: tuple[Rate, ...],
    change: Callable[[LineRule, Amount], LineRule],
) -> Iterator[LineRule]:
    """One figure, however many rows repeat it, is for all of them. Otherwise each row has its own."""
    stated = {figure for figure in figures if figure is not None}
    if len(stated) == 1:
        yield from (change(rule, *stated) for rule in rules)
        return
    for rate, figure in zip(rates, figures, strict=True):
        serving = [
            rule
            for rule in rules
            if (not rule.tables or rate.table in rule.tables) and (not rule.plans or rate.plan in rule.plans)
        ]
        for rule in serving or (rules[:1] if figure else ()):
            narrowed = varied(rule, tables=(rate.table,), plans=(rate.plan,) if rate.plan else ())
            yield narrowed if figure is None else change(narrowed, figure)
