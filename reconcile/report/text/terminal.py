"""What the commands print. Users' text is never taken for markup, and cannot steer the terminal."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from reconcile.audit.totals import Tally
from reconcile.core.exact import grouped
from reconcile.core.findings import Status
from reconcile.core.grades import label_of
from reconcile.core.messages import Message, msg, say, sentences, show
from reconcile.core.text import printable
from reconcile.rating.estimates import attested_months
from reconcile.report.summary import Cause, CheckSummary, yen_said
from reconcile.report.text.labels import clause_name, code_name, edition_name, rate_name
from reconcile.report.text.rows import Row
from reconcile.report.text.terms import clauses_of, terms_of
from reconcile.report.xlsx.workbook import text_width
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.terms import Citation, Edition

if TYPE_CHECKING:
    from reconcile.report.text.steps import Step
    from reconcile.settlement.check import SettledYears

_SHOWN, _MOST_NEEDS, _SCREEN = 3, 5, 15
_PIPE_WIDTH = 200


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
            f"  {name}{' ' * (22 - text_width(name))}{tally.rows:>10,}"
            + (f"  {say('label.yen', lang, yen=yen)}" if yen else "")
        )


def print_summary(summary: CheckSummary, lang: str, other_lines: int = 0) -> None:
    """Print the answers, with as many causes and needs as fit a screen beside so many `other_lines`."""
    differing = [control for control in summary.controls[:_SHOWN] if not control.agrees]
    before = [
        summary.answer,
        *summary.verdict.not_run,
        *([msg("summary.stakes", yen=yen)] if (yen := yen_said(summary.stakes)) else ()),
    ]
    between = [
        *summary.further_findings,
        *(msg("summary.control-differs", name=c.name, stated=c.stated, found=c.found) for c in differing),
        *summary.cautions,
    ]
    after = [*summary.since_last_time, *filter(None, [summary.closing]), *summary.decision_lines]
    causes, needs = [_cause_line(cause, lang) for cause in summary.causes if cause.grade], summary.needs
    room = _SCREEN - other_lines - len(before) - len(between) - len(after) - bool(needs or summary.to_decide)
    shown = causes[: max(_SHOWN - 1, room - min(len(needs), _SHOWN))]
    room = max(_SHOWN - 1, room - len(shown))
    asked = needs[: min(room, _MOST_NEEDS)]
    if more := len(causes) - len(shown):
        shown[-1] = msg("summary.and-more", said=shown[-1], count=more)
    lines = [msg("summary.need-line", count=need.bills, what=need.what) for need in asked]
    if more := len(needs) - len(asked):
        lines[-1] = msg("summary.and-more", said=lines[-1], count=more)
    if needs or summary.to_decide:
        lines.insert(0, msg("summary.needs-line", said=sentences(summary.to_decide, lang)))
    for message in (*before, *shown, *between, *lines, *after):
        print(message.for_terminal(lang).rstrip())


def _cause_line(cause: Cause, lang: str) -> Message:
    name = cause.title or code_name(cause.code, lang)
    bills = [msg("summary.graded", word=cause.word, count=cause.bills)] if cause.bills else []
    figures = (*bills, *yen_said(cause.yen))
    return msg("summary.cause-line", cause=name, figures=figures, about=cause.about or msg("label.unknown"))


def print_settlements(years: "SettledYears", lang: str) -> None:
    from reconcile.report.settlement_report import settlement_verdict, tallies_of

    print(settlement_verdict(years)[0].text(lang))
    print_statuses(tallies_of(years), lang)


def print_comparison(row: Row, lang: str) -> None:
    facts = (
        ("status", label_of(Status(row.status), row.codes)[0]),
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
    if any(step.standing == "assumed" for step in steps):
        print(say("working.assumed-means", lang))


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
