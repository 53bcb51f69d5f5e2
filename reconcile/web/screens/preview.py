"""Rates are seen before they count: as they were read, and with the bills that they prove or contradict."""

import secrets
from copy import copy

from flask import abort, g, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.jobs.desk.drops import Dropped
from reconcile.jobs.desk.pasted import Pasted
from reconcile.jobs.desk.proposals import Proposal
from reconcile.web.frame import (
    after_change,
    clerk,
    folder_screen,
    go,
    progress_of,
    require_idle,
    returning,
    site,
    telling,
)
from reconcile.web.site import Job, Offer
from reconcile.web.views import note_questions, preview

blueprint, route = folder_screen("preview")


def offer(
    proposal: Proposal,
    *said: Message,
    then: str,
    back: str,
    pasted: Pasted | None = None,
    has_new_bills: bool = False,
) -> Response:
    """Show its preview. `then` follows a save, and `back` a cancel."""
    name = secrets.token_hex(8)
    site().offers[name] = Offer(proposal, then, back, said, pasted, has_new_bills)
    return _try(name)


def after_drop(dropped: Dropped, then: str) -> Response:
    """Check the bills that were dropped, once any rates that came with them have been seen."""
    if dropped.proposal is None:
        return after_change(then, *dropped.said)
    has_bills = dropped.check is not None
    return offer(dropped.proposal, *dropped.said, then=then, back=returning(), has_new_bills=has_bills)


def _try(name: str, *said: Message) -> Response:
    then = telling(url_for("preview.show", name=name), *said)
    job = Job(msg("grid.job-preview"), then, then, is_check=False)
    site().start(name, job, preview.preview, _offer(name).proposal)
    return go(url_for("preview.waiting", name=name))


def _offer(name: str) -> Offer:
    if (found := site().offers.get(name)) is None:
        raise ReconcileError(msg("grid.preview-gone"))
    return found


def _shown(name: str) -> preview.Preview:
    shown = site().jobs[name].result
    return shown if isinstance(shown, preview.Preview) else abort(400)


@route("/rates/working/<name>")
def waiting(name: str) -> ResponseReturnValue:
    # A copy, since the job may end while its screen is being made.
    job = copy(site().jobs.get(name))
    if job is None or job.state == "done":
        return go(job.then if job else url_for("rates.show"))
    return render_template("rates_job.html", job=job, name=name)


@route("/rates/progress/<name>")
def progress(name: str) -> dict[str, object]:
    return progress_of(site().jobs.get(name))


@route("/rates/preview/<name>")
def show(name: str) -> ResponseReturnValue:
    offered, job = _offer(name), site().jobs[name]
    if job.state != "done":
        return go(url_for(".waiting", name=name))
    is_refused = isinstance(job.result, preview.Refused)
    return render_template("preview.html", view=job.result, is_refused=is_refused, offer=offered, name=name)


@route("/rates/preview/<name>/column", "POST")
def column(name: str) -> Response:
    offered = _offer(name)
    clerk(preview.choose_column, offered.proposal, offered.pasted, request.form["column"])
    return _try(name)


@route("/rates/preview/<name>/note", "POST")
def note(name: str) -> Response:
    return _try(name, clerk(note_questions.answer, _offer(name).proposal.folder, request.form.to_dict()))


@route("/rates/preview/<name>/replace", "POST")
def replace(name: str) -> Response:
    """Try it again in place of the notices that it contradicts."""
    offered, proposal = _offer(name), _offer(name).proposal
    instead = proposal._replace(withdrawing=(*proposal.withdrawing, *_shown(name).rivals))
    site().offers[name] = offered._replace(proposal=instead)
    return _try(name)


@route("/rates/preview/<name>/save", "POST")
def save(name: str) -> Response:
    offered, shown = _offer(name), _shown(name)
    if "check" in g:
        require_idle()
    if (said := clerk(preview.save, offered.proposal, shown)) is None:
        return _try(name, msg("grid.changed-meanwhile"))
    site().forget(name)
    return after_change(offered.then, *offered.said, *said)


@route("/rates/preview/<name>/cancel", "POST")
def cancel(name: str) -> Response:
    offered, job = site().offers.get(name), site().jobs.get(name)
    if job:
        job.stop.set()
    if offered is None:
        return go(job.back if job else url_for("start.show"))
    offered.proposal.cancel()
    site().forget(name)
    said = (*offered.said, msg("grid.cancelled"))
    return after_change(offered.then, *said) if offered.has_new_bills else go(offered.back, *said)
