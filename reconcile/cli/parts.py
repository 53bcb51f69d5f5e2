"""The options that several commands take."""

from pathlib import Path
from typing import Any

import click

from reconcile.cli.help import Decorator, option
from reconcile.core.messages import LANGUAGES
from reconcile.core.roles import ROLES

PATH = click.Path(path_type=Path, readable=False)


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
sampling = together(
    option("--sample", metavar="N"),
    option("--sample-by", metavar="yen|random"),
    option("--seed", metavar="N"),
)
exports = click.argument("exports", metavar="EXPORT...", nargs=-1, required=True, type=PATH)
only = option("--only", multiple=True, metavar="ID")
review = together(
    option("--previous", type=PATH, metavar="REPORT.xlsx"),
    option("--control-total", metavar="YEN"),
    option("--control-count", metavar="N"),
)
