"""Starts the page, or finds the one that is already open on the folder."""

import gc
import logging
import secrets
import signal
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from waitress.server import create_server

from reconcile.core.messages import LANGUAGES, Message, ReconcileError, msg
from reconcile.folder.settings import SETTINGS_FILE, read_settings
from reconcile.jobs.desk.drops import prepare
from reconcile.jobs.desk.preferences import preferences
from reconcile.web.application import MOST_REQUEST_BYTES, application
from reconcile.web.guard import Guard
from reconcile.web.instance import Instance
from reconcile.web.listening import LOOPBACK, listen
from reconcile.web.site import Site

Ready = Callable[[str, list[Message], str], None]


def serve(folder: Path, port: int, asked_lang: str | None, on_ready: Ready) -> None:
    """Until it is interrupted. `on_ready` is told the address, what to say of it, and the language."""
    if folder.exists() and not folder.is_dir():
        raise ReconcileError(msg("page.not-folder", folder=str(folder)))
    with closing(Instance(folder)) as instance:
        address = instance.address_of_first()
        prepare(folder, asked_lang or "ja")
        known = (asked_lang, preferences(folder).lang, read_settings(folder / SETTINGS_FILE).lang)
        lang = next((each for each in known if each in LANGUAGES), "ja")
        if address:
            on_ready(address, [msg("page.already-open", folder=str(folder))], lang)
            return
        gc.enable()  # The commands do without it, but they end.
        logging.getLogger("waitress").setLevel(logging.ERROR)
        with listen(port) as listener, closing(Site(folder.absolute(), lang)) as site:
            key, found = secrets.token_urlsafe(24), listener.getsockname()[1]
            server = create_server(
                Guard(application(site), key, found),
                sockets=[listener],
                threads=8,
                ident="reconcile",
                max_request_body_size=MOST_REQUEST_BYTES,
            )
            instance.announce(address := f"http://{LOOPBACK}:{found}/{key}/")
            moved = [msg("page.port-in-use", port=str(port), other=str(found))] * (port not in (0, found))
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            with suppress(KeyboardInterrupt):
                on_ready(address, [*moved, msg("page.serving", folder=str(site.root))], lang)
                site.warm_up()
                server.run()
