"""One row of a master against one table of the tariff, figure by figure."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from reconcile.audit.master.filed import Filed
from reconcile.audit.master.terms import CAP, COEFFICIENT, WEIGHTS, is_label, term_headed, term_of
from reconcile.core.exact import Amount, Rounding, as_amount, magnitude, simplified
from reconcile.core.messages import Message, msg
from reconcile.core.text import header_key, narrow
from reconcile.intake.tariffs.master import Figure, MasterRow
from reconcile.rating.notices import is_cap, rules_capped, rules_headed
from reconcile.rating.rules.combined_discount import CombinedDiscount
from reconcile.rating.unit_price import rate_steps
from reconcile.tariff.notices import Disputed, Unticked
from reconcile.tariff.rules import Rule
from reconcile.tariff.terms import Rate

_UNIT_PRICES = ("unit_price", "base_unit", "adjustment")
_OF_DISCOUNTS = {"discount_percent": ("percent",), "discount_cap": ("cap",), "discount_yen": ("yen", "fixed")}
# A system that cannot leave a limit blank has one such as 99999.
_NO_LIMIT = re.compile(r"9{4,}(?:\.[09]*)?")
_SEN, _FINEST = 2, 4


class Held(NamedTuple):
    """A figure of the master, and the tariff's. With a `why_not`, it could not be compared."""

    figure: Figure
    right: Amount | None = None
    agrees: bool = False
    why_not: Message | None = None
    # It is a discount, a charge or a term, which a master may give on only one of its rows.
    is_line: bool = False


def is_before_tax(rows: Sequence[MasterRow], filed: Filed) -> bool:
    """Tell how to take prices of which nothing is said: as the tariff's, unless the tax is added."""
    tax = filed.side.edition.tax
    if tax.included:
        return False

    def distance(factor: Fraction | int) -> Fraction | int:
        return sum(
            min(
                abs(Fraction(figure.value) - Fraction(_price(subject, rate, filed)) * factor)
                for rate in filed.side.tables
            )
            for row in rows
            for subject in ("basic", "unit_price", "base_unit")
            if (figure := row.figure_of(subject)) and figure.value and figure.before_tax is None
        )

    return distance(1) <= distance(tax.factor)


def _price(subject: str, rate: Rate, filed: Filed) -> Amount:
    if subject == "unit_price":
        return as_amount(rate_steps(filed.side, rate, "").unit.value)
    return rate.basic if subject == "basic" else rate.unit


def is_known_column(header: str, filed: Filed) -> bool:
    rules = filed.side.edition.rules
    return bool(rules_headed(header, rules) or (is_cap(header) and rules_capped(header, rules)))


class TableHolder:
    """Holds rows against one table. `before_tax` is how to take a price that does not say."""

    def __init__(self, filed: Filed, rate: Rate, before_tax: bool) -> None:
        self._filed, self._rate, self._before_tax = filed, rate, before_tax
        self._rules = [rule for rule in filed.side.rules if not rule.tables or rate.table in rule.tables]

    def hold(self, row: MasterRow) -> Iterator[Held]:
        rate = self._rate
        for figure in row.figures:
            if figure.is_named and not is_known_column(figure.subject, self._filed):
                yield from self._other_column(figure, row)
            elif why_not := figure.fault or self._filed.no_tables:
                yield Held(figure, why_not=why_not)
            elif figure.subject == "up_to":
                yield self._limit(figure)
            elif isinstance(rate, Disputed | Unticked):
                yield Held(
                    figure, why_not=rate.dispute if isinstance(rate, Disputed) else msg("master.unticked")
                )
            elif figure.is_named or figure.subject in _OF_DISCOUNTS:
                yield self._line(figure)._replace(is_line=True)
            elif figure.value is not None:
                yield self._price(figure, row)
            elif self._is_needed(figure, row):
                yield Held(figure, why_not=msg("master.blank"))

    def _other_column(self, figure: Figure, row: MasterRow) -> Iterator[Held]:
        """A figure that nothing in the tariff answers to is not passed over, since it may price bills."""
        if not (key := term_headed(figure.subject)):
            if (figure.value or figure.has_unit) and not is_label(figure.subject):
                yield Held(figure, why_not=msg("master.unknown-column"))
            return
        is_told, right = term_of(key, self._filed, row.month)
        used, tax = figure.value, self._filed.edition.tax
        if why_not := figure.fault or self._filed.no_tables:
            yield Held(figure, why_not=why_not)
        elif not is_told:
            if used is not None:
                yield Held(figure, why_not=msg("master.term-not-entered"))
        elif right is None or used is None:
            is_none = not used or (key == CAP and bool(_NO_LIMIT.fullmatch(str(used))))
            yield Held(figure, right, not right and is_none, is_line=True)
        elif key.endswith("percent"):
            yield _as_percent(figure, right)._replace(is_line=True)
        else:
            if key == COEFFICIENT and "税込" in figure.subject:
                right = as_amount(simplified(Fraction(right) * tax.factor))
            elif key.startswith(WEIGHTS) and "%" in narrow(figure.subject) and used > 1:
                right *= 100
            yield Held(figure, right, used == right, is_line=True)

    def _is_needed(self, blank: Figure, row: MasterRow) -> bool:
        if blank.subject == "flow_basic" and not self._rate.flow_basic:
            return False
        alike = ("unit_price", "base_unit") if blank.subject == "base_unit" else (blank.subject,)
        is_given = any(f.subject in alike and (f.value is not None or f.fault) for f in row.figures)
        return blank.subject not in ("adjustment", "subsidy", "tax_percent") and not is_given

    def _limit(self, figure: Figure) -> Held:
        limit, edition = self._rate.up_to, self._filed.side.edition
        if limit is None and figure.value is not None:
            is_last_known = edition.known_up_to == figure.value and not edition.under_notice
            return Held(figure, None, is_last_known or bool(_NO_LIMIT.fullmatch(str(figure.value))))
        return Held(figure, limit, figure.value == limit)

    def _price(self, figure: Figure, row: MasterRow) -> Held:
        filed, rate, subject = self._filed, self._rate, figure.subject
        if subject == "tax_percent":
            return _as_percent(figure, filed.side.edition.tax.percent)
        if subject in ("basic", "flow_basic"):
            return self._in_yen(figure, getattr(rate, subject) or 0)
        base = self._base_unit()
        if subject != "unit_price" and (
            base is None or (subject == "subsidy" and filed.side.edition.subsidy.included)
        ):
            return Held(figure, why_not=msg("master.only-notice"))
        if subject == "base_unit":
            return self._in_yen(figure, base or 0)
        if filed.no_prices:
            return Held(figure, why_not=filed.no_prices)
        steps = rate_steps(filed.side, rate, "")
        net, gross = as_amount(steps.unit.value), as_amount(steps.before_subsidy.value)
        if subject == "subsidy":
            yen, grant = magnitude(figure.value or 0), filed.side.subsidy
            return Held(
                figure._replace(value=yen),
                grant.yen if grant else 0,
                yen in (grant.yen if grant else 0, gross - net),
            )
        if subject == "adjustment":
            net, gross = net - (base or 0), gross - (base or 0)
        held = self._in_yen(figure, net)
        # Beside a column of the subsidy, a price may be from before it is taken off.
        if not held.agrees and (subsidy := row.figure_of("subsidy")) and subsidy.value is not None:
            before = self._in_yen(figure, gross)
            return min(
                held,
                before,
                key=lambda each: (not each.agrees, magnitude((each.right or 0) - (figure.value or 0))),
            )
        return held

    def _base_unit(self) -> Amount | None:
        edition, rate = self._filed.edition, self._rate
        if edition.monthly:
            return None
        if edition is self._filed.side.edition:
            return rate.unit
        month = self._filed.side.edition.effective
        season = next((name for name, months in edition.seasons.items() if month.month in months), None)
        same = (
            own
            for own in edition.tables(rate.plan, season)
            if (own.up_to, own.basic) == (rate.up_to, rate.basic)
        )
        return next((own.unit for own in same), None)

    def _in_yen(self, figure: Figure, right: Amount) -> Held:
        """On the other basis of tax, any usual rounding of the tariff's figure agrees."""
        tax, used = self._filed.side.edition.tax, figure.value or 0
        before_tax = self._before_tax if figure.before_tax is None else figure.before_tax
        if before_tax != tax.included:
            return Held(figure, right, used == right)
        exact = Fraction(right) / tax.factor if before_tax else Fraction(right) * tax.factor
        places = max(_SEN, -int(Decimal(used).normalize().as_tuple().exponent))
        modes = ("down", "half-up", "up") if before_tax else ("down", "half-up")
        in_whole_yen = () if figure.subject in (*_UNIT_PRICES, "flow_basic") or figure.is_named else (0,)
        allowed = {Rounding(mode, at).apply(exact) for mode in modes for at in (places, *in_whole_yen)}
        is_finite = Rounding("down", _FINEST).apply(exact) == exact and places > _SEN
        shown = (
            as_amount(simplified(exact))
            if is_finite
            else Rounding("half-up" if before_tax else "down", _SEN).apply(exact)
        )
        return Held(figure, shown, used in allowed)

    def _line(self, figure: Figure) -> Held:
        rules, fields = self._rules_for(figure)
        found = {
            (field, getattr(rule, field)) for rule in rules for field in fields if getattr(rule, field, None)
        }
        if len(found) > 1:
            return Held(figure, why_not=msg("master.several-lines"))
        field, right = found.pop() if found else ("", None)
        figure = figure._replace(value=figure.value and magnitude(figure.value))
        if right is None or figure.value is None:
            is_none = not figure.value or ("cap" in fields and bool(_NO_LIMIT.fullmatch(str(figure.value))))
            return Held(figure, right, right is None and is_none)
        return _as_percent(figure, right) if field == "percent" else self._in_yen(figure, right)

    def _rules_for(self, figure: Figure) -> tuple[Sequence[Rule], tuple[str, ...]]:
        """Return the tariff's lines that a column is about, and which of their figures."""
        name = figure.subject
        if not figure.is_named:
            fields = _OF_DISCOUNTS[name]
            wanted = ("yen", "fixed") if name == "discount_yen" else ("percent",)
            rules = [r for r in self._rules if r.is_discount and any(getattr(r, key, None) for key in wanted)]
            # A discount that is only for some customers need not be in the column for all.
            return [rule for rule in rules if not rule.option] or (rules if figure.value else []), fields
        if is_cap(name):
            return rules_capped(name, self._rules), ("cap",)
        headed = rules_headed(name, self._rules)
        # 口座振替割引 is the tariff's 口振割引 too, since both are for one option.
        named = [
            rule
            for rule in self._rules
            if any(
                rule is other or (other not in self._rules and _share_option(rule, other)) for other in headed
            )
        ]
        if any(
            isinstance(r, CombinedDiscount) and not header_key(name).startswith(r.name or "割引")
            for r in named
        ):
            return named, ("fixed",)
        return named, ("percent", "yen", "per_m3", "price")


def _share_option(rule: Rule, other: Rule) -> bool:
    return rule.is_discount == other.is_discount and bool(rule.options.keys() & other.options.keys())


def _as_percent(figure: Figure, right: Amount) -> Held:
    """Excel stores a typed 3% as 0.03, and so do many systems."""
    used = figure.value or 0
    if 0 < used < Decimal("0.2") <= right:
        used = as_amount(simplified(used * 100))
    return Held(figure._replace(value=used), right, used == right)
