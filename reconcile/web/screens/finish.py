"""Close: what still blocks the month, and then its workbook and papers."""

from flask import abort, render_template, request, url_for
from werkzeug import Response

from reconcile.core.messages import ReconcileError, msg
from reconcile.core.roles import ROLES
from reconcile.folder.filings import REPORT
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
    run_check,
    site,
)
from reconcile.web.site import Job
from reconcile.web.views import finish

blueprint = check_screen("finish")
TABS = [Tab(50, "finish.show", "tab-close")]


@blueprint.get("/close")
def show() -> str:
    return render_template("finish.html", view=ask(finish.view), roles=ROLES, record=check().record())


@blueprint.post("/close")
def close() -> Response:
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
    place = filing.path.relative_to(check().folder).as_posix()
    return go(url_for(".show"), msg("closing.reopened", month=month, folder=place))


@blueprint.post("/papers")
def papers() -> Response:
    require_idle()
    role = request.form.get("role", "")
    check().change(role=role if role in ("", *ROLES) else abort(400), annotate="annotate" in request.form)
    return run_check(url_for(".show"))


@blueprint.get("/files/<name>")
def file(name: str) -> Response:
    """One that was written before the latest decision is written again first."""
    path, is_current = ask(finish.file_named, name)
    if path is None:
        raise ReconcileError(msg("file.not-found", file=name))
    if is_current or "written" in request.args:
        return download(path)
    return run_check(url_for(".show", fetch=name))


@blueprint.get("/filed")
def filed() -> Response:
    month = check().record().reading_month or abort(404)
    return download_filed(WorkingFolder(check().folder).month(month).filing or abort(404), REPORT)
