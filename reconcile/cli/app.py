"""The command that opens the page."""

import threading
from pathlib import Path

import click

from reconcile.cli import parts
from reconcile.cli.help import Command, option
from reconcile.cli.parts import PATH
from reconcile.cli.session import session, warn
from reconcile.core.messages import Message


@click.command(cls=Command, help="app")
@click.argument("folder", metavar="[DIR]", type=PATH, default=".")
@option("--port", type=click.IntRange(0, 65535), default=0, metavar="N")
@option("--no-browser", is_flag=True)
@parts.language
def app(folder: Path, port: int, no_browser: bool) -> None:
    import webbrowser

    from reconcile.web.server import serve

    def on_ready(address: str, said: list[Message], lang: str) -> None:
        print(address, flush=True)
        warn(said, lang)
        if not no_browser:
            # Some browsers do not return until they are closed, and the page must be served meanwhile.
            opening = threading.Thread(target=webbrowser.open, args=(address,), daemon=True)
            opening.start()
            opening.join(2)

    serve(folder, port, session().asked, on_ready)
