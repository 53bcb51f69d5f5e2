"""Answers given: what the mapping says of which files, and the files left out. Each can be taken back."""

from flask import render_template, request, url_for
from werkzeug import Response

from reconcile.core.messages import msg
from reconcile.jobs.desk.years import answered_years, take_back_year
from reconcile.web.frame import Tab, check, check_screen, clerk, require_open, run_if_changed
from reconcile.web.views import answering

blueprint = check_screen("answered")
TABS = [Tab(108, "answered.show", "answer.tab")]


@blueprint.get("/answered")
def show() -> str:
    (rows, titles), record = clerk(answering.view, check()), check().record()
    return render_template(
        "answered.html",
        rows=rows,
        tariff=titles.get(record.options["tariff"], record.options["tariff"]),
        titles=titles,
        years=answered_years(check()),
        left_out=record.left_out,
    )


@blueprint.post("/answered")
def withdraw() -> Response:
    require_open()
    if "row" in request.form:
        clerk(answering.withdraw, check(), request.form["row"])
    elif "year" in request.form:
        take_back_year(check(), request.form["year"])
    else:
        check().change(tariff="")
    return run_if_changed(url_for(".show"), msg("answer.taken-back"))
