"""The options that several commands take."""

from pathlib import Path
from typing import Any

import click

from reconcile.cli.help import Decorator, option
from reconcile.core.messages import LANGUAGES
from reconcile.jobs import options

PATH = click.Path(path_type=Path, readable=False)


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def pairs(ctx: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    return dict(item.partition("=")[::2] for item in given)


_AS_TYPED: dict[options.Kind, dict[str, Any]] = {
    options.TEXTS: {"multiple": True},
    options.PAIRS: {"multiple": True, "callback": pairs},
    options.FLAG: {"is_flag": True},
    options.LIMIT: {"type": click.IntRange(0)},
    options.FILE: {"type": PATH},
    options.FILES: {"type": PATH, "multiple": True},
    options.EXPORTS: {"type": PATH, "multiple": True},
    options.OUTPUT: {"type": PATH},
}


def declared(name: str, **wording: str) -> Decorator:
    """Return a declared option as a command takes it. `wording` gives it another `help` or `metavar`."""
    found = options.OPTIONS[name]
    details = {"metavar": found.metavar, **_AS_TYPED.get(found.kind, {}), **wording}
    if found.choices:
        details["type"] = click.Choice(found.choices)
    names = ("-o", "--output") if name == "output" else (f"--{found.dashed}",)
    return option(*names, **details)


def options_of(job: str, **wording: dict[str, str]) -> Decorator:
    """Return all the options that are declared for a job. `wording` is by their names."""
    return together(*(declared(each.name, **wording.get(each.name, {})) for each in options.options_of(job)))


exports = click.argument("exports", metavar="EXPORT...", nargs=-1, required=True, type=PATH)
language = option("--lang", type=click.Choice(LANGUAGES), expose_value=False)
no_settings = option("--no-settings", is_flag=True)
own_tariffs, own_prices = declared("tariffs"), declared("prices")
rates = together(own_prices, own_tariffs, declared("assume"))
outputs = together(declared("output"), declared("csv"))
report_flags = together(option("--no-report", is_flag=True), option("--open", "show", is_flag=True))
strict = option("--strict", is_flag=True)
