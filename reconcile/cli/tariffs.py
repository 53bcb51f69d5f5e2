"""The commands that list, show, validate and start tariffs."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from reconcile.cli import parts
from reconcile.cli.help import Group, option
from reconcile.cli.parts import PATH
from reconcile.cli.session import calling, finish, session, sources_from, tell, warn
from reconcile.core.messages import msg, say

if TYPE_CHECKING:
    from reconcile.jobs.requests import Sources


def _rates(options: dict[str, Any], near: Sequence[Path] = ()) -> "Sources":
    """Return the sources with all that a check in the working folder would use."""
    from reconcile.jobs.filled_in import with_filled_in

    return with_filled_in(sources_from(options, near), ())[0]


@click.group(cls=Group, help="tariffs-command")
@parts.language
def tariffs() -> None:
    pass


@tariffs.command("list", help="list")
@parts.together(parts.own_tariffs, parts.no_settings, parts.language)
def list_tariffs(**options: Any) -> None:
    from reconcile.intake.tariffs.files import load_tariffs
    from reconcile.report.text.terminal import print_tariffs

    catalogue = load_tariffs(_rates(options).tariffs).catalogue
    print_tariffs(catalogue, catalogue.editions, session().lang)


@tariffs.command(help="search")
@click.argument("words", metavar="TEXT", nargs=-1, required=True)
@parts.together(parts.own_tariffs, parts.no_settings, parts.language)
def search(words: tuple[str, ...], **options: Any) -> None:
    from reconcile.intake.tariffs.files import load_tariffs
    from reconcile.report.text.terminal import print_tariffs

    catalogue, text = load_tariffs(_rates(options).tariffs).catalogue, " ".join(words)
    if found := catalogue.names.search(text):
        print_tariffs(catalogue, found, session().lang)
    else:
        print(say("library.none-found", session().lang, text=text))


@tariffs.command(help="show")
@click.argument("name", metavar="ID")
@parts.together(parts.own_tariffs, parts.no_settings, parts.language)
def show(name: str, **options: Any) -> None:
    from reconcile.intake.tariffs.files import load_tariffs
    from reconcile.jobs.inputs import known_tariff
    from reconcile.report.text.terminal import print_edition

    own = _rates(options).tariffs
    catalogue = load_tariffs(own).catalogue
    tariff = known_tariff(name, catalogue)
    for edition in catalogue.editions[tariff.id]:
        print_edition(edition, tariff, session().lang)


@tariffs.command(help="validate")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH)
@parts.together(parts.own_prices, parts.no_settings, parts.language)
def validate(paths: tuple[Path, ...], **options: Any) -> None:
    from reconcile.jobs import tariffs as job

    passed, warnings = job.validate(paths, _rates(options, paths))
    warn(warnings, session().lang)
    tell(*passed)


@tariffs.command(help="diff")
@click.argument("master", metavar="MASTER", type=PATH)
@parts.declared("csv", help="diff-csv")
@parts.together(
    parts.rates, parts.declared("mapping"), parts.declared("tariff"), parts.no_settings, parts.language
)
def diff(master: Path, csv: Path | None, **options: Any) -> int:
    from reconcile.jobs.inputs import job
    from reconcile.jobs.master import diff_master
    from reconcile.report.text import master as words
    from reconcile.report.text.terminal import print_table

    sources = _rates(options, [master])
    with job(session().lang) as lang:
        found, said = diff_master(master, sources, csv, lang)
        tell(words.verdict(found), *words.shared_causes(found))
        if lines := [words.cells_of(each) for each in found.differences if not each.is_shared]:
            print_table(words.HEADS, lines, lang, right=(4, 5))
        for heading, sentences in (("not-compared", list(words.not_compared(found))), ("scope", found.notes)):
            if sentences:
                tell(
                    msg("master.heading", name=msg(f"master.{heading}")),
                    *(msg("master.item", what=s) for s in sentences),
                )
    return finish(
        [m for m in said if not m.key.startswith("cli.")],
        [m for m in said if m.key.startswith("cli.")],
        None,
        False,
        failed=not found.agrees,
    )


@tariffs.command(help="learn")
@parts.exports
@option("-o", "--output", type=PATH, metavar="NOTICE.xlsx", help="file")
@parts.together(parts.options_of("learn"), parts.no_settings, parts.language)
def learn(exports: tuple[Path, ...], output: Path | None, **options: Any) -> None:
    from reconcile.jobs.learn import run_learn

    sources = sources_from(options, exports)
    with calling() as caller:
        written, warnings = run_learn(exports, sources, output, caller)
    warn(warnings, caller.lang)
    print(written.text(caller.lang))


@tariffs.command(help="new")
@click.argument("after", metavar="[ID]", required=False)
@option("--effective", metavar="DATE")
@option("-o", "--output", type=PATH, metavar="FILE.toml", help="file")
@parts.together(parts.own_tariffs, parts.no_settings, parts.language)
def new(after: str | None, effective: str | None, output: Path | None, **options: Any) -> None:
    from reconcile.intake.tables.dates import day
    from reconcile.jobs.inputs import option_value
    from reconcile.jobs.tariffs import new_tariff

    own = _rates(options).tariffs
    path = new_tariff(after, option_value("--effective", effective, day), output, own, session().lang)
    print(say("cli.wrote", session().lang, file=str(path)))


@tariffs.command(help="export-tariffs")
@click.argument("name", metavar="UTILITY|ID")
@option("-o", "--output", type=PATH, metavar="FILE.xlsx", help="file")
@parts.together(parts.own_tariffs, parts.no_settings, parts.language)
def export(name: str, output: Path | None, **options: Any) -> None:
    from reconcile.jobs import tariffs as job

    path = job.export(name, output, _rates(options).tariffs, session().lang)
    print(say("cli.wrote", session().lang, file=str(path)))
