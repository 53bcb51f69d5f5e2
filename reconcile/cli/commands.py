"""The list of commands. Each imports its job when it runs, so that help needs none of them."""

import click

import reconcile
from reconcile.cli import analyses, app, bills, folders, months, parts, tariffs
from reconcile.cli.help import Group, Option


@click.group(
    cls=Group,
    help="reconcile",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(reconcile.__version__, message="reconcile %(version)s", cls=Option, help="version")
@parts.language
def commands() -> None:
    pass


for _command in (
    app.app,
    bills.check,
    months.close,
    months.months,
    months.verify,
    months.reopen,
    months.claims,
    bills.quote,
    bills.explain,
    bills.settle,
    analyses.compare,
    analyses.trend,
    analyses.accrue,
    analyses.sample,
    tariffs.tariffs,
    folders.extract,
    folders.supplies,
    folders.template,
    folders.init,
    bills.demo,
):
    commands.add_command(_command)
