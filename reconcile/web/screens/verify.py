"""Verify: are the closed months as they were filed, and do they still give the same results?"""

import re
from io import BytesIO

from flask import abort, render_template, request, send_file, url_for
from werkzeug import Response

from reconcile.core.messages import msg, say
from reconcile.folder.working import WorkingFolder
from reconcile.web.frame import folder_screen, go, shown_folder, site
from reconcile.web.site import Job
from reconcile.web.views import verify

blueprint, route = folder_screen("verify")
_TITLE = msg("page.job-verify")


def _job() -> str:
    return f"verify-{shown_folder().name}"


@route("/verify")
def show() -> str:
    # An earlier answer would vouch for files that may have changed since.
    view = site().results.get((_job(), _TITLE.key)) if "done" in request.args else None
    return render_template("verify.html", view=view, months=WorkingFolder(shown_folder()).filed_months())


@route("/verify/record")
def record() -> Response:
    if not isinstance(view := site().results.get((_job(), _TITLE.key)), verify.VerifyView):
        return go(url_for(".show"))
    name = say("page.verify-file", site().lang, time=f"{view.at:%Y%m%d-%H%M%S}")
    return send_file(BytesIO(verify.as_csv(view, site().lang)), as_attachment=True, download_name=name)


@route("/verify", "POST")
def run() -> Response:
    if not re.fullmatch(r"(\d{4}-\d\d)?", month := request.form["month"]):
        abort(400)
    if not site().is_running(_job()):
        site().forget(_job())
    job = Job(_TITLE, url_for(".show", done=1), url_for(".show"), is_check=False)
    site().start(_job(), job, verify.verified, shown_folder(), month)
    return go(url_for("preview.waiting", name=_job()))
