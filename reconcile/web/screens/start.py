"""Start: drop files or try the sample, and see the folder's months."""

from flask import Blueprint, abort, g, render_template, request, send_from_directory, url_for
from werkzeug import Response

from reconcile.core.messages import LANGUAGES
from reconcile.folder.filings import REPORT
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.desk.checks import SAMPLES
from reconcile.jobs.desk.preferences import remember
from reconcile.web import application
from reconcile.web.frame import clerk, download_filed, go, returning, site, uploads
from reconcile.web.screens.preview import after_drop
from reconcile.web.views import start

blueprint = Blueprint("start", __name__)


@blueprint.get("/")
def show() -> str:
    return render_template("start.html", listed=start.months_in(site().root), samples=SAMPLES)


@blueprint.post("/drop")
def drop() -> Response:
    with uploads(site().root) as files:
        dropped = clerk(start.drop_new, site().root, files)
    if dropped.check:
        g.check = dropped.check
        if dropped.proposal is None and [said.key for said in dropped.said] == ["desk.known"] * len(files):
            return go(url_for("results.show"), *dropped.said)
    return after_drop(dropped, url_for("results.show" if dropped.check else ".show"))


@blueprint.post("/sample")
def sample() -> Response:
    name = request.form["name"] if request.form["name"] in SAMPLES else abort(400)
    return go(url_for("results.show", check=clerk(start.sample, site().root, name).name))


@blueprint.get("/closed/<month>")
def filed(month: str) -> Response:
    folder = WorkingFolder(site().root)
    filings = [
        filing
        for each in folder.filed_months()
        if str(each) == month
        for filing in folder.month(each).filings
    ]
    return download_filed(filings[-1], REPORT) if filings else abort(404)


@blueprint.post("/language")
def language() -> Response:
    site().lang = request.form["lang"] if request.form["lang"] in LANGUAGES else abort(400)
    remember(site().root, lang=site().lang)
    return go(returning())


@blueprint.get("/manual/<path:name>")
def manual(name: str) -> Response:
    return send_from_directory(application.MANUAL, name)
