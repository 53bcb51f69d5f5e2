"""What did the revision do, and is this the right plan?"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from reconcile.analysis.bills import AnalysedSupply
from reconcile.analysis.compare import (
    Compared,
    Outcome,
    Sums,
    Target,
    effect_at_equal_heat,
    outcomes,
    reasons,
    sums_by,
)
from reconcile.analysis.plans import BAND_LIMITS, Choice, Requirement, bands, choices
from reconcile.analysis.prices import PROVED, Price
from reconcile.core.exact import Rounding, magnitude
from reconcile.core.messages import Message, msg, show
from reconcile.report.answers.answer import (
    PERIOD,
    WHERE,
    WHO,
    Answer,
    Chart,
    Heading,
    Listing,
    Table,
    basis_name,
    headings,
    period_of,
    total_row,
    where,
    who,
)
from reconcile.report.text.labels import label_cell, tariff_name
from reconcile.settlement.eligibility import about_condition
from reconcile.tariff.catalogue import Catalogue

_MOST_REASONS, _YEAR = 12, 12
_FIGURES = headings(
    ("head.bills", 1, "yen"),
    ("compare.own", 2, "yen"),
    ("compare.other", 2, "yen"),
    ("compare.difference", 2, "signed"),
)
_EFFECT = Heading(msg("compare.effect"), 2, "signed")
_BANDS = headings(
    ("compare.band", 6, "wrap"), ("compare.supplies", 3, "yen"), ("compare.band-yen", 3, "signed")
)
_MET = {True: "compare.met", False: "compare.not-met", None: "compare.to-confirm"}


def compare_answer(
    lines: Sequence[Compared],
    targets: Sequence[Target],
    supplies: Sequence[AnalysedSupply],
    catalogue: Catalogue,
    lang: str,
    has_unread: bool = False,
) -> Answer:
    """`has_unread` says that some of the exports' bills are not even among the lines."""

    def name(target: Target) -> Message:
        if target.tariff is None:
            return msg("compare.editions-on", day=target.day)
        title = catalogue.title(target.tariff)
        return msg("compare.tariff-on", tariff=title, day=target.day) if target.day else _plain(title)

    found, chosen = outcomes(lines, targets), list(choices(lines, supplies))
    names = {target: name(target) for target in targets}
    answer = Answer("compare", [], [], [], [msg(f"compare.method-{n}") for n in (1, 2, 3)], [])
    for outcome in found:
        label = (
            names[outcome.target] if outcome.proved else msg("compare.estimated", name=names[outcome.target])
        )
        if outcome.target.tariff is None:
            is_whole = outcome.sums.bills * len(targets) == len(lines) and not has_unread
            _revision(answer, outcome, label, supplies, catalogue, lang, is_whole)
    if plans := [outcome for outcome in found if outcome.target.tariff]:
        _plans(answer, plans, chosen, names)
        answer.listings.append(_choices(chosen, names, catalogue, lang))
    if not found:
        answer.headlines.append(msg("compare.nothing"))
    if unpriced := reasons(lines):
        (_, commonest), _ = unpriced.most_common(1)[0]
        if found:
            answer.headlines.append(
                msg("compare.only-part", count=len({line.result for line in lines if line.reason}))
            )
        answer.cautions[:0] = [
            msg("compare.left-out", count=unpriced.total(), all=len(lines)),
            msg("compare.mostly-because", reason=commonest),
        ]
        rows = [[names[t], reason, count] for (t, reason), count in unpriced.most_common(_MOST_REASONS)]
        columns = headings(
            ("compare.target", 3, "wrap"), ("analysis.reason", 8, "wrap"), ("head.bills", 1, "yen")
        )
        answer.tables.append(Table(msg("compare.unpriced"), columns, rows, note=msg("compare.unpriced-note")))
    if any(not outcome.proved for outcome in found):
        answer.cautions.append(msg("compare.some-estimated"))
    answer.listings.append(_bills(lines, names, catalogue, lang))
    return answer


def _plain(text: object) -> Message:
    return msg("label.plain", value=str(text))


def _figures(sums: Sums) -> list[object]:
    return [sums.bills, sums.own, sums.other, sums.other - sums.own]


def _revision(
    answer: Answer,
    outcome: Outcome,
    label: Message,
    supplies: Sequence[AnalysedSupply],
    catalogue: Catalogue,
    lang: str,
    is_whole: bool,
) -> None:
    effect, spread = outcome.sums.effect, bands(outcome, supplies)
    more, less = (sum(band.supplies for band in spread if band.step * sign > 0) for sign in (1, -1))
    key = "compare.raised" if effect > 0 else "compare.lowered" if effect else "compare.unchanged"
    about = msg("compare.counts", bills=outcome.sums.bills, more=more, less=less)
    if effect or is_whole:
        answer.headlines.append(msg(key, name=label, yen=magnitude(effect), counts=about))
    else:
        answer.headlines.append(msg("compare.part-unchanged", name=label, bills=outcome.sums.bills))
    at_equal_heat = effect_at_equal_heat(outcome.lines, catalogue)
    if at_equal_heat or (at_equal_heat == 0 and is_whole):
        answer.headlines.append(msg("compare.heat", yen=f"{at_equal_heat:+,}"))
    days = {line.prices[1].amounts.case.edition.effective for line in outcome.lines if line.prices}
    if is_whole and not any(line.difference for line in outcome.lines):
        answer.cautions.append(msg("compare.same-edition", name=label, days=tuple(sorted(days)[:5])))

    def tariff(line: Compared) -> str:
        return tariff_name(line.result.tariff, catalogue)

    def table(line: Compared) -> str:
        letter = line.own.amounts.rate.table if isinstance(line.own, Price) else None
        return f"{tariff(line)} {show(msg('label.table', table=letter), lang)}" if letter else tariff(line)

    groups: list[tuple[str, Callable[[Compared], str]]] = [
        ("tariff", tariff),
        ("table", table),
        ("month", lambda line: str(line.result.month)),
    ]
    for by, group in groups:
        columns = [Heading(msg(f"compare.{by}"), 3, "wrap"), *_FIGURES, _EFFECT]
        rows = [[name, *_figures(s), s.effect] for name, s in sorted(sums_by(outcome.lines, group).items())]
        chart = Chart((5,), range(len(rows))) if by == "month" else None
        rows.append(total_row([msg("analysis.total"), *_figures(outcome.sums), effect], columns))
        answer.tables.append(Table(msg(f"compare.by-{by}", name=label), columns, rows, chart))
    steps = [[_band(band.step), band.supplies, band.yen] for band in spread]
    answer.tables.append(
        Table(msg("compare.spread", name=label), _BANDS, steps, Chart((1,), range(len(steps))))
    )


def _band(step: int) -> Message:
    if not step:
        return msg("compare.band-same")
    limits, at = (0, *BAND_LIMITS), abs(step)
    size = msg("compare.band-over", low=limits[-1])
    if at < len(limits):
        size = msg("compare.band-between", low=limits[at - 1], high=limits[at])
    return msg("compare.band-more" if step > 0 else "compare.band-less", size=size)


def _plans(
    answer: Answer, found: Sequence[Outcome], chosen: Sequence[Choice], names: dict[Target, Message]
) -> None:
    plans = sum(target.tariff is not None for target in names)
    for proved in (True, False):
        own = [choice for choice in chosen if (choice.basis in PROVED) == proved]
        if saving := [choice for choice in own if choice.cheapest]:
            said = msg("compare.saving", count=len(saving), all=len(own), yen=sum(c.saving for c in saving))
        else:
            is_whole = all(len(c.bills) == len(c.supply.bills) and len(c.totals) == plans for c in own)
            said = msg("compare.no-saving" if is_whole else "compare.part-no-saving", all=len(own))
        answer.headlines.extend([said if proved else msg("compare.estimated", name=said)] * bool(own))
    if barred := [choice for choice in chosen if any(r.met is False for r in choice.requirements)]:
        answer.cautions.append(msg("compare.barred", count=len(barred), yen=sum(c.saving for c in barred)))
    if elsewhere := [choice.saving for choice in chosen if choice.other_utility]:
        answer.cautions.append(msg("compare.elsewhere", count=len(elsewhere), yen=sum(elsewhere)))
    if short := sum(choice.months < _YEAR for choice in chosen):
        answer.cautions.append(msg("compare.part-year", count=short))
    best: defaultdict[tuple[Target | None, bool], list[Choice]] = defaultdict(list)
    for choice in chosen:
        best[choice.cheapest, choice.basis in PROVED].append(choice)
    labels = [names[o.target] if o.proved else msg("compare.estimated", name=names[o.target]) for o in found]
    rows = [[label, *_figures(outcome.sums)] for label, outcome in zip(labels, found, strict=True)]
    columns = [Heading(msg("compare.target"), 5, "wrap"), *_FIGURES]
    answer.tables.append(Table(msg("compare.all-on"), columns, rows, Chart((4,), range(len(rows)))))
    winners = [
        [name if proved else msg("compare.estimated", name=name), len(own), sum(c.saving for c in own)]
        for (target, proved), own in best.items()
        for name in [names[target] if target else msg("compare.as-it-is")]
    ]
    columns = headings(
        ("compare.cheapest", 6, "wrap"), ("compare.supplies", 3, "yen"), ("compare.saved", 3, "yen")
    )
    answer.tables.append(
        Table(msg("compare.by-cheapest"), columns, winners, note=msg("compare.conditions-note"))
    )


def _requirement(requirement: Requirement) -> Message:
    condition, value, met = requirement
    shown = "" if value is None else msg("compare.has", value=Rounding("down", 1).apply(value))
    about = about_condition(condition)
    return msg("compare.condition", state=msg(_MET[met]), about=about, clause=condition.clause, has=shown)


def _conditions(choice: Choice) -> Iterator[Message]:
    if choice.other_utility:
        yield msg("compare.other-utility", utility=choice.other_utility)
    yield from map(_requirement, choice.requirements)
    if choice.cheapest and not choice.requirements:
        yield msg("compare.no-conditions")


def _choices(
    chosen: Sequence[Choice], names: dict[Target, Message], catalogue: Catalogue, lang: str
) -> Listing:
    targets = [target for target in names if target.tariff]
    columns = [
        *WHO,
        *headings(("head.tariff", 26, "wrap"), ("compare.cheapest", 26, "wrap")),
        *headings(("compare.saved", 12, "yen bold"), ("compare.conditions", 50, "wrap")),
        *headings(("analysis.basis", 10, "text"), ("compare.counted", 10, "yen")),
        *headings(("compare.uncounted", 9, "yen"), ("compare.own", 13, "yen")),
        *(Heading(names[target], 16, "yen") for target in targets),
    ]
    rows = [
        [
            *who(choice.supply),
            tariff_name(choice.bills[-1].tariff, catalogue),
            names[choice.cheapest] if choice.cheapest else msg("compare.as-it-is"),
            choice.saving,
            "\n".join(message.text(lang) for message in _conditions(choice)),
            basis_name(choice.basis),
            *(len(choice.bills), len(choice.supply.bills) - len(choice.bills), choice.own),
            *map(choice.totals.get, targets),
        ]
        for choice in sorted(chosen, key=lambda choice: -choice.saving)
    ]
    return Listing("compare-plans", columns, rows)


def _bills(
    lines: Sequence[Compared], names: dict[Target, Message], catalogue: Catalogue, lang: str
) -> Listing:
    figures = headings(
        *(("head.usage", 9, "number"), ("head.status", 12, "text"), ("head.billed", 12, "yen")),
        *(("compare.own", 13, "yen"), ("compare.target", 26, "wrap"), ("compare.other", 13, "yen")),
        *(
            ("compare.difference", 14, "signed bold"),
            ("analysis.basis", 10, "text"),
            ("compare.why-not", 44, "wrap"),
        ),
    )
    rows = []
    for line in lines:
        result = line.result
        own, other = (
            side.amounts.total if isinstance(side, Price) else None for side in (line.own, line.other)
        )
        rows.append(
            [
                *who(result),
                tariff_name(result.tariff or result.bill.tariff, catalogue),
                *period_of(result),
                *(result.bill.volume, label_cell(result, lang), result.bill.total, own),
                *(names[line.target], other, line.difference, basis_name(line.basis), line.reason),
                *where(result),
            ]
        )
    tariff = Heading(msg("head.tariff"), 26, "wrap")
    return Listing("compare-bills", [*WHO, tariff, *PERIOD, *figures, *WHERE], rows)
