"""Commands and options whose help is in the user's language."""

from collections.abc import Callable
from functools import cache
from typing import Any

import click

from reconcile.core.messages import say

Decorator = Callable[[Any], Any]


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


# Commands share the options that they have in common, since every start builds them all.
_shared_option: Any = cache(Option)


def option(*names: str, help: str | None = None, **details: Any) -> Decorator:
    long_name = next(name for name in names if name.startswith("--"))
    return click.option(*names, cls=_shared_option, help=help or long_name[2:], **details)
