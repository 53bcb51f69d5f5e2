"""What every screen is built from: its check, the ways to call a job, and the ways to answer."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from flask import Blueprint, abort, current_app, g, redirect, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reconcile.core.messages import Message, ReconcileError, msg, say
from reconcile.folder.filings import Filing
from reconcile.jobs.desk.checks import KeptCheck, inside, kept_check
from reconcile.jobs.desk.staging import stage, staging
from reconcile.web.site import Job, Notice, Site
from reconcile.web.views.held import check_and_hold, is_superseded
from reconcile.web.worker import Context

P = ParamSpec("P")
T = TypeVar("T")
Screen = Callable[..., ResponseReturnValue]
_SAID = re.compile(r"(?<=[?&])said=(\w*)&?")


class Tab(NamedTuple):
    """A screen's place in a check's menu. Those from 100 on come after the month's steps."""

    order: int
    endpoint: str
    label: str


class Elsewhere(Exception):
    """The screen cannot be shown yet."""

    def __init__(self, address: str) -> None:
        self.address = address


def site() -> Site:
    found: Site = current_app.config["SITE"]
    return found


def check() -> KeptCheck:
    found: KeptCheck = g.check
    return found


def check_screen(name: str) -> Blueprint:
    """Its addresses start with a check's name, which `check()` finds and `url_for` fills in."""
    blueprint = Blueprint(name, __name__, url_prefix="/check/<check>")

    @blueprint.url_value_preprocessor
    def find(endpoint: str | None, values: dict[str, Any] | None) -> None:
        g.check = kept_check(site().root, (values or {}).pop("check")) or abort(404)

    @blueprint.url_defaults
    def fill(endpoint: str, values: dict[str, Any]) -> None:
        if "check" not in values:
            values["check"] = check().name

    return blueprint


def folder_screen(name: str) -> tuple[Blueprint, Callable[..., Callable[[Screen], Screen]]]:
    """Return a screen of the whole folder, and the decorator of its routes. It opens within a check too."""
    blueprint = Blueprint(name, __name__)

    @blueprint.url_value_preprocessor
    def find(endpoint: str | None, values: dict[str, Any] | None) -> None:
        if values and "check" in values:
            g.check = kept_check(site().root, values.pop("check")) or abort(404)

    @blueprint.url_defaults
    def fill(endpoint: str, values: dict[str, Any]) -> None:
        if "check" in g:
            values.setdefault("check", check().name)

    def route(rule: str, method: str = "GET") -> Callable[[Screen], Screen]:
        def register(screen: Screen) -> Screen:
            for prefix in ("", "/check/<check>"):
                blueprint.add_url_rule(prefix + rule, view_func=screen, methods=[method])
            return screen

        return register

    return blueprint, route


def shown_folder() -> Path:
    """Return the working folder of this screen. A sample has its own."""
    return check().folder if "check" in g else site().root


def here(**changes: object) -> str:
    """This screen's address, with some of its query changed."""
    if request.endpoint is None or request.method != "GET":
        return returning()
    query = {**request.args.to_dict(), "said": None, **changes}
    own = {key: value for key, value in query.items() if value and key.isalnum() and key != "check"}
    values: dict[str, Any] = {**own, **(request.view_args or {}), "endpoint": request.endpoint}
    if "check" not in g and request.path.startswith("/check/"):
        return url_for("start.show")
    return url_for(**values)


def returning(field: str = "back") -> str:
    """The screen that a form came from. It is always one of ours."""
    own = request.script_root + "/"
    referrer = (request.referrer or "").removeprefix(request.host_url.rstrip("/"))
    named = (request.form.get(field, ""), request.form.get("back", ""), referrer)
    return next((path for path in named if path.startswith(own) and path.isprintable()), own)


def told() -> Notice:
    """Return what this page opens with."""
    return site().notices.get(request.args.get("said", "")) or Notice(())


def passing_on(address: str, source: str) -> str:
    """Return an address whose page opens with what the page at `source` would have."""
    token = _SAID.search(source)
    notice = site().notices.get(token[1]) if token else None
    return telling(address, *notice.messages, is_fault=notice.is_fault) if notice else address


def telling(address: str, *said: Message, is_fault: bool = False, undo: str = "") -> str:
    """An address whose page opens with these words."""
    if not said:
        return address
    path, mark, fragment = address.partition("#")
    path = _SAID.sub("", path).rstrip("?&")
    token = site().note(Notice(said, is_fault, undo, request.form.to_dict(flat=False) if is_fault else {}))
    return f"{path}{'&' if '?' in path else '?'}said={token}{mark}{fragment}"


def go(address: str, *said: Message, is_fault: bool = False, undo: str = "") -> Response:
    return redirect(telling(address, *said, is_fault=is_fault, undo=undo), 303)


def clerk(function: Callable[Concatenate[Context, P], T], *args: P.args, **named: P.kwargs) -> T:
    """Runs a short job in another process, and waits for it."""
    return site().clerk().ask(site().lang, function, *args, **named)


def ask(function: Callable[Concatenate[Context, P], T], *args: P.args, **named: P.kwargs) -> T:
    """Puts a question to the process that holds the check's results. Without one, the check is run first."""
    name, served = check().name, site()
    worker, job = served.holder(name), served.jobs.get(name)
    if worker and not served.is_running(name) and not worker.ask(served.lang, is_superseded):
        return worker.ask(served.lang, function, *args, **named)
    if request.method == "POST":
        check().require_open()
        raise ReconcileError(msg("page.busy" if served.is_running(name) else "page.results-gone"))
    if not served.is_running(name) and not (job and job.is_check and job.state != "done"):
        run_check(passing_on(here(), request.full_path))
    raise Elsewhere(url_for("job.show"))


def start(
    title: Message,
    then: str,
    function: Callable[Concatenate[Context, P], object],
    *args: P.args,
    **_: P.kwargs,
) -> Response:
    """Starts a long job in a process of its own. The page shows its progress, and `then` when it is done."""
    site().start(check().name, Job(title, then, returning(), is_check=False), function, *args)
    return go(url_for("job.show"))


def run_check(then: str, *said: Message) -> Response:
    job = Job(msg("page.job-check"), telling(then, *said), then, is_check=True)
    site().start(check().name, job, check_and_hold, check())
    return go(url_for("job.show"))


def _inputs() -> tuple[object, ...]:
    return check().record(), check().inputs_now()


def run_if_changed(then: str, *said: Message) -> Response:
    """Run the check again and say this, unless nothing has changed since `require_open`."""
    return go(then, msg("page.unchanged")) if _inputs() == g.inputs else run_check(then, *said)


def after_change(then: str, *said: Message) -> Response:
    """Run the screen's check again, if it has one."""
    return run_check(then, *said) if "check" in g else go(then, *said)


def progress_of(job: Job | None) -> dict[str, object]:
    if job is None or job.state != "running":
        return {"running": False}
    stage = say("page.stopping" if job.stop.is_set() else job.stage, site().lang)
    elapsed = say("page.seconds", site().lang, count=int(time.monotonic() - job.began))
    return {"running": True, "stage": stage, "percent": job.percent, "elapsed": elapsed}


def require_idle() -> None:
    """Before a change that the check must be run again for."""
    if site().is_running(check().name):
        raise ReconcileError(msg("page.busy"))


def require_open() -> None:
    """Before a change to what the check reads."""
    require_idle()
    check().require_open()
    g.inputs = _inputs()


@contextmanager
def uploads(folder: Path, only_one: bool = False) -> Iterator[list[Path]]:
    """The form's files, waiting in the folder to be tried."""
    sent = [file for file in request.files.getlist("files") if file.filename]
    if not sent:
        raise ReconcileError(msg("page.no-file"))
    if only_one and len(sent) > 1:
        raise ReconcileError(msg("page.one-file"))
    with staging(folder) as place:
        yield [stage(place, file.filename or "", file.stream) for file in sent]


def download(path: Path) -> Response:
    if not inside(site().root, path).is_file():
        raise ReconcileError(msg("file.not-found", file=path.name))
    return send_file(path, as_attachment=True, conditional=False)


def download_filed(filing: Filing, name: str, saved_as: str = "") -> Response:
    return send_file(BytesIO(filing.read(name)), as_attachment=True, download_name=saved_as or name)
