"""The unit prices and basic charges that the bills show, beside those that the filed tariff gives."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from reconcile.audit.causes.mistake import is_cause
from reconcile.audit.causes.root_cause import WRONG_FIGURE
from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.core.exact import Amount, Number
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.rating.case import Side
from reconcile.rating.unit_price import rate_steps
from reconcile.report.papers.memo.layout import ESSENTIAL, Line, Table, column, sentence
from reconcile.report.papers.memo.occasion import Revisions
from reconcile.report.papers.memo.words import editions_named, table_name
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.tariff.terms import Edition, Rate

_MOST_FIGURES = 3
_SLIP = Fraction(1, 100)
_COLOURS = {"differs": "wrap overcharged", "same": "wrap ok"}


class _Filed(NamedTuple):
    edition: Edition
    rate: Rate
    # None for a basic charge, which is the same in every month.
    month: Month | None
    yen: Number


class ShownRates:
    def __init__(self) -> None:
        # How many bills show each figure, with what follows from it.
        self._shown = defaultdict[_Filed, Counter[tuple[str, Amount | None]]](Counter)

    def add(self, result: Result) -> None:
        amounts, month = result.amounts, result.month
        assert amounts
        side, split, shown = amounts.case.pricing.side, amounts.case.pricing.split, result.bill.lines
        until = split and split.terms.new_prices_until
        new_month = min(month, until) if month and until else month
        filed = {"unit_price": (side, _Filed(side.edition, amounts.rate, new_month, amounts.unit_price))}
        if split and amounts.old_rate:
            old_month, price = split.terms.old_prices_month or month, amounts.figures["unit_price_old"]
            filed["unit_price_old"] = split.old, _Filed(split.old.edition, amounts.old_rate, old_month, price)
        elif "basic" in shown and amounts.figures["basic"] == amounts.rate.basic:
            # A basic charge that was prorated, or is for several meters, is no figure of the tariff's.
            filed["basic"] = side, _Filed(side.edition, amounts.rate, None, amounts.rate.basic)
        for key, (its_side, rate) in filed.items():
            if key not in shown:
                verdict = "total-differs" if result.difference else "total-same"
            elif f"field:{key}" in result.codes:
                if _may_be_on_another_table(result):
                    rate = _as_charged(rate, its_side, shown[key])
                verdict = "same" if shown[key] == rate.yen else "differs"
            else:
                verdict = "same" if shown[key] == rate.yen else "other-form"
            self._shown[rate][verdict, shown.get(key)] += 1

    def parts(self, audit: Audit, revisions: Revisions, lang: str) -> Iterator[Line | Table]:
        """Yield the figures that the wrong totals imply, and then each table's, those that differ first."""
        if not self._shown:
            yield sentence(msg("memo.rates-none"))
            return
        is_shown = any(yen is not None for counts in self._shown.values() for _, yen in counts)
        yield sentence(msg("memo.rates-about" if is_shown else "memo.rates-not-shown"))._replace(
            needs_next=True
        )
        solved = [
            [
                c.contracts(audit.library.catalogue),
                c.subject,
                c.right,
                c.used,
                len(c.bills),
            ]
            for c in audit.causes
            if c.used is not None and c.right is not None and not isinstance(c.used, Message)
        ]
        figures = column("filed", 4, "sen"), column("used", 4, "sen"), column("bills", 3, "yen")
        yield Table(
            [column("contract"), column("item", 13), *figures],
            solved,
            caption=msg("memo.rates-solved"),
            weight=ESSENTIAL // 4,
        )
        yield Table(
            [
                *(column("contract"), column("rate", 5), column("item", 6)),
                *(column("filed", 3, "sen"), column("shown", 3, "sen"), column("bills", 2, "yen")),
                column("verdict", 7),
            ],
            sorted(
                self._rows(revisions, lang),
                key=lambda row: row[-1] != _verdict("differs"),
            ),
            caption=msg("memo.rates-by-table"),
        )

    def _rows(self, revisions: Revisions, lang: str) -> Iterator[list[object]]:
        def order(filed: _Filed) -> tuple[object, ...]:
            edition, rate = filed.edition, filed.rate
            limit = rate.up_to is None, rate.up_to or 0
            return (
                edition.title,
                -edition.effective.toordinal(),
                rate.plan or "",
                filed.month or (),
                limit,
                filed.yen,
            )

        for filed in sorted(self._shown, key=order):
            item = msg("memo.unit-in", month=filed.month) if filed.month else msg("memo.basic")
            names = _name(filed.edition, revisions, lang), table_name(filed.rate, lang), item, filed.yen
            counts = self._shown[filed].copy()
            # A total may be wrong for any reason, so it speaks only for the rate, never against it.
            right, wrong = (counts.pop((key, None), 0) for key in ("total-same", "total-differs"))
            if right or wrong:
                said = msg("memo.totals-agree", count=right) if right else msg("memo.not-compared")
                yield [
                    *names,
                    Cell(msg("memo.unshown"), "wrap right"),
                    right + wrong,
                    Cell(said, "wrap indent"),
                ]
            ranked = sorted(counts.items(), key=lambda entry: (entry[0][0], -entry[1]))
            for verdict, group in groupby(ranked, key=lambda entry: entry[0][0]):
                figures = [(yen, count) for (_, yen), count in group]
                for yen, count in figures[:_MOST_FIGURES]:
                    yield [*names, yen, count, _verdict(verdict)]
                if rest := sum(count for _, count in figures[_MOST_FIGURES:]):
                    yield [*names, Cell(msg("memo.other-figures"), "wrap right"), rest, _verdict(verdict)]


def _may_be_on_another_table(result: Result) -> bool:
    """Tell a bill that took another table from one whose own table may hold another's figure."""
    codes, amounts = result.codes, result.amounts
    # A split bill's one printed table may be either side's.
    if "table" in result.bill.lines and amounts and not amounts.old_rate:
        return "field:table" in codes
    causes = {finding.code for finding in result.findings if is_cause(finding)}
    return causes != {WRONG_FIGURE} or {"field:basic", "field:unit_price"} <= set(codes)


def _as_charged(due: _Filed, side: Side, shown: Amount) -> _Filed:
    """Return the table whose figure a bill shows, give or take a slip in it; or else the one that was due."""
    tables = (
        due._replace(rate=rate, yen=rate_steps(side, rate, "").unit.amount if due.month else rate.basic)
        for rate in side.tables
    )

    def distance(table: _Filed) -> Fraction:
        return abs(Fraction(table.yen) - Fraction(shown))

    nearest = min((due, *tables), key=distance)
    return nearest if distance(nearest) <= _SLIP * Fraction(shown) else due


def _name(edition: Edition, revisions: Revisions, lang: str) -> Message | str:
    """Return the contract's name with "old" or "new", where there is one revision for those to refer to."""
    first, *others = {(new.utility, new.effective) for new in revisions}
    if others:
        return editions_named([edition], lang)
    is_new = (edition.under_notice or edition).effective >= first[1]
    return msg("memo.new-of" if is_new else "memo.old-of", name=edition.name)


def _verdict(name: str) -> Cell:
    return Cell(msg(f"memo.rate-{name}"), f"{_COLOURS.get(name, 'wrap')} indent")
