"""Close: what still blocks the month, and then its workbook and papers."""

from flask import abort, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reconcile.core.messages import ReconcileError, msg
from reconcile.core.roles import ROLES
from reconcile.folder.filings import REPORT, Filing, Reopening
from reconcile.folder.settings import SETTINGS_FILE
from reconcile.folder.settings_editor import remember_sender
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.desk.checks import next_check
from reconcile.jobs.desk.preferences import remember
from reconcile.web.frame import (
    Tab,
    ask,
    check,
    check_screen,
    download,
    download_filed,
    go,
    here,
    passing_on,
    require_idle,
    require_open,
    run_check,
    run_if_changed,
    site,
)
from reconcile.web.site import Job
from reconcile.web.views import finish

blueprint = check_screen("finish")
TABS = [Tab(50, "finish.show", "tab-close")]


def _filings() -> tuple[Filing | None, list[Reopening]]:
    """Return the month's filing in force, if it is closed, and its reopenings."""
    if (month := check().record().reading_month) is None:
        return None, []
    state = WorkingFolder(check().folder).month(month)
    return state.filing, [filing.reopening for filing in state.filings if filing.reopening]


@blueprint.get("/close")
def show() -> ResponseReturnValue:
    filing, reopenings = _filings()
    if filing:
        closed = finish.closed_view(check(), filing, site().lang)
        return render_template("closed.html", view=closed, reopenings=reopenings)
    view = ask(finish.view)
    if view.has_old_papers and "written" not in request.args:
        return run_check(passing_on(here(written=1), request.full_path))
    return render_template(
        "finish.html", view=view, roles=ROLES, record=check().record(), reopenings=reopenings
    )


@blueprint.post("/close")
def close() -> Response:
    require_open()
    # Nobody signs for results that they have not seen.
    if ask(finish.view).is_outdated:
        raise ReconcileError(msg("page.outdated"))
    remember(check().folder, name=request.form["by"])
    job = Job(msg("page.job-close"), url_for(".show"), url_for(".show"), is_check=True)
    site().start(check().name, job, finish.close_and_hold, check(), request.form["by"])
    return go(url_for("job.show"))


@blueprint.post("/months")
def choose_months() -> Response:
    """Check the files' months one at a time, or again as one."""
    require_open()
    whole = [] if "together" in request.form else ask(finish.months).whole
    check().save(check().record().one_by_one(whole))
    return run_if_changed(url_for("results.show"))


@blueprint.post("/next")
def next_month() -> Response:
    if not check().record().later:
        abort(400)
    return go(url_for("results.show", check=next_check(check()).name))


@blueprint.post("/reopen")
def reopen() -> Response:
    require_idle()
    month = check().record().reading_month or abort(400)
    WorkingFolder(check().folder).reopen(month, request.form["reason"], request.form["by"].strip())
    remember(check().folder, name=request.form["by"])
    site().jobs.pop(check().name, None)  # A failure to show the filing says nothing of the open month.
    return go(url_for(".show"), msg("page.reopened", month=month))


@blueprint.post("/papers")
def papers() -> Response:
    require_open()
    role = request.form.get("role", "")
    if role not in ("", *ROLES):
        abort(400)
    if "sender" in request.form:
        remember_sender(check().folder / SETTINGS_FILE, request.form["sender"], request.form["registration"])
    check().change(role=role, annotate="annotate" in request.form)
    return run_check(url_for(".show"))


@blueprint.post("/role")
def choose_role() -> Response:
    """The decisions are worded for a side, so the findings ask for it before any is made."""
    require_open()
    if (role := request.form.get("role")) not in ROLES:
        abort(400)
    remember(check().folder, name=request.form.get("by", ""))
    check().change(role=role)
    return run_check(url_for("findings.index"))


@blueprint.get("/files/<name>")
def file(name: str) -> Response:
    """A closed month's is the filed one. Any other is written again first, if a decision came after it."""
    if filing := _filings()[0]:
        if name not in (files := finish.filed_files(filing, site().lang)):
            raise ReconcileError(msg("file.not-found", file=name))
        return download_filed(filing, files[name][0], name)
    path, is_current = ask(finish.file_named, name)
    if path is None:
        raise ReconcileError(msg("file.not-found", file=name))
    if is_current or "written" in request.args:
        return download(path)
    return run_check(url_for(".show", fetch=name))


@blueprint.get("/filed")
def filed() -> Response:
    return download_filed(_filings()[0] or abort(404), REPORT)
