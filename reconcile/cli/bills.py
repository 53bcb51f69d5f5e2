"""The commands that price bills."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from reconcile.cli import parts
from reconcile.cli.help import Command, option
from reconcile.cli.parts import PATH
from reconcile.cli.session import (
    MOST_NOTICES,
    calling,
    finish,
    session,
    sources_from,
    tell,
    wants_report,
    warn,
)
from reconcile.core.messages import msg, say


def _check(
    exports: Sequence[Path], no_report: bool, show: bool, strict: bool, options: dict[str, Any]
) -> int:
    from reconcile.intake.formats.workbooks import load_ahead

    load_ahead(exports[0])  # While the rest of the program loads.
    from reconcile.jobs.check import CheckRequest, new_notices, run_check
    from reconcile.report.text.terminal import print_summary

    beside = wants_report(no_report, options["output"])
    request = CheckRequest(exports, sources_from(options, exports), beside=beside, **options)
    with calling() as caller:
        done = run_check(request, caller)
    session().kept.append(done)
    warn(warnings := done.summary.standing(done.audit.warnings), caller.lang)
    notices = new_notices(done)
    others = len(warnings) + min(len(notices), MOST_NOTICES + 1) + len(done.written)
    print_summary(done.summary, caller.lang, others)
    if done.sample:
        from reconcile.report.answers.sample import sample_headlines

        tell(*sample_headlines(done.sample))
    return finish(notices, done.written, done.report, show, strict and not done.audit.verdict.is_ready)


@click.command(cls=Command, help="check")
@parts.exports
@parts.together(parts.options_of("check"), parts.report_flags, parts.strict)
@parts.together(parts.no_settings, parts.language)
def check(exports: tuple[Path, ...], no_report: bool, show: bool, strict: bool, **options: Any) -> int:
    return _check(exports, no_report, show, strict, options)


@click.command(cls=Command, help="quote")
@click.argument("name", metavar="ID[:PLAN]")
@option("--from", "period_start", required=True, metavar="DATE")
@option("--to", "period_end", required=True, metavar="DATE")
@option("--usage", required=True, metavar="M3", help="volume")
@option("--kind", "period_kind", metavar="KIND")
@option("--utility-caused", is_flag=True)
@option("--meters", metavar="N")
@option("--contract-max", metavar="M3/H")
@option("--contract-annual", metavar="M3")
@option("--curtailed-hours", metavar="HOURS")
@option("--curtailed-rate", metavar="M3/H")
@option("--direct-debit", is_flag=True)
@option("--option", "options", multiple=True, metavar="NAME")
@option("--quantity", multiple=True, metavar="NAME=N", callback=parts.pairs)
@option("--interrupted-days", metavar="N")
@option("--obligation-date", metavar="DATE")
@option("--paid-date", metavar="DATE")
@parts.together(parts.rates, parts.no_settings, parts.language)
def quote(name: str, quantity: dict[str, str], paid_date: str | None, **options: Any) -> None:
    from reconcile.intake.tables.dates import day
    from reconcile.jobs.inputs import option_value
    from reconcile.jobs.quote import QuoteRequest, headline_of, run_quote, usage_of
    from reconcile.report.text.terminal import print_steps

    sources, lang = sources_from(options), session().lang
    usage = usage_of(options | {"options": "、".join(options["options"])}, quantity)
    found = run_quote(QuoteRequest(name, usage, sources, option_value("paid_date", paid_date, day)), lang)
    print_steps(found.remarks[len(found.cautions) :], found.steps, lang)
    print(*found.cautions, headline_of(found).text(lang), sep="\n")


@click.command(cls=Command, help="explain")
@parts.exports
@option("--row", required=True, metavar="N")
@parts.together(parts.options_of("explain"), parts.no_settings, parts.language)
def explain(exports: tuple[Path, ...], row: str, **options: Any) -> None:
    from reconcile.jobs.explain import run_explain
    from reconcile.jobs.requests import Request
    from reconcile.report.text.terminal import print_comparison, print_steps

    request = Request(exports, sources_from(options, exports), **options)
    found = run_explain(request, row, session().lang)
    print_steps(found.remarks, found.steps, session().lang)
    print_comparison(found.row, session().lang)


@click.command(cls=Command, help="settle")
@click.argument("file", type=PATH)
@parts.together(parts.outputs, parts.report_flags, parts.strict)
@parts.together(parts.rates, parts.declared("mapping"), parts.no_settings, parts.language)
def settle(file: Path, no_report: bool, show: bool, strict: bool, **options: Any) -> int:
    from reconcile.jobs.settle import SettleRequest, run_settle
    from reconcile.report.text.terminal import print_settlements

    beside = wants_report(no_report, options["output"])
    request = SettleRequest(file, sources_from(options, [file]), beside=beside, **options)
    with calling() as caller:
        years, report, written = run_settle(request, caller)
    print_settlements(years, caller.lang)
    return finish(years.notices, written, report, show, strict and not years.is_clean)


@click.command(cls=Command, help="demo")
@parts.together(parts.outputs, parts.report_flags, parts.strict, parts.language)
def demo(no_report: bool, show: bool, strict: bool, **options: Any) -> int:
    from reconcile.jobs.folders import DEMO_FOLDER, copy_samples

    folder, lang = Path(DEMO_FOLDER), session().lang
    copy_samples(folder)
    warn([msg("cli.demo", folder=str(folder))], lang)
    _demo_of_shops(folder / "shops-2026", no_report, show)
    print(f"\n{say('estimate.demo-more', lang)}")
    options |= {
        "tariffs": [folder / "reconstructed", folder / "invented-editions"],
        "prices": folder / "invented-prices.csv",
        "no_settings": True,
    }
    if not (options["output"] or no_report):
        options["output"] = folder / say("template.report-name", lang, stem="demo")
    return _check([folder / "month-end.xlsx", folder / "changeover.xlsx"], no_report, False, strict, options)


def _demo_of_shops(folder: Path, no_report: bool, show: bool) -> None:
    """With nothing supplied, and then with the rates ticked."""
    lang, ticked = session().lang, folder / "rates-ticked.xlsx"
    for stem, step, tariffs in (
        ("1", say("estimate.demo-first", lang), []),
        ("2", say("estimate.demo-proved", lang, file=str(ticked)), [ticked]),
    ):
        print(f"\n{step}")
        report = None if no_report else folder / say("template.report-name", lang, stem=stem)
        options = {"tariffs": tariffs, "output": report, "no_settings": True}
        _check([folder / "bills.xlsx"], no_report, show and not tariffs, False, options)
