"""What is needed from the reader. The many reasons for an estimate come to one notice for each utility."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from reconcile.audit.estimates.verdicts import names_of
from reconcile.audit.results import Judgement, Result, place_of
from reconcile.audit.run import Audit
from reconcile.audit.totals import Tally
from reconcile.core.exact import magnitude
from reconcile.core.findings import INVALID, Missing
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month

ABOUT_RATES = ("no-tariff", "no-prices")
# The other questions about rates each have a remedy of their own.
_MET_BY_A_NOTICE = ("missing.tariff", "missing.utility", "missing.prices", "missing.adjustment")


class Need(NamedTuple):
    """A question, a notice or an unreadable cell, and the bills that hang on it."""

    what: Message
    bills: int


def unreadable_cells(audit: Audit) -> list[Need]:
    """Return why rows cannot be read: the first of each kind of reason, and how many rows have it."""
    firsts: dict[object, Message] = {}
    counts = Counter[object]()
    for result in audit.results.with_status({INVALID}):
        reason = next(finding.message for finding in result.findings if finding.status is INVALID)
        kind = reason.key, *(value.key for _, value in reason.arguments if isinstance(value, Message))
        if kind not in firsts:
            firsts[kind] = msg("summary.unreadable", place=place_of(result), why=reason)
        counts[kind] += 1
    return [Need(firsts[kind], count) for kind, count in counts.most_common()]


def questions(audit: Audit) -> list[tuple[Missing, Tally]]:
    """Return what is missing, by the yen that each would let us prove."""
    found = dict(audit.totals.missing)
    if unlisted := audit.unlisted:
        # Those of them that cannot be priced without the list are part of the same question.
        found = {
            missing: tally for missing, tally in found.items() if missing.message.key != "missing.contract"
        }
        found[unlisted.question] = Tally(len(unlisted.bills), unlisted.billed)
    return sorted(found.items(), key=lambda item: (-magnitude(item[1].billed), -item[1].rows))


def to_supply(
    audit: Audit, asked: list[tuple[Missing, Tally]], accepted: Collection[Result]
) -> Iterator[Need]:
    """Yield the questions that no notice answers, and then each utility's notices.

    Nothing is asked for the bills that are `accepted` as they are.
    """
    rows = audit.results.where(audit.results.judgements(_met_by_a_notice))
    rows = rows.without({row.position for row in accepted})
    met = Counter(finding.missing for row in accepted for finding in row.findings if finding.missing)
    for own, count in Counter(rows.judgements(_met_by_a_notice)).items():
        met.update(dict.fromkeys(own, count))
    yield from (Need(each.message, tally.rows - met[each]) for each, tally in asked if tally.rows > met[each])

    # Where one figure would do, the question for that stands in the notice's place.
    rows = rows.where(rows.judgements(lambda j: not any(f.missing and f.missing.change for f in j.findings)))
    catalogue, table = audit.library.catalogue, rows.table
    places = rows.alike(lambda row: (names_of(row, catalogue), row.month), table.choices, table.terms)
    bills, months = Counter[str](), defaultdict[str, set[Month]](set)
    for ((utility, contract), month), count in Counter(places).items():
        bills[utility or contract] += count
        months[utility or contract].update(filter(None, [month]))
    for utility, count in bills.most_common():
        first, last = min(months[utility]), max(months[utility])
        span = first if first == last else msg("library.months", first=first, last=last)
        yield Need(msg("summary.notice-wanted", utility=utility or msg("label.unknown"), months=span), count)


def _met_by_a_notice(judgement: Judgement) -> tuple[Missing, ...]:
    """Return the reasons for which a bill has only a likely amount, where the month's notice meets them."""
    if judgement.findings.likely is None:
        return ()
    return tuple(
        each
        for finding in judgement.findings
        if (each := finding.missing) and each.code in ABOUT_RATES and not (each.answers or each.change)
        if each.estimate or each.message.key in _MET_BY_A_NOTICE
    )
