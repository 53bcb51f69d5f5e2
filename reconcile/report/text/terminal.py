"""What the commands print. Users' text is never taken for markup, and cannot steer the terminal."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from reconcile.audit.totals import Tally
from reconcile.core.exact import grouped
from reconcile.core.findings import Status
from reconcile.core.messages import Message, msg, say, show
from reconcile.core.text import printable
from reconcile.rating.estimates import attested_months
from reconcile.report.summary import Cause, CheckSummary, Count
from reconcile.report.text.labels import clause_name, code_name, edition_name, rate_name, yen_each_way
from reconcile.report.text.rows import Row
from reconcile.report.text.terms import clauses_of, terms_of
from reconcile.report.xlsx.workbook import text_width
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.terms import Citation, Edition

if TYPE_CHECKING:
    from reconcile.report.text.steps import Step
    from reconcile.settlement.check import SettledYears

_SHOWN, _QUESTIONS_SHOWN, _ROOT_CAUSES_SHOWN = 3, 5, 8
_PIPE_WIDTH = 200
# Told apart without colour, and on a cp932 console.
_MARKS = {"proved": "#", "plausible": "=", "flagged": "!", "unchecked": "."}
_BAR_WIDTH = 40


def print_table(
    heads: Sequence[str], rows: Iterable[Sequence[object]], lang: str, right: Sequence[int] = ()
) -> None:
    from rich import box  # Slow to load, and a check's summary does without it.
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(
        box=box.ASCII2 if "utf" not in sys.stdout.encoding.lower() else box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
    )
    for at, head in enumerate(heads):
        table.add_column(
            say(f"head.{head}", lang), justify="right" if at in right else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(show(cell, lang)) for cell in row))
    Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH, highlight=False).print(table)


def print_statuses(tallies: Mapping[Status, Tally], lang: str) -> None:
    for status in (status for status in Status if status in tallies and tallies[status].rows):
        tally, name = tallies[status], say(f"status.{status}", lang)
        yen = tally.over + tally.under
        print(
            f"  {name}{' ' * (14 - text_width(name))}{tally.rows:>10,}"
            + (f"  {say('label.yen', lang, yen=yen)}" if yen else "")
        )


def print_summary(summary: CheckSummary, lang: str) -> None:
    """Print the verdict and the statuses, and then the first few of each of the summary's lists."""
    for message in (summary.opening, *summary.verdict.not_run, *summary.likely_claims):
        print(message.for_terminal(lang))
    print_statuses(summary.statuses, lang)
    for message in _details(summary, lang):
        print(message.for_terminal(lang))


def _details(summary: CheckSummary, lang: str) -> Iterator[Message]:
    yield _bar(summary.levels)
    yield from summary.cautions_on_levels
    yield msg("summary.checked", rows=f"{summary.share_of_bills:.1%}", yen=f"{summary.share_of_yen:.1%}")
    yield from summary.further_findings
    for control in summary.controls[:_SHOWN]:
        if not control.agrees:
            yield msg(
                "summary.control-differs", name=control.name, stated=control.stated, found=control.found
            )
    roots = sum(bool(cause.title) for cause in summary.causes)
    for cause in summary.causes[: max(_SHOWN, min(roots, _ROOT_CAUSES_SHOWN))]:
        yield _cause_line(cause, lang)
    for missing, tally in summary.missing[:_QUESTIONS_SHOWN]:
        yield msg("summary.missing-line", count=tally.rows, what=missing.message)
    if more := summary.missing[_QUESTIONS_SHOWN:]:
        yield msg("summary.more", count=len(more))
    if summary.decisions:
        yield msg("closing.decisions")
    yield from summary.decision_lines
    yield from summary.since_last_time


def _cause_line(cause: Cause, lang: str) -> Message:
    if cause.title is None:
        name = code_name(cause.code, lang)
        return msg(
            "summary.cause-line", cause=name, tariff=cause.tariff, month=cause.month, count=cause.bills
        )
    about = tuple(filter(None, (cause.tariff, cause.month, *cause.extent)))
    yen = yen_each_way(cause.over, cause.under)
    return msg("root.line", cause=cause.title, count=cause.bills, yen=yen, about=about)


def _bar(levels: Mapping[str, Count]) -> Message:
    whole = sum(level.bills for level in levels.values())
    bar = "".join(
        _MARKS[name] * max(1, _BAR_WIDTH * bills // whole) for name, (bills, _) in levels.items() if bills
    )
    parts = tuple(
        msg("estimate.part", mark=_MARKS[name], name=msg(f"estimate.{name}"), count=bills, yen=yen)
        for name, (bills, yen) in levels.items()
    )
    return msg("estimate.in-words", bar=bar, parts=parts)


def print_settlements(years: "SettledYears", lang: str) -> None:
    from reconcile.report.settlement_report import settlement_verdict, tallies_of

    print(settlement_verdict(years)[0].text(lang))
    print_statuses(tallies_of(years), lang)


def print_comparison(row: Row, lang: str) -> None:
    facts = (
        ("status", say(f"status.{row.status}", lang)),
        ("customer", row.customer_id),
        ("billed", row.billed_total),
        ("expected", row.expected_total),
        ("difference", row.difference),
        ("codes", ";".join(row.codes)),
        ("message", row.message),
    )
    for key, value in facts:
        if value not in (None, ""):
            print(f"{say(f'head.{key}', lang)}: {show(value, lang)}")


def print_steps(remarks: Iterable[str], steps: Sequence["Step"], lang: str) -> None:
    for remark in remarks:
        print(remark)
    if not steps:
        return
    rows = (
        [
            clause_name(Citation(step.clause, step.standing) if step.standing else None, lang),  # type: ignore[arg-type]
            step.name,
            step.expression,
            grouped(step.exact) if step.rounding else "",
            step.rounding,
            step.result,
        ]
        for step in steps
    )
    print_table(("clause", "step", "expression", "exact", "rounding", "result"), rows, lang, right=(3, 5))


def print_tariffs(catalogue: Catalogue, ids: Iterable[str], lang: str) -> None:
    def row(tariff_id: str) -> list[object]:
        family = catalogue.editions[tariff_id]
        latest = family[-1]
        needs = "notice" if latest.monthly else "adjustment" if latest.fuel and latest.fuel.published else ""
        return [
            tariff_id,
            edition_name(latest, lang),
            latest.plan_keys,
            tuple(edition.stated_day or msg("library.undated") for edition in family),
            tuple(filter(None, map(attested_months, family))),
            msg(f"library.needs-{needs}") if needs else "",
        ]

    print_table(("id", "tariff", "plans", "effective", "attested", "needs"), map(row, ids), lang)


def print_edition(edition: Edition, tariff: TariffRef, lang: str) -> None:
    key = "library.undated-edition" if edition.undated else "label.edition"
    print(say(key, lang, tariff=edition_name(edition, lang), day=edition.effective))
    if months := attested_months(edition):
        print(f"{say('head.attested', lang)}: {months.text(lang)}")
    print(f"{say('head.source', lang)}: {printable(edition.source)}")
    rates = (rate for rate in edition.rates if tariff.plan is None or rate.plan in (None, tariff.plan))
    rows = (
        [rate_name(rate, lang), _sen(rate.basic), _sen(rate.flow_basic), _sen(rate.unit), rate.clause]
        for rate in rates
    )
    print_table(("rate", "basic", "flow-basic", "base-unit", "clause"), rows, lang, right=(1, 2, 3))
    for section, terms in terms_of(edition, lang):
        print(f"{show(section, lang)}: {terms}")
    print_table(("what", "clause"), clauses_of(edition, lang), lang)
    print()


def _sen(price: object) -> str:
    return "" if price is None else f"{price:,}"
