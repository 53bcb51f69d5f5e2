"""What the commands share: help in the user's language, common options, and the progress bar."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from reconcile.core.messages import LANGUAGES, Message, msg, say
from reconcile.core.roles import ROLES

if TYPE_CHECKING:
    from reconcile.jobs.requests import Caller, Sources

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path, readable=False)


@dataclass
class Session:
    words: list[str]
    lang: str
    # The language that --lang asked for, which a settings file does not override.
    asked: str | None
    # Large results, held until the process ends.
    kept: list[object]


def session() -> Session:
    found: Session = click.get_current_context().obj
    return found


class Option(click.Option):
    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        record = super().get_help_record(ctx)
        return record and (record[0], say(f"help.{self.help}", ctx.obj.lang))


class Command(click.Command):
    """Its `help` is a message's name."""

    def format_usage(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_usage(
            ctx.command_path, " ".join(self.collect_usage_pieces(ctx)), say("help.usage", ctx.obj.lang)
        )

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write(f"\n  {say(f'help.{self.help}', ctx.obj.lang)}\n")

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        lang = ctx.obj.lang
        options = [
            record for p in self.params if isinstance(p, Option) and (record := p.get_help_record(ctx))
        ]
        commands = [(name, say(f"help.{c.help}", lang)) for name, c in getattr(self, "commands", {}).items()]
        for heading, rows in (
            ("commands", commands),
            ("options", [*options, ("-h, --help", say("help.help", lang))]),
        ):
            if rows:
                with formatter.section(say(f"help.{heading}", lang)):
                    formatter.write_dl(rows)


class Group(Command, click.Group):
    command_class = Command
    group_class = type


def option(*names: str, help: str | None = None, **details: Any) -> Decorator:
    long_name = next(name for name in names if name.startswith("--"))
    return click.option(*names, cls=Option, help=help or long_name[2:], **details)


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def pairs(ctx: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    return dict(item.partition("=")[::2] for item in given)


language = option("--lang", type=click.Choice(LANGUAGES), expose_value=False)
own_tariffs = option("--tariffs", type=PATH, multiple=True, metavar="DIR|FILE")
own_prices = option("--prices", type=PATH, multiple=True, metavar="FILE")
rates = together(
    own_prices, own_tariffs, option("--assume", multiple=True, metavar="NAME=VALUE", callback=pairs)
)
mapping = option("--mapping", type=PATH, metavar="FILE")
reading = together(
    option("--tariff", metavar="ID[:PLAN]"),
    option("--sheet", metavar="NAME"),
    mapping,
    option("--contracts", type=PATH, metavar="FILE"),
    option("--history", type=PATH, multiple=True, metavar="FILE|DIR"),
)
outputs = together(
    option("-o", "--output", type=PATH, metavar="REPORT.xlsx", help="report"),
    option("--csv", type=PATH, metavar="RESULTS.csv"),
    option("--no-report", is_flag=True),
    option("--open", "show", is_flag=True),
    option("--strict", is_flag=True),
)
role = option("--role", type=click.Choice(ROLES))
no_settings = option("--no-settings", is_flag=True)


def warn(messages: Iterable[Message], lang: str) -> None:
    for message in messages:
        print(message.text(lang), file=sys.stderr)


def sources_from(options: dict[str, Any], inputs: Sequence[Path] = ()) -> "Sources":
    """Takes the options for rates and reading out of `options`, and adds a working folder's settings."""
    from reconcile.folder.settings import find_settings, read_settings
    from reconcile.jobs.requests import sources_of

    keys = ("prices", "tariffs", "assume", "tariff", "sheet", "mapping", "contracts", "history")
    sources = sources_of(**{key: options.pop(key) for key in keys if key in options})
    path = None if options.pop("no_settings") else find_settings(inputs)
    if path is None:
        return sources
    settings = read_settings(path)
    session().lang = session().asked or settings.lang or session().lang
    warn([msg("cli.settings", file=str(path))], session().lang)
    return sources.under(settings)


@contextmanager
def calling() -> Iterator["Caller"]:
    """Runs a job for this command, with a progress bar."""
    from reconcile.jobs.inputs import job
    from reconcile.jobs.requests import Caller

    with job(session().lang) as lang, progress_bar(lang) as progress:
        yield Caller(lang, session().words, progress)


def usage_message(error: click.UsageError) -> Message:
    command = error.ctx.command_path if error.ctx else "reconcile"
    if isinstance(error, click.NoSuchOption):
        near = msg("fault.nearest", nearest=error.possibilities[0]) if error.possibilities else ""
        problem = msg("cli.no-such-option", option=error.option_name, remedy=near)
    elif isinstance(error, click.BadParameter) and error.param:
        key = "cli.missing-option" if isinstance(error, click.MissingParameter) else "cli.bad-option"
        name = (
            error.param.opts[-1] if isinstance(error.param, click.Option) else error.param.human_readable_name
        )
        problem = msg(key, option=name, detail=error.message)
    elif isinstance(error, click.BadOptionUsage):
        problem = msg("cli.option-value", option=error.option_name)
    elif unknown := re.match(r"No such command '(.*?)'", error.message):
        problem = msg("cli.no-such-command", name=unknown[1])
    else:
        problem = msg("cli.bad-command", detail=error.message)
    return msg("cli.usage", problem=problem, command=command)


@contextmanager
def progress_bar(lang: str) -> Iterator[Callable[[str, float], None]]:
    """On a terminal only. It is gone when the work is done."""
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    spans = {"progress.reading": (0, 35), "progress.checking": (35, 30), "progress.writing": (70, 30)}
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TextColumn("{task.percentage:>3.0f}%"),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(say("progress.reading", lang), total=100)
        yield lambda stage, share: bar.update(
            task, description=say(stage, lang), completed=spans[stage][0] + spans[stage][1] * share
        )
