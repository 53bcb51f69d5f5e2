"""The commands that write files to start from."""

from pathlib import Path
from typing import Any

import click

from reconcile.cli import parts
from reconcile.cli.help import Command, option
from reconcile.cli.parts import PATH
from reconcile.cli.session import calling, session, sources_from, tell, warn
from reconcile.core.messages import msg, say


@click.command(cls=Command, help="template")
@click.argument("kind", default="export")
@click.argument("export", type=PATH, required=False)
@option("-o", "--output", type=PATH, metavar="FILE.xlsx", help="file")
@parts.together(parts.own_tariffs, parts.no_settings, parts.language)
def template(kind: str, export: Path | None, output: Path | None, **options: Any) -> None:
    from reconcile.jobs import folders

    own = sources_from(options).tariffs
    path = folders.template(kind, export, output, own, session().lang)
    print(say("cli.wrote", session().lang, file=str(path)))


@click.command(cls=Command, help="supplies")
@parts.exports
@option("-o", "--output", type=PATH, metavar="LIST.xlsx|LIST.csv", help="file")
@parts.together(parts.options_of("supplies"), parts.no_settings, parts.language)
def supplies(exports: tuple[Path, ...], output: Path | None, **options: Any) -> None:
    from reconcile.jobs.supplies import run_supplies

    sources = sources_from(options, exports)
    with calling() as caller:
        drafted = run_supplies(exports, sources, output, caller)
    warn(drafted.warnings, caller.lang)
    tell(*drafted.said)


@click.command(cls=Command, help="extract")
@click.argument("documents", metavar="DOCUMENT...", nargs=-1, required=True, type=PATH)
@option("-o", "--output", type=PATH, metavar="FILE.xlsx|FILE.csv", help="file", required=True)
@parts.together(parts.declared("mapping"), parts.no_settings, parts.language)
def extract(documents: tuple[Path, ...], output: Path, **options: Any) -> None:
    from reconcile.jobs.extract import run_extract

    sources = sources_from(options, documents)
    with calling() as caller:
        done = run_extract(documents, sources, output, caller)
    warn(done.left_out, caller.lang)
    tell(msg("source.extracted", file=str(output), bills=done.bills))
    if done.in_doubt:
        tell(msg("source.in-doubt", count=done.in_doubt))


@click.command(cls=Command, help="init")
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
