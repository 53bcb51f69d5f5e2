"""Runs one command, and turns whatever stops it into a sentence and an exit status."""

import io
import os
import re
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import click

from reconcile.cli.commands import commands
from reconcile.cli.session import Session, warn
from reconcile.core.messages import LANGUAGES, Message, ReconcileError, locale_language, msg

_COULD_NOT_RUN = 2


def dispatch(arguments: Sequence[str], kept: list[object], interrupts: Sequence[int]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A cp932 console cannot show every character.
    words = [name for word in arguments for name in _expanded(word)] if os.name == "nt" else list(arguments)
    asked = _language_in(words)
    session = Session(words, asked or locale_language(), asked, kept)
    try:
        return commands.main(words, "reconcile", standalone_mode=False, obj=session) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        print(error.format_message())
        return 0
    except ReconcileError as error:
        print(error.text(session.lang), file=sys.stderr)
    except click.UsageError as error:
        warn([_usage_message(error)], session.lang)
    except (click.Abort, KeyboardInterrupt):
        warn([msg("cli.interrupted")], session.lang)
    except MemoryError:
        warn([msg("cli.memory")], session.lang)
    except Exception as error:
        if interrupts or os.environ.get("RECONCILE_DEBUG"):
            raise
        warn([msg("cli.fault", detail=f"{type(error).__name__}: {error}"[:300])], session.lang)
    return _COULD_NOT_RUN


def _expanded(word: str) -> list[str]:
    """Windows leaves wildcards to the program. Brackets are common in names there, and mean nothing."""
    if word.startswith("-") or not {"*", "?"} & set(word):
        return [word]
    import glob

    found = glob.glob(word.replace("[", "[[]"))  # noqa: PTH207
    return sorted(name for name in found if not Path(name).name.startswith("~$")) or [word]


def _language_in(words: list[str]) -> str | None:
    """Needed before parsing, since help and usage errors speak it too."""
    parts = [part for word in words for part in (word.split("=") if word.startswith("--lang=") else [word])]
    return next((b for a, b in pairwise(parts) if a == "--lang" and b in LANGUAGES), None)


def _usage_message(error: click.UsageError) -> Message:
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
