"""When most of a tariff's bills differ, in a month or in all, the fault may be ours."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import compress
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import Stage, whole_run
from reconcile.audit.checks.shared_cause import root_causes
from reconcile.audit.contracts.lifetime import AFTER_CLOSING
from reconcile.audit.results import TariffChoice
from reconcile.audit.run_facts import RunFacts
from reconcile.core.findings import CANCELLED, DOUBT, WRONG, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month

_LEAST_FOR_DOUBT, _LEAST_SPARED = 3, 10
_DOUBT = Finding(msg("finding.most-differ"), order=DOUBT)
# A tariff's id, with a month or with None for all its months.
_Span = tuple[str, Month | None]


class Doubts(NamedTuple):
    warnings: list[Message]
    rows: BillRows


def _by_span(choices: Iterable[TariffChoice]) -> Counter[_Span]:
    counts: Counter[_Span] = Counter()
    for choice, count in Counter(choices).items():
        if choice.tariff:
            counts.update({(choice.tariff.id, month): count for month in (choice.month, None)})
    return counts


def doubts_about_our_rates(run: RunFacts) -> Doubts:
    rows, catalogue = run.rows, run.library.catalogue
    differing = rows.where(
        rows.judgements(
            lambda j: j.expected is not None and (j.status in WRONG or j.findings.likely is not None)
        )
    )
    if not differing:
        return Doubts([], differing)
    expected = differing.judgements(lambda j: None if AFTER_CLOSING.name in j.findings.codes else j.expected)
    billed = differing.amounts(attrgetter("total"))
    differing = differing.where(
        None not in pair and pair[0] != pair[1] for pair in zip(expected, billed, strict=True)
    )
    # A fault that leaves other bills right cannot be in our rates. Where one figure may be, that is named.
    causes = run.fact(root_causes)
    named = [cause for cause in causes if cause.is_throughout and cause.is_certain]
    known = {cause.id for cause in causes if cause in named or len(cause.spared) >= _LEAST_SPARED}
    differing = differing.where(
        differing.judgements(lambda j: not (ids := j.findings.cause_ids) or set(ids) - known)
    )
    wrong = _by_span(differing.choices(lambda choice: choice))
    is_priced = rows.judgements(lambda j: j.amounts and j.status is not CANCELLED)
    checked = _by_span(compress(rows.choices(lambda choice: choice), is_priced))
    doubted = {
        span for span, count in wrong.items() if count >= _LEAST_FOR_DOUBT and 2 * count > checked[span]
    }
    warnings = [
        msg(
            "root.doubt",
            tariff=catalogue.editions[cause.tariff][-1].title,
            cause=cause.title,
            doubt=cause.either_side,
        )
        for cause in named
    ]
    for span in sorted(doubted, key=str):
        id_, month = span
        # Once for a tariff that is doubted throughout, under its month if it has only one.
        only_month = any(
            wrong[other] == wrong[id_, None] for other in doubted if other[0] == id_ and other[1]
        )
        if (month is not None) == ((id_, None) not in doubted or only_month):
            title, when = catalogue.editions[id_][-1].title, month or msg("label.all-months")
            warnings.append(
                msg("notice.most-differ", tariff=title, month=when, wrong=wrong[span], checked=checked[span])
            )
    is_doubted = differing.choices(
        lambda c: c.tariff and {(c.tariff.id, c.month), (c.tariff.id, None)} & doubted
    )
    return Doubts(warnings, differing.where(is_doubted))


@whole_run(stage=Stage.DOUBTS)
def doubt_our_rates(run: RunFacts) -> Iterator[tuple[BillRows, Finding]]:
    yield run.fact(doubts_about_our_rates).rows, _DOUBT
