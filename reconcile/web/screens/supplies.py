"""Supplies: confirm the draft of the contract list, change its rows, and name its columns."""

from flask import abort, render_template, request, url_for
from werkzeug import Response

from reconcile.core.answers import SupplyRow
from reconcile.intake.bills.contracts import CONTRACTS, OUR_NOTES
from reconcile.intake.tables.headers import IGNORE
from reconcile.jobs.desk.checks import kept_check
from reconcile.jobs.desk.supplies import list_of
from reconcile.web.frame import (
    Tab,
    ask,
    check,
    check_screen,
    clerk,
    download,
    go,
    require_open,
    returning,
    run_check,
    run_if_changed,
    site,
    told,
    uploads,
)
from reconcile.web.views import mending, supplies

blueprint = check_screen("supplies")
TABS = [Tab(105, "supplies.show", "supplies.tab")]
_NAMED = [key for key in CONTRACTS.by_key if key not in OUR_NOTES]


@blueprint.before_request
def _one_change_at_a_time() -> None:
    if request.method == "POST":
        require_open()


@blueprint.get("/supplies")
def show() -> str:
    page = max(request.args.get("page", 1, type=int), 1)
    view = ask(supplies.view, request.args.get("q", ""), page)
    return render_template("list_rows.html", view=view, page=page)


@blueprint.post("/supplies")
def change() -> Response:
    form = request.form
    match form["way"]:
        case "confirm":
            said = ask(supplies.confirm, form["stamp"])
        case "assign":
            typed = {key: " ".join(form[key].split()) for key in ("utility", "tariff", "department")}
            said = ask(supplies.assign, form.getlist("line"), form["known"], SupplyRow(**typed))
        case "take-back":
            said = ask(supplies.take_back, form.getlist("line"))
        case _:
            abort(400)
    return run_if_changed(returning("next"), said)


@blueprint.get("/supplies/row/<line>")
def one(line: str) -> str:
    found, tariffs, names = ask(supplies.one, line)
    return render_template("list_row.html", line=found, tariffs=tariffs, names=names, keys=supplies.EDITED)


@blueprint.post("/supplies/row/<line>")
def edit(line: str) -> Response:
    return run_if_changed(url_for(".show"), ask(supplies.edit, line, request.form.to_dict()))


@blueprint.get("/supplies/file")
def file() -> Response:
    return download(list_of(check().folder)[0])


@blueprint.post("/supplies/file")
def replace() -> Response:
    with uploads(check().folder, only_one=True) as files:
        return run_check(url_for(".show"), *clerk(mending.set_contracts, check().folder, files))


@blueprint.get("/supplies/columns")
def columns() -> str:
    export = request.args.get("file", "")
    sheets = clerk(supplies.columns, check(), export)
    sent = dict(zip(*(told().typed.get(name, ()) for name in ("header", "field")), strict=False))
    return render_template(
        "list_columns.html", sent=sent, sheets=sheets, export=export, schema=CONTRACTS, keys=_NAMED
    )


@blueprint.post("/supplies/columns")
def name_columns() -> Response:
    form = request.form
    headers = zip(*map(form.getlist, ("header", "was", "field")), strict=False)
    named = [(header, key) for header, was, key in headers if key != was]
    if any(key not in ("", IGNORE, *_NAMED) for _, key in named):
        abort(400)
    said = clerk(supplies.name_columns, check(), form["file"], named)
    if kept_check(site().root, check().name) is None:
        return go(url_for("start.show"), *said)  # The list was its only file.
    return run_if_changed(url_for(".show"), *said)
