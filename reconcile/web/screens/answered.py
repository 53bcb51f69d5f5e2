"""Answers given: what the mapping says of which files, and the files left out. Each can be taken back."""

from flask import render_template, request, url_for
from werkzeug import Response

from reconcile.core.messages import msg
from reconcile.intake.bills.mapping import COLUMNS
from reconcile.web.frame import Tab, check, check_screen, clerk, require_open, run_check
from reconcile.web.views import answering

blueprint = check_screen("answered")
TABS = [Tab(108, "answered.show", "answer.tab")]


@blueprint.get("/answered")
def show() -> str:
    rows, record = clerk(answering.given, check()), check().record()
    return render_template(
        "answered.html", rows=rows, tariff=record.options["tariff"], left_out=record.left_out, columns=COLUMNS
    )


@blueprint.post("/answered")
def withdraw() -> Response:
    require_open()
    if "row" in request.form:
        clerk(answering.withdraw, check(), request.form["row"])
    else:
        check().change(tariff="")
    return run_check(url_for(".show"), msg("answer.taken-back"))
