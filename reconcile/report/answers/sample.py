"""Which bills do I vouch? The projection is live: it follows the amounts that the auditor enters."""

from collections.abc import Callable, Iterator
from fractions import Fraction

from reconcile.analysis.confidence import factor, upper_rate
from reconcile.analysis.projection import OVER, UNDER, misstatement, project, tainting
from reconcile.analysis.sample import Picked, Sample, SampleBy
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, Rounding, as_amount
from reconcile.core.messages import Message, msg, say
from reconcile.intake.formats.cells import column_letters
from reconcile.report.answers.answer import (
    PERIOD,
    WHERE,
    WHO,
    Answer,
    Chart,
    Heading,
    Listing,
    Table,
    headings,
    period_of,
    where,
    who,
)
from reconcile.report.text.labels import code_name, label_cell
from reconcile.report.xlsx.sheet_xml import Cell

_TICK = "□"
_SEN = Rounding("half-up", 2)
_COLUMNS = [
    *headings(("sample.number", 6, "number")),
    *WHO,
    *PERIOD,
    *headings(
        *(("head.usage", 8, "number"), ("head.status", 11, "text"), ("head.cause", 16, "wrap")),
        *(("head.billed", 11, "yen"), ("sample.audited", 11, "yen input")),
        *(("sample.over", 10, "yen"), ("sample.under", 10, "yen"), ("head.working", 9, "text")),
        *(
            ("sample.tick-bill", 8, "text"),
            ("sample.tick-reading", 8, "text"),
            ("sample.tick-contract", 8, "text"),
        ),
        *(("sample.tick-paid", 8, "text"), ("sample.remarks", 20, "entry")),
        *(("sample.point", 14, "yen"), ("sample.running", 13, "yen")),
    ),
    *WHERE,
]
# Hidden, for the projection's formulas. In these a bill with no audited amount is wholly overstated.
_HELPERS = ("worst-over", "worst-under", "certain", "over-taint", "under-taint", "increment")
_KEYS = [
    *(h.text.key if isinstance(h.text, Message) else "" for h in _COLUMNS),
    *(f"sample.{k}" for k in _HELPERS),
]
_NUMBER, _BILLED, _AUDITED, _OVER, _UNDER, _CERTAIN, _OVER_TAINT, _UNDER_TAINT, _INCREMENT = (
    column_letters(_KEYS.index(key))
    for key in ("sample.number", "head.billed", "sample.audited", *_KEYS[-len(_HELPERS) :])
)


def sample_headlines(sample: Sample) -> list[Message]:
    by, size = msg(f"sample.by-{sample.design.by}"), len(sample.picked)
    over, under = project(sample, OVER), project(sample, UNDER)
    drawn = msg("sample.drawn", size=size, all=len(sample.population), yen=sample.yen, by=by)
    if not sample.is_projected:
        wrong = sum(picked.audited != picked.billed for picked in map(Picked, sample.population))
        too_much, too_little = _in_population(sample, OVER), _in_population(sample, UNDER)
        return [drawn, msg("sample.all-recomputed", count=wrong, over=too_much, under=too_little)]
    unknown = sum(picked.audited is None for picked in sample.picked)
    found = msg("sample.found", count=over.errors + under.errors, over=over.projected, under=under.projected)
    return [
        drawn,
        *[found] * (size > unknown),
        *[msg("sample.open", count=unknown)] * bool(unknown),
    ]


def _in_population(sample: Sample, direction: int) -> Amount:
    proved = (picked for picked in map(Picked, sample.population) if picked.audited is not None)
    return sum(misstatement(picked, direction) for picked in proved)


def sample_answer(sample: Sample, link: Callable[[Result], Cell | None], lang: str) -> Answer:
    """`link` leads to a bill's working."""
    design = sample.design
    tables = [_design(sample), _projection(sample, lang)] if sample.picked else [_design(sample)]
    cautions = [msg(f"sample.open-{design.by}")] * any(picked.audited is None for picked in sample.picked)
    method = [msg(f"sample.method-{design.by}"), msg(f"sample.projection-{design.by}"), msg("sample.live")]
    if not sample.is_projected:
        method[1:] = [msg("sample.only-vouched")]
    rows = [_row(number, picked, link, lang) for number, picked in enumerate(sample.picked, 1)]
    helpers = [Heading(msg(f"sample.{key}"), 10, "number", hidden=True) for key in _HELPERS]
    listing = Listing("sample-bills", [*_COLUMNS, *helpers], rows, _KEYS.index("sample.point"))
    return Answer("sample", sample_headlines(sample), cautions, tables, method, [listing])


def _design(sample: Sample) -> Table:
    certain = [picked for picked in sample.picked if picked.certain]

    def rows() -> Iterator[list[object]]:
        yield [msg("sample.population"), len(sample.population), sample.yen]
        for reason, results in sample.outside.items():
            yield [msg(f"sample.outside-{reason}"), len(results), sum(r.bill.total or 0 for r in results)]
        yield [
            msg("sample.size", by=msg(f"sample.by-{sample.design.by}")),
            len(sample.picked),
            _yen(sample.picked),
        ]
        if certain:
            yield [
                msg("sample.taken" if sample.interval else "sample.all-taken"),
                len(certain),
                _yen(certain),
            ]
        if sample.interval and sample.start:
            yield [msg("sample.interval"), None, _SEN.apply(sample.interval)]
            yield [msg("sample.start"), None, _SEN.apply(sample.start)]
        yield [msg("sample.seed"), Cell(str(sample.design.seed), "number"), None]

    columns = headings(("head.what", 7, "wrap"), ("sample.count", 2, "yen"), ("head.yen", 3, "yen"))
    return Table(msg("sample.design"), columns, list(rows()))


def _yen(picked: list[Picked]) -> object:
    return sum(one.billed for one in picked)


def _projection(sample: Sample, lang: str) -> Table:
    size, sheet = len(sample.picked), say("sheet.sample-bills", lang)

    def cells(column: str) -> str:
        return f"'{sheet}'!${column}$2:${column}${size + 1}"

    known = f"ISNUMBER({cells(_AUDITED)})"
    interval = "{}/{}".format(*Fraction(sample.interval or 0).as_integer_ratio())
    labels = ("errors", "in-sample", "projected", "upper", "in-population")
    rows: list[list[object]] = [[msg(f"sample.{label}")] for label in labels]
    for direction, column, taints in ((OVER, _OVER, _OVER_TAINT), (UNDER, _UNDER, _UNDER_TAINT)):
        found, yen = project(sample, direction), f"SUMPRODUCT({known}*{cells(column)})"
        certain = f"{cells(_CERTAIN)}*{cells(column)}"
        projected = f"SUMPRODUCT({known}*({cells(taints)}*{interval}+{certain}))"
        if sample.design.by is SampleBy.RANDOM:
            projected = f"{yen}*{len(sample.population)}/{size}"
        ranked = f"SUMPRODUCT(LARGE({cells(taints)},{cells(_NUMBER)}),{cells(_INCREMENT)})"
        upper = f"ROUNDUP(ROUND(({factor(0)}+{ranked})*{interval}+SUMPRODUCT({certain}),4),0)"
        figures = (
            Cell(found.errors, "yen", f"SUMPRODUCT({known}*({cells(column)}>0))"),
            Cell(found.found, "yen", yen),
            Cell(found.projected, "yen bold", f"ROUND({projected},0)"),
            Cell(found.upper, "yen bold", upper),
            _in_population(sample, direction),
        )
        for row, figure in zip(rows, figures, strict=True):
            row.append(figure)
    columns = headings(("head.what", 6, "wrap"), ("sample.over", 3, "yen"), ("sample.under", 3, "yen"))
    if not sample.is_projected:
        del rows[labels.index("projected") : labels.index("in-population")]
        return Table(msg("sample.misstatement"), columns, rows)
    note = msg("sample.factors", factors=tuple(f"{factor(errors):.2f}" for errors in range(6)))
    if sample.design.by is SampleBy.RANDOM:
        del rows[labels.index("upper")]
        wrong = sum(picked.audited != picked.billed for picked in sample.picked)
        everything = size == len(sample.population)
        note = msg(
            "sample.rate", count=wrong, rate=f"{wrong / size if everything else upper_rate(wrong, size):.1%}"
        )
    return Table(msg("sample.projection"), columns, rows, Chart((1, 2), range(1, len(rows))), note)


def _row(number: int, picked: Picked, link: Callable[[Result], Cell | None], lang: str) -> list[object]:
    result, at = picked.result, number + 1
    billed, audited = f"{_BILLED}{at}", f"N({_AUDITED}{at})"
    taints = (
        Cell(
            as_amount(tainting(picked, direction)),
            "number",
            f"IF(OR({_CERTAIN}{at}=1,{billed}=0),0,{yen}{at}/{billed})",
        )
        for direction, yen in ((OVER, _OVER), (UNDER, _UNDER))
    )
    worst = [
        Cell(misstatement(picked, OVER), "yen", f"MAX({billed}-{audited},0)"),
        Cell(misstatement(picked, UNDER), "yen", f"MAX({audited}-{billed},0)"),
    ]
    shown = (
        Cell(
            "" if picked.audited is None else cell.value,
            "yen",
            f'IF(ISNUMBER({_AUDITED}{at}),{cell.formula},"")',
        )
        for cell in worst
    )
    return [
        *(number, *who(result), *period_of(result), result.bill.volume, label_cell(result, lang)),
        " / ".join(code_name(code, lang) for code in result.codes),
        *(picked.billed, picked.audited, *shown, link(result), *[_TICK] * 4, None),
        msg("sample.certain") if picked.certain else picked.point and _SEN.apply(picked.point),
        *(picked.running, *where(result)),
        *(*worst, int(picked.certain), *taints, factor(number) - factor(number - 1)),
    ]
