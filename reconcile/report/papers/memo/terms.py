"""The old and the new terms side by side, and the rule for the periods between them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import cast

from reconcile.core.messages import Message, msg, say, show
from reconcile.rating.lines import LineRule
from reconcile.report.papers.memo.layout import ESSENTIAL, Line, Table, column, sentence, subheading
from reconcile.report.papers.memo.occasion import Revisions
from reconcile.report.papers.memo.words import clause, table_name
from reconcile.report.text.terms import changeover_terms, terms_of
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.tariff.terms import Edition, Rate, Topic

_TOPICS: dict[str, Topic] = {
    "seasons": "seasons",
    "tax": "tax",
    "rounding": "total",
    "fuel": "unit_price",
    "subsidy": "subsidy",
    "proration": "proration",
    "payment": "deadline",
}
_CHANGEOVER_TOPICS: dict[str, Topic] = {"tables": "split_table", "basic": "split_equal"}


def terms_compared(revisions: Revisions, lang: str) -> Iterator[Line | Table]:
    """Yield a table each for the changeover's rule, the rates and the other terms."""
    rules = {new: list(_changeover_rows(new, lang)) for new in revisions}
    columns = [column("item", 13), column("provision"), column("clause", 6)]
    yield Table(
        columns, list(_once_each(rules, lang)), caption=msg("memo.terms-changeover"), weight=ESSENTIAL
    )
    figures = [
        column(f"{age}-{key}", span, style)
        for age in ("old", "new")
        for key, span, style in (("limit", 3, "yen"), ("basic", 4, "sen"), ("unit", 3, "sen"))
    ]
    rates = [row for new, old in revisions.items() for row in _rate_rows(old, new, revisions, lang)]
    yield Table(
        [column("rate"), *figures, column("clause", 6, "wrap indent")],
        rates,
        caption=msg("memo.terms-rates"),
        weight=ESSENTIAL,
    )
    others = {new: list(_other_rows(old, new, lang)) for new, old in revisions.items()}
    columns = [
        column("item"),
        column("old", 12, "wrap indent"),
        column("new", 12, "wrap indent"),
        column("clause", 5),
    ]
    yield Table(
        columns, list(_once_each(others, lang)), caption=msg("memo.terms-others"), weight=ESSENTIAL // 2
    )
    if not all(revisions.values()):
        yield sentence(msg("memo.old-not-at-hand"), "aside")


def _contract(edition: Edition, among: Mapping[Edition, object], lang: str) -> str:
    """Return as much of its name as tells it from the others."""
    name = edition.name if len({other.utility for other in among}) == 1 else edition.title
    is_one_day = len({other.effective for other in among}) == 1
    return name if is_one_day else say("memo.edition", lang, name=name, day=edition.effective)


def _once_each(rows: Mapping[Edition, list[tuple[str, ...]]], lang: str) -> Iterator[tuple[str, ...] | Line]:
    """Yield each row once: first those that all contracts have, and then the others under their names."""
    holders = defaultdict[tuple[str, ...], tuple[str, ...]](tuple)
    for edition, own in rows.items():
        for row in own:
            holders[row] += (_contract(edition, rows, lang),)
    for names in sorted(dict.fromkeys(holders.values()), key=lambda names: -len(names)):
        if len(names) < len(rows):
            yield subheading(show(names, lang))
        yield from (row for row in holders if holders[row] == names)


def _changeover_rows(edition: Edition, lang: str) -> Iterator[tuple[str, ...]]:
    terms = edition.changeover
    if terms is None:
        yield say("term.changeover-rule", lang), say("memo.no-rule", lang), ""
        return
    for key, words in changeover_terms(terms, lang).items():
        name = say(f"term.changeover-{key}", lang)
        if key == "cut_side":
            share = "calorific" if terms.rule == "by-calorific-value" else "days"
            name, words = say("memo.shares", lang), say(f"memo.shares-{share}-{terms.cut_side}", lang)
        elif key == "tables":
            words = say(f"memo.tables-{terms.tables}", lang)
        is_stated = key in terms.model_fields_set
        provision = words if is_stated else say("memo.by-default", lang, value=words)
        cited = clause(edition.cite(_CHANGEOVER_TOPICS.get(key, "changeover")), lang)
        # A shipped tariff was written from its text, defaults and all.
        yield name, provision, cited if is_stated or not edition.file else ""


def _rate_rows(
    old: Edition | None, new: Edition, among: Revisions, lang: str
) -> Iterator[list[object] | Line]:
    before, after = ({table_name(r, lang): r for r in e.rates} if e else {} for e in (old, new))
    yield subheading(_contract(new, among, lang))
    for name in after | before:
        rates = before.get(name), after.get(name)
        cited = (
            rate.clause or clause(edition.cite("rates"), lang)
            for rate, edition in zip(rates, (old, new), strict=True)
            if rate and edition
        )
        clauses = _either(list(cited), lang)
        yield [name, *_figures(rates[0]), *_figures(rates[1]), clauses]
        old_flow, new_flow = (rate and rate.flow_basic for rate in rates)
        if old_flow or new_flow:
            yield [msg("memo.flow-basic", rate=name), None, old_flow, None, None, new_flow, None, clauses]


def _figures(rate: Rate | None) -> tuple[object, ...]:
    return (rate.up_to, rate.basic, rate.unit) if rate else (Cell("―", "wrap right"),) * 3


def _either(clauses: list[str], lang: str) -> str:
    """Return the old and the new edition's clauses, once if they are the same or only one is known."""
    known = list(dict.fromkeys(filter(None, clauses)))
    return say("memo.clauses", lang, old=known[0], new=known[1]) if known[1:] else "".join(known)


def _other_rows(old: Edition | None, new: Edition, lang: str) -> Iterator[tuple[str, ...]]:
    before, after = _terms(old, lang) if old else {}, _terms(new, lang)
    absent = say("term.none", lang) if old else "―", ""
    for name in after | before:
        (was, old_clause), (now, new_clause) = before.get(name, absent), after.get(name, absent)
        shown = say("memo.unchanged", lang) if was == now else now
        yield name, was, shown, _either([old_clause, new_clause], lang)


def _terms(edition: Edition, lang: str) -> dict[str, tuple[str, str]]:
    """Return each term in words with its clause, by its name."""
    cited: dict[Message | str, str] = {
        msg(f"evidence.terms-{key}"): clause(edition.cite(topic), lang) for key, topic in _TOPICS.items()
    }
    rules = cast(tuple[LineRule, ...], edition.rules)
    cited |= {rule.title: clause(rule.cite(edition), lang) for rule in rules}
    found: dict[str, tuple[str, str]] = {}
    for title, words in terms_of(edition, lang):
        if title != msg("evidence.terms-changeover"):
            name, own = show(title, lang), cited.get(title, "")
            parts = (part for part in words.split(" / ") if not (own and part.endswith(f": {own}")))
            words = " / ".join(parts) or say("term.yes", lang)
            # One discount may have a rule for each season or plan.
            found[name] = f"{found[name][0]}\n{words}" if name in found else words, own
    return found
