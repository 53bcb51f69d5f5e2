"""The Flask application: every screen, what their templates may use, and the pages for faults."""

import mimetypes
import os
import pkgutil
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from flask import Flask, g, render_template, request, url_for
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException

import reconcile
from reconcile.audit.decided import state_name
from reconcile.core.exact import Number, grouped
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.roles import Role, role_of
from reconcile.folder.drafts import current_user
from reconcile.folder.working import WorkingFolder
from reconcile.intake.formats.cells import MOST_FILE_BYTES
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.preferences import Preferences, everyone, preferences
from reconcile.web import screens
from reconcile.web.frame import Elsewhere, Tab, go, here, returning, shown_folder, told
from reconcile.web.site import Site
from reconcile.web.views.findings import cause_name
from reconcile.web.words import column_name, in_sen, words

MANUAL = Path(reconcile.__file__).with_name("manual")
# On Windows the registry is asked, and may call a script plain text, which the browser would then refuse.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".html": "text/html"}
MOST_REQUEST_BYTES = 2 * MOST_FILE_BYTES


def _signed(amount: Number | None) -> str:
    return "" if amount is None else ("+" if amount > 0 else "") + grouped(amount)


def _is_closed(check: KeptCheck) -> bool:
    # A damaged filing is reported by the screens that need it, and must not take the others down.
    with suppress(ReconcileError):
        return check.filing() is not None
    return False


def _is_locked(check: KeptCheck) -> bool:
    """Tell whether its month takes no decision: it was closed, from this check or another."""
    with suppress(ReconcileError):
        month = check.record().reading_month
        return bool(month and WorkingFolder(check.folder).month(month).filing)
    return False


def _who(by: str) -> Message | str:
    """Return the person behind a login name, where the folder knows them."""
    if name := everyone(shown_folder()).get(by, Preferences()).name:
        return name
    return msg("page.login", login=by) if by == current_user() else by


def _typed(name: str, usual: object = "") -> object:
    """Return what a refused form had in a field, or else its usual value."""
    return told().typed.get(name, [usual])[0]


def _role() -> Role | None:
    """Return the user's side, for the words that depend on it."""
    if "role" not in g:
        g.role = None
        with suppress(ReconcileError):
            said = g.check.record().options["role"] if "check" in g else ""
            g.role = role_of(said or WorkingFolder(shown_folder()).settings().role)
    role: Role | None = g.role
    return role


def application(served: Site) -> Flask:
    for suffix, kind in _TYPES.items():
        mimetypes.add_type(kind, suffix)
    app = Flask("reconcile.web")
    app.config.update(SITE=served, MAX_CONTENT_LENGTH=MOST_REQUEST_BYTES, MAX_FORM_MEMORY_SIZE=5_000_000)
    app.config.update(MAX_FORM_PARTS=20_000)
    tabs: list[Tab] = []
    for found in pkgutil.iter_modules(screens.__path__):
        screen = import_module(f"{screens.__name__}.{found.name}")
        app.register_blueprint(screen.blueprint)
        tabs += getattr(screen, "TABS", ())
    templates = app.jinja_env
    templates.undefined, templates.trim_blocks, templates.lstrip_blocks = StrictUndefined, True, True
    templates.filters.update(
        w=lambda value: words(value, served.lang),
        signed=_signed,
        sen=in_sen,
        who=lambda by: words(_who(by), served.lang),
        column=lambda key: column_name(key, served.lang),
        code=lambda code: cause_name(code, served.lang),
    )
    templates.globals.update(
        t=lambda key, /, **named: words(msg(key if "." in key else f"page.{key}", **named), served.lang),
        here=here,
        state_name=lambda state: words(state_name(state, _role()), served.lang),
        decision_name=lambda decision, role=None: decision.label(served.lang, role or _role()),
        chosen_role=_role,
        is_closed=_is_closed,
        is_locked=_is_locked,
        told=told,
        as_typed=_typed,
        user_name=lambda: preferences(shown_folder()).name,
        tuple=tuple,
        site=served,
        tabs=sorted(tabs),
        version=reconcile.__version__,
        most_file_bytes=MOST_FILE_BYTES,
        has_manual=(MANUAL / "index.html").is_file(),
    )
    app.register_error_handler(Exception, _fault)
    return app


def _fault(error: Exception) -> ResponseReturnValue:
    if isinstance(error, Elsewhere):
        return go(error.address)
    if isinstance(error, ReconcileError):
        messages, status = causes_of(error), 400
    elif isinstance(error, HTTPException):
        key = {404: "page.not-found", 413: "page.too-large"}.get(error.code or 0, "page.bad-request")
        messages, status = (msg(key),), error.code or 400
    else:
        if os.environ.get("RECONCILE_DEBUG"):
            traceback.print_exception(error)
        messages, status = (msg("page.fault", detail=f"{type(error).__name__}: {error}"[:300]),), 500
    if request.method == "POST" and isinstance(error, ReconcileError):
        return go(returning(), *messages, is_fault=True)
    # The frame reads the check's record, which may be the very fault.
    of_check = g.pop("check", None)
    back = url_for("results.show", check=of_check.name) if of_check and status != 400 else ""
    return render_template("cannot_show.html", messages=messages, back=back), status
