"""A job's progress, and how it ended if it did not end well."""

from copy import copy

from flask import render_template, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reconcile.core.messages import msg
from reconcile.jobs.desk.proposals import rate_files
from reconcile.web.frame import (
    check,
    check_screen,
    go,
    passing_on,
    progress_of,
    require_idle,
    returning,
    run_check,
    site,
)

blueprint = check_screen("job")


@blueprint.get("/working")
def show() -> ResponseReturnValue:
    # A copy, since the job may end while its screen is being made.
    job = copy(site().jobs.get(check().name))
    if job and job.needs_answer and job.then.partition("?")[0] == url_for("results.show"):
        return go(passing_on(url_for("mend.show"), job.then))
    if job is None or job.state == "done":
        return go(job.then if job else url_for("results.show"))
    if job.has_only_the_filing and check().filing():
        return go(url_for("results.show"))
    if job.places_to_name:
        return go(passing_on(url_for("columns.show"), job.then))
    # A file that stops every run can be withdrawn from here, since no other screen will open.
    named = " ".join(fault.text("en") for fault in job.faults)
    supplied = [*rate_files(check().folder), *check().record().added_files] if named and job.is_check else []
    return render_template(
        "job.html",
        job=job,
        has_results=bool(site().holder(check().name)),
        supplied=[name for name in supplied if name.rpartition("/")[2] in named],
    )


@blueprint.get("/progress")
def progress() -> dict[str, object]:
    return progress_of(site().jobs.get(check().name))


@blueprint.post("/cancel")
def cancel() -> Response:
    if job := site().jobs.get(check().name):
        job.stop.set()
    return go(url_for(".show"))


@blueprint.post("/unlist")
def unlist() -> Response:
    require_idle()
    check().unlist()
    return go(url_for("start.show"), msg("page.unlisted", folder=check().path.name))


@blueprint.post("/run")
def run() -> Response:
    return run_check(returning())
