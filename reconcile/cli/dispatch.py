"""Runs one command, and turns whatever stops it into a sentence and an exit status."""

import io
import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import click

from reconcile.cli.commands import commands
from reconcile.cli.parts import Session, usage_message, warn
from reconcile.core.messages import LANGUAGES, ReconcileError, locale_language, msg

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
        warn([usage_message(error)], session.lang)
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
