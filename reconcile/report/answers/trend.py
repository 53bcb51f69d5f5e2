"""Why did the cost move?"""

from collections import Counter, defaultdict
from collections.abc import Sequence

from reconcile.analysis.prices import PROVED
from reconcile.analysis.trend import Bridge, Change, Kind, Parts, Trend, bridge, usage_of
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.report.answers.answer import (
    WHO,
    Answer,
    Chart,
    Heading,
    Listing,
    Table,
    basis_name,
    headings,
    left_out_listing,
    total_row,
    who,
)

_APART = (Kind.UNPRICED, Kind.OPENED, Kind.CLOSED, Kind.GAP)
_STEPS = (*Parts._fields, *(kind.value for kind in _APART))
_MOST_REMARKS = 6


def trend_answer(trend: Trend) -> Answer:
    changes = [change for change in trend.changes if change.kind is not Kind.NO_PRIOR]
    method = [msg(f"trend.method-{number}") for number in (1, 2, 3)]
    listings = [
        _supplies(changes),
        _months(trend.changes),
        left_out_listing("left-out", trend.left_out),
    ]
    if not changes:
        return Answer("trend", [msg("trend.nothing")], _cautions(trend), [], method, listings)
    whole, months = bridge(changes), sorted({change.month for change in changes})
    moved = whole.billed - whole.prior
    key = "trend.rose" if moved > 0 else "trend.fell" if moved else "trend.level"
    span = msg("trend.span", first=months[0], last=months[-1]) if len(months) > 1 else months[0]
    headlines = [msg(key, months=span, yen=magnitude(moved), prior=whole.prior, billed=whole.billed)]
    steps = sorted(zip(_STEPS, _steps(whole), strict=True), key=lambda step: -magnitude(step[1]))
    if largest := tuple(
        msg("trend.step", name=msg(f"trend.{s}"), yen=f"{yen:+,}") for s, yen in steps[:3] if yen
    ):
        headlines.append(msg("trend.largest", steps=largest))
    return Answer("trend", headlines, _cautions(trend), [_whole(whole), _by_month(changes)], method, listings)


def _steps(found: Bridge) -> list[Amount]:
    return [*found.parts, found.unpriced, found.opened, found.closed, found.gap]


def _cautions(trend: Trend) -> list[Message]:
    kinds = Counter(change.kind for change in trend.changes)
    said = [
        msg(f"trend.some-{k}", count=kinds[k]) for k in (Kind.UNPRICED, Kind.GAP, Kind.NO_PRIOR) if kinds[k]
    ]
    if estimated := sum(change.basis not in (None, *PROVED) for change in trend.changes):
        said.append(msg("trend.some-estimated", count=estimated))
    if trend.left_out:
        said.append(msg("trend.some-left-out", count=len(trend.left_out)))
    remarks = Counter(
        r for change in trend.changes for r in change.remarks if r.key != "trend.billed-otherwise"
    )
    return [*said, *(msg("analysis.times", what=r, count=n) for r, n in remarks.most_common(_MOST_REMARKS))]


def _whole(whole: Bridge) -> Table:
    columns = headings(("head.what", 3, "wrap"), ("head.yen", 2, "signed"), ("head.meaning", 7, "wrap"))
    ends = [columns[0], columns[1]._replace(style="yen"), columns[2]]
    rows: list[Sequence[object]] = [
        [msg(f"trend.{step}"), yen, msg(f"trend.{step}-means")]
        for step, yen in zip(_STEPS, _steps(whole), strict=True)
        if yen or step in Parts._fields
    ]
    chart = Chart((1,), range(1, len(rows) + 1))
    first, last = ([msg("trend.prior"), whole.prior, None], [msg("trend.billed"), whole.billed, None])
    return Table(msg("trend.whole"), columns, [total_row(first, ends), *rows, total_row(last, ends)], chart)


def _by_month(changes: Sequence[Change]) -> Table:
    groups: defaultdict[Month, list[Change]] = defaultdict(list)
    for change in changes:
        groups[change.month].append(change)

    def figures(found: Bridge) -> list[object]:
        return [*found.parts[:4], sum(_steps(found)[4:]), found.billed - found.prior]

    widths = {"volume": 2, "fuel": 2, "subsidy": 2, "revision": 2, "rest": 2, "change": 2}
    columns = [Heading(msg("head.month"), 1, "wrap")]
    columns += [Heading(msg(f"trend.{key}"), width, "signed") for key, width in widths.items()]
    rows = [[str(month), *figures(bridge(own))] for month, own in sorted(groups.items())]
    rows.append(total_row([msg("analysis.total"), *figures(bridge(changes))], columns))
    chart = Chart((6,), range(len(groups))) if len(groups) > 1 else None
    return Table(msg("trend.by-month"), columns, rows, chart)


def _amounts(steps: Sequence[str]) -> list[Heading]:
    ends = headings(
        ("trend.prior", 13, "yen"), ("trend.billed", 13, "yen"), ("trend.change", 13, "signed bold")
    )
    return [*ends, *(Heading(msg(f"trend.{step}"), 12, "signed") for step in steps)]


def _supplies(changes: Sequence[Change]) -> Listing:
    groups: defaultdict[int, list[Change]] = defaultdict(list)
    for change in changes:
        groups[id(change.supply)].append(change)
    found = [(own[0].supply, bridge(own)) for own in groups.values()]
    found.sort(key=lambda pair: -magnitude(pair[1].billed - pair[1].prior))
    rows = [[*who(supply), b.prior, b.billed, b.billed - b.prior, *_steps(b)] for supply, b in found]
    return Listing("trend-supplies", [*WHO, *_amounts(_STEPS)], rows)


def _months(changes: Sequence[Change]) -> Listing:
    first = headings(("head.month", 12, "text"), ("trend.kind", 16, "wrap"))
    usages = headings(("trend.prior-usage", 10, "number"), ("head.usage", 10, "number"))
    last = headings(("analysis.basis", 10, "text"), ("head.message", 50, "wrap"))
    rows = []
    for change in changes:
        known = change.kind is not Kind.NO_PRIOR
        rows.append(
            [
                *(*who(change.supply), change.month, msg(f"trend.{change.kind}")),
                *(usage_of(change.prior) if known else None, usage_of(change.current)),
                *(
                    change.prior_billed if known else None,
                    change.billed,
                    sum(change.parts) if known else None,
                ),
                *(change.parts if change.kind is Kind.COMPARED else [None] * len(change.parts)),
                *(basis_name(change.basis), change.remarks),
            ]
        )
    return Listing("trend-months", [*WHO, *first, *usages, *_amounts(Parts._fields), *last], rows)
