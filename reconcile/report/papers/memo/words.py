"""Names as the memo has them: for a reader who has never seen the program, so with none of its options."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from reconcile.audit.changeovers import Branch
from reconcile.core.messages import Message, msg, say, show
from reconcile.core.months import Month
from reconcile.core.text import short_company
from reconcile.report.text.labels import clause_name, rate_name
from reconcile.tariff.terms import Citation, Edition, Rate

# An interpretation is cited by the option that chooses it.
_READING = re.compile(r" ?[（(][a-z-]+=[a-z-]+[)）]|[a-z-]+=[a-z-]+ ?")
_OPTION = r"--[a-z]"
_ASIDE_ON_OPTION = re.compile(rf" ?[（(][^（()）]*{_OPTION}[^（()）]*[)）]")
_END_OF_SENTENCE = re.compile(r"(?<=。)|(?<=\. )")


def without_options(text: str) -> str:
    """Return a message or a clause, less whatever in it names an option."""
    sentences = _END_OF_SENTENCE.split(_ASIDE_ON_OPTION.sub("", text))
    kept = sentences[0] + "".join(each for each in sentences[1:] if not re.search(_OPTION, each))
    return _READING.sub("", kept).strip()


def clause(citation: Citation | None, lang: str) -> str:
    return without_options(clause_name(citation, lang))


def editions_named(editions: Iterable[Edition], lang: str) -> str:
    """Name them by utility and first day. A month's notice goes by the edition that it is laid over."""
    names = defaultdict[tuple[str, date | None], dict[Message | str, None]](dict)
    for edition in editions:
        name = msg("label.invented", name=edition.name) if edition.illustrative else edition.name
        names[short_company(edition.utility), (edition.under_notice or edition).stated_day][name] = None
    titles = ((f"{utility} {show(tuple(own), lang)}", day) for (utility, day), own in names.items())
    return show(tuple(msg("memo.edition", name=name, day=day) if day else name for name, day in titles), lang)


def table_name(rate: Rate, lang: str) -> str:
    limit = None if rate.table else rate.up_to
    return rate_name(rate.model_copy(update={"up_to": limit}), lang) or say("memo.only-table", lang)


def months_named(months: Sequence[Month]) -> Message:
    """Name months, given in order, as a span only if none is missing from it."""
    if months[1:] and months[-1].since(months[0]) == len(months) - 1:
        return msg("memo.between", first=months[0], last=months[-1])
    return msg("label.plain", value=tuple(months))


def branch_name(branch: Branch) -> Message:
    name = msg(f"memo.branch-{branch.kind}")
    return msg("memo.with-later-prices", branch=name) if branch.has_later_prices else name
