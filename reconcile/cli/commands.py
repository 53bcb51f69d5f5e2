"""The commands. Each imports its job when it runs, so that help needs none of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import reconcile
from reconcile.cli import parts
from reconcile.cli.parts import PATH, Group, Option, option, session, warn
from reconcile.core.messages import Message, ReconcileError, msg, say

_MOST_NOTICES = 6
_FOUND_SOMETHING = 1


@click.group(
    cls=Group,
    help="reconcile",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(reconcile.__version__, message="reconcile %(version)s", cls=Option, help="version")
@parts.language
def commands() -> None:
    pass


def _apply_settings(options: dict[str, Any], inputs: Sequence[Path] = ()) -> list[Any]:
    from reconcile.folder.settings import find_settings, with_settings

    path = None if options.pop("no_settings") else find_settings(inputs)
    if path is None:
        return []
    options["lang"] = session().asked
    file = with_settings(options, path)
    session().lang = options.pop("lang") or session().lang
    warn([msg("cli.settings", file=str(path))], session().lang)
    return [file]


def _finish(
    notices: Sequence[Message], written: Sequence[Message], report: Path | None, show: bool, failed: bool
) -> int:
    lang = session().lang
    more = [msg("cli.more-notices", count=len(notices) - _MOST_NOTICES)] * (len(notices) > _MOST_NOTICES)
    warn([*notices[:_MOST_NOTICES], *more, *(m for m in written if m.key.startswith("notice."))], lang)
    for message in (m for m in written if m.key.startswith("cli.")):
        print(message.text(lang))
    if show and report:
        click.launch(str(report.resolve()))
    return _FOUND_SOMETHING if failed else 0


def _check(
    exports: Sequence[Path], no_report: bool, show: bool, strict: bool, options: dict[str, Any]
) -> int:
    from reconcile.jobs.check import request_of, run_check
    from reconcile.jobs.inputs import job
    from reconcile.report.text.terminal import print_summary

    if no_report and options["output"]:
        raise ReconcileError(msg("option.no-report"))
    with job(session().lang) as lang, parts.progress_bar(lang) as progress:
        done = run_check(
            request_of(
                exports, lang, session().words, {**options, "beside": not no_report, "progress": progress}
            )
        )
    session().kept.append(done)
    warn(done.audit.warnings, lang)
    print_summary(done.audit, done.review, lang)
    return _finish(done.audit.notices, done.written, done.report, show, strict and not done.audit.is_clean)


@commands.command(help="check")
@click.argument("exports", metavar="EXPORT...", nargs=-1, required=True, type=PATH)
@parts.together(parts.outputs, parts.rates, parts.reading)
@option("--only", multiple=True, metavar="ID")
@option("--previous", type=PATH, metavar="REPORT.xlsx")
@option("--control-total", metavar="YEN")
@option("--control-count", metavar="N")
@option("--working", type=click.IntRange(0), default=5000, metavar="N")
@option("--working-ok", is_flag=True)
@parts.together(parts.no_settings, parts.language)
def check(exports: tuple[Path, ...], no_report: bool, show: bool, strict: bool, **options: Any) -> int:
    options["settings"] = _apply_settings(options, exports)
    return _check(exports, no_report, show, strict, options)


@commands.command(help="quote")
@click.argument("name", metavar="ID[:PLAN]")
@option("--from", "start", required=True, metavar="DATE")
@option("--to", "end", required=True, metavar="DATE")
@option("--usage", required=True, metavar="M3", help="volume")
@option("--kind", metavar="KIND")
@option("--utility-caused", is_flag=True)
@option("--meters", metavar="N")
@option("--contract-max", metavar="M3/H")
@option("--contract-annual", metavar="M3")
@option("--curtailed-hours", metavar="HOURS")
@option("--curtailed-rate", metavar="M3/H")
@option("--direct-debit", is_flag=True)
@option("--obligation-date", metavar="DATE")
@option("--paid-date", metavar="DATE")
@parts.together(parts.rates, parts.no_settings, parts.language)
def quote(name: str, **options: Any) -> None:
    from reconcile.jobs import quote as job
    from reconcile.report.text.terminal import print_steps

    _apply_settings(options)
    lang = session().lang
    found = job.quote(name, **options, lang=lang)
    print_steps(found.remarks, found.steps, lang)
    print(say("cli.quote", lang, total=found.total, tax=found.tax, due=found.due_date))


@commands.command(help="explain")
@click.argument("exports", metavar="EXPORT...", nargs=-1, required=True, type=PATH)
@option("--row", type=int, required=True, metavar="N")
@parts.together(parts.rates, parts.reading, parts.no_settings, parts.language)
def explain(exports: tuple[Path, ...], row: int, **options: Any) -> None:
    from reconcile.jobs import quote as job
    from reconcile.report.text.terminal import print_comparison, print_steps

    _apply_settings(options, exports)
    found = job.explain(exports, row, **options, lang=session().lang)
    print_steps(found.remarks, found.steps, session().lang)
    print_comparison(found.row, session().lang)


@commands.command(help="settle")
@click.argument("file", type=PATH)
@parts.together(parts.outputs, parts.rates, parts.mapping, parts.no_settings, parts.language)
def settle(
    file: Path,
    output: Path | None,
    csv: Path | None,
    no_report: bool,
    show: bool,
    strict: bool,
    **options: Any,
) -> int:
    from reconcile.jobs.inputs import load_rates
    from reconcile.jobs.settle import run_settle
    from reconcile.report.text.terminal import print_settlements

    if no_report and output:
        raise ReconcileError(msg("option.no-report"))
    settings, lang = _apply_settings(options, [file]), session().lang
    rates = load_rates(options["tariffs"], options["prices"], options["assume"])
    rates.files.extend(settings)
    output = output or (
        None if no_report else file.parent / say("template.report-name", lang, stem=file.stem)
    )
    years, report, written = run_settle(file, output, csv, options["mapping"], rates, lang, session().words)
    print_settlements(years, lang)
    return _finish(years.notices, written, report, show, strict and not years.is_clean)


@commands.group(help="tariffs-command")
@parts.language
def tariffs() -> None:
    pass


@tariffs.command("list", help="list")
@parts.together(parts.own_tariffs, parts.no_settings, parts.language)
def list_tariffs(**options: Any) -> None:
    from reconcile.intake.tariffs.files import load_tariffs
    from reconcile.report.text.terminal import print_tariffs

    _apply_settings(options)
    print_tariffs(load_tariffs(options["tariffs"]).catalogue, session().lang)


@tariffs.command(help="show")
@click.argument("name", metavar="ID")
@parts.together(parts.own_tariffs, parts.no_settings, parts.language)
def show(name: str, **options: Any) -> None:
    from reconcile.intake.tariffs.files import load_tariffs
    from reconcile.jobs.inputs import known_tariff
    from reconcile.report.text.terminal import print_edition

    _apply_settings(options)
    catalogue = load_tariffs(options["tariffs"]).catalogue
    tariff = known_tariff(name, catalogue)
    for edition in catalogue.editions[tariff.id]:
        print_edition(edition, tariff, session().lang)


@tariffs.command(help="validate")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH)
@parts.together(parts.own_prices, parts.language)
def validate(paths: tuple[Path, ...], prices: tuple[Path, ...]) -> None:
    from reconcile.jobs import tariffs as job

    passed, warnings = job.validate(paths, prices)
    warn(warnings, session().lang)
    for message in passed:
        print(message.text(session().lang))


@tariffs.command(help="new")
@click.argument("after", metavar="[ID]", required=False)
@option("--effective", metavar="DATE")
@option("-o", "--output", type=PATH, metavar="FILE.toml", help="file")
@parts.together(parts.own_tariffs, parts.no_settings, parts.language)
def new(after: str | None, effective: str | None, output: Path | None, **options: Any) -> None:
    from reconcile.intake.tables.dates import day
    from reconcile.jobs.inputs import option_value
    from reconcile.jobs.tariffs import new_tariff

    _apply_settings(options)
    path = new_tariff(
        after, option_value("--effective", effective, day), output, options["tariffs"], session().lang
    )
    print(say("cli.wrote", session().lang, file=str(path)))


@commands.command(help="template")
@click.argument("kind", default="export")
@click.argument("export", type=PATH, required=False)
@option("-o", "--output", type=PATH, metavar="FILE.xlsx", help="file")
@parts.together(parts.own_tariffs, parts.no_settings, parts.language)
def template(kind: str, export: Path | None, output: Path | None, **options: Any) -> None:
    from reconcile.jobs import folders

    _apply_settings(options)
    path = folders.template(kind, export, output, options["tariffs"], session().lang)
    print(say("cli.wrote", session().lang, file=str(path)))


@commands.command(help="init")
@click.argument("folder", metavar="[DIR]", type=PATH, default=".")
@parts.language
def init(folder: Path) -> None:
    from reconcile.jobs import folders

    made = list(folders.init(folder, session().lang))
    print(
        say(
            "cli.init",
            session().lang,
            folder=str(folder),
            count=len(made),
            launcher=msg("starter.launcher-name"),
        )
    )


@commands.command(help="demo")
@parts.together(parts.outputs, parts.language)
def demo(no_report: bool, show: bool, strict: bool, **options: Any) -> int:
    from reconcile.jobs.folders import DEMO_FOLDER, copy_samples

    folder = Path(DEMO_FOLDER)
    copy_samples(folder)
    warn([msg("cli.demo", folder=str(folder))], session().lang)
    options |= {
        "tariffs": [folder / "reconstructed", folder / "invented-editions"],
        "prices": folder / "invented-prices.csv",
    }
    options["output"] = options["output"] or (
        None if no_report else folder / say("template.report-name", session().lang, stem="demo")
    )
    return _check([folder / "month-end.xlsx", folder / "changeover.xlsx"], no_report, show, strict, options)
