"""Master: drop a billing system's rates, and see where they differ from the tariffs. The file is not kept."""

from io import BytesIO

from flask import Blueprint, abort, render_template, send_file, url_for
from werkzeug import Response

from reconcile.core.messages import ReconcileError, msg, say
from reconcile.report.text.master import HEADS
from reconcile.web.frame import clerk, go, site, uploads
from reconcile.web.views import master

blueprint = Blueprint("master", __name__, url_prefix="/master")
_LATEST = ("", "master.title")


@blueprint.get("/")
def show() -> str:
    return render_template("master_diff.html", view=site().results.get(_LATEST), heads=HEADS)


@blueprint.post("/")
def compare() -> Response:
    # A file that is refused must not be shown beside the verdict on the one before it.
    site().results.pop(_LATEST, None)
    with uploads(site().root) as files:
        if len(files) > 1:
            raise ReconcileError(msg("master.one-file"))
        site().results[_LATEST] = clerk(master.compared, site().root, files[0])
    return go(url_for(".show"))


@blueprint.get("/differences")
def download() -> Response:
    view = site().results.get(_LATEST)
    if not isinstance(view, master.MasterView):
        abort(404)
    name = say("master.csv-name", site().lang)
    return send_file(BytesIO(view.csv[site().lang]), as_attachment=True, download_name=name)
