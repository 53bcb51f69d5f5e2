"""Settle: drop a contract year's 補償料, and see them checked or worked out. The file is not kept."""

from io import BytesIO
from pathlib import Path

from flask import Blueprint, abort, render_template, request, send_file, url_for
from werkzeug import Response

from reconcile.core.messages import say
from reconcile.core.shipped import shipped
from reconcile.web.frame import clerk, go, site, uploads
from reconcile.web.views import mending, settle

blueprint = Blueprint("settle", __name__, url_prefix="/settle")
_LATEST = ("", "page.settle-title")


@blueprint.get("/")
def show() -> str:
    return render_template("settlements.html", view=site().results.get(_LATEST))


@blueprint.post("/")
def run() -> Response:
    # A file that is refused must not be shown beside the verdict on the one before it.
    site().results.pop(_LATEST, None)
    if "sample" in request.form:
        site().results[_LATEST] = clerk(settle.settled, site().root, shipped("samples") / "settlements.xlsx")
    else:
        with uploads(site().root, only_one=True) as [file]:
            site().results[_LATEST] = clerk(settle.settled, site().root, file)
    return go(url_for(".show"))


@blueprint.get("/report")
def report() -> Response:
    if not isinstance(view := site().results.get(_LATEST), settle.SettleView):
        abort(404)
    name = say("template.report-name", site().lang, stem=Path(view.file).stem)
    return send_file(BytesIO(view.workbook), as_attachment=True, download_name=name)


@blueprint.get("/form")
def form() -> Response:
    content = clerk(mending.blank_form, site().root, "settlements")
    return send_file(
        BytesIO(content), as_attachment=True, download_name=say("page.settle-form-name", site().lang)
    )
