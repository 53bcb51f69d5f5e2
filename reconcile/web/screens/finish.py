"""Close: what still blocks the month, and then its workbook and papers."""

from flask import abort, render_template, request, url_for
from werkzeug import Response

from reconcile.core.messages import ReconcileError, msg
from reconcile.core.roles import ROLES
from reconcile.folder.drafts import current_user
from reconcile.folder.filings import REPORT, Filing, Reopening
from reconcile.folder.settings import SETTINGS_FILE
from reconcile.folder.settings_editor import remember_sender
from reconcile.folder.working import WorkingFolder
from reconcile.web.frame import (
    Tab,
    ask,
    check,
    check_screen,
    download,
    download_filed,
    go,
    require_idle,
    require_open,
    run_check,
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
def show() -> str:
    filing, reopenings = _filings()
    shared = {"reopenings": reopenings, "user": current_user()}
    if filing:
        return render_template("closed.html", view=finish.closed_view(check(), filing, site().lang), **shared)
    return render_template(
        "finish.html", view=ask(finish.view), roles=ROLES, record=check().record(), **shared
    )


@blueprint.post("/close")
def close() -> Response:
    require_open()
    # Nobody signs for results that they have not seen.
    if ask(finish.view).is_outdated:
        raise ReconcileError(msg("page.outdated"))
    job = Job(msg("page.job-close"), url_for(".show"), url_for(".show"), is_check=True)
    site().start(check().name, job, finish.close_and_hold, check(), request.form["by"])
    return go(url_for("job.show"))


@blueprint.post("/reopen")
def reopen() -> Response:
    require_idle()
    month = check().record().reading_month or abort(400)
    filing = WorkingFolder(check().folder).reopen(month, request.form["reason"], request.form["by"].strip())
    site().jobs.pop(check().name, None)  # A failure to show the filing says nothing of the open month.
    place = filing.path.relative_to(check().folder).as_posix()
    return go(url_for(".show"), msg("closing.reopened", month=month, folder=place))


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
