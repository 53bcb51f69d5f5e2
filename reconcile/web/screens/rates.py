"""Rates: utilities down and months across. A cell is where one types, pastes, ticks or withdraws."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from flask import abort, g, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.months import Month
from reconcile.folder.settings import SETTINGS_FILE
from reconcile.folder.settings_editor import remember_readings
from reconcile.intake.tables import dates
from reconcile.jobs.desk.pasted import Pasted
from reconcile.jobs.desk.proposals import withdraw_file
from reconcile.jobs.inputs import option_value
from reconcile.rating.assumptions import READINGS
from reconcile.web.frame import (
    Elsewhere,
    Tab,
    after_change,
    clerk,
    folder_screen,
    go,
    here,
    require_open,
    returning,
    shown_folder,
    site,
    uploads,
)
from reconcile.web.screens.preview import offer
from reconcile.web.site import Job
from reconcile.web.views import note_questions, rates
from reconcile.web.worker import Context

P = ParamSpec("P")
T = TypeVar("T")
blueprint, route = folder_screen("rates")
TABS = [Tab(25, "rates.show", "grid.title")]
# Trade statistics are vouched for check by check.
_READINGS = {name: values for name, values in READINGS.items() if name != "statistics"}


@blueprint.before_request
def _one_change_at_a_time() -> None:
    if request.method == "POST" and "check" in g:
        require_open()


def _surveyed(
    function: Callable[Concatenate[Context, rates.Scope, P], T | None], *args: P.args, **named: P.kwargs
) -> T:
    """Ask for a view. Bills whose rates have changed since they were last checked are looked at first."""
    scope = rates.Scope(shown_folder(), g.get("check"), is_whole="all" in request.args)
    if (found := clerk(function, scope, *args, **named)) is not None:
        return found
    name = f"survey-{scope.folder.name}"
    if not site().is_running(name):
        then = request.script_root + request.full_path.rstrip("?") if request.method == "GET" else returning()
        job = Job(msg("grid.job-survey"), then, url_for("start.show"), is_check=False)
        site().start(name, job, rates.survey, scope)
    raise Elsewhere(url_for("preview.waiting", name=name))


def _month() -> Month:
    found: Month | None = option_value(
        msg("head.month").text(site().lang), request.args.get("month"), dates.month
    )
    return found or abort(404)


def _screen(view: rates.RatesView | rates.CellView, faults: tuple[Message, ...] = ()) -> str:
    shown = {
        "view": view,
        "faults": faults,
        "readings": _READINGS,
        "questions": note_questions.once_each(view.questions),
    }
    if isinstance(view, rates.RatesView):
        return render_template("rates.html", **shown)
    about = {"utility": request.args.get("utility", ""), "month": _month()}
    return render_template("rates_cell.html", spare_rows=rates.SPARE_ROWS, **shown, **about)


def _view() -> rates.RatesView | rates.CellView:
    if "month" in request.args:
        return _surveyed(rates.cell, request.args.get("utility", ""), _month())
    return _surveyed(rates.view)


@route("/rates")
def show() -> str:
    return _screen(_view())


@route("/rates", "POST")
def supply() -> ResponseReturnValue:
    """What is refused comes back as it was typed."""
    form, folder, view, pasted = request.form.to_dict(), shown_folder(), _view(), None
    try:
        match form.get("way"), view:
            case "figures", _:
                proposal = clerk(rates.type_figures, folder, view.figures, form)
            case "ticks", rates.CellView(contracts=contracts):
                proposal = clerk(rates.tick, folder, contracts, form)
            case "paste", _:
                pasted = Pasted(**{key: form.get(key, "") for key in Pasted._fields})
                proposal = clerk(rates.paste, folder, pasted)
            case "withdraw", _:
                proposal = clerk(rates.withdraw, folder, form.get("entry", ""))
            case _:
                abort(400)
        return offer(proposal, then=url_for(".show"), back=here(), pasted=pasted)
    except ReconcileError as error:
        return _screen(view, causes_of(error)), 400


@route("/rates/files", "POST")
def add() -> Response:
    with uploads(shown_folder()) as files:
        proposal, unused = clerk(rates.drop, shown_folder(), files)
    return offer(proposal, *unused, then=returning(), back=returning())


@route("/rates/note", "POST")
def note() -> Response:
    if "answer" in request.form:
        return after_change(
            returning(), clerk(note_questions.take_back, shown_folder(), request.form["answer"])
        )
    return after_change(returning(), clerk(note_questions.answer, shown_folder(), request.form.to_dict()))


@route("/rates/readings", "POST")
def choose_readings() -> Response:
    chosen = {name: request.form[name] for name in _READINGS if name in request.form}
    if remember_readings(shown_folder() / SETTINGS_FILE, chosen, site().lang):
        return after_change(returning(), msg("onnote.readings-saved"))
    return go(returning(), msg("onnote.readings-same"))


@route("/rates/withdraw", "POST")
def withdraw() -> Response:
    return after_change(returning(), withdraw_file(shown_folder(), request.form["file"]))
