"""Files and columns: what a check reads, and what each column and code is."""

from flask import abort, render_template, request, url_for
from werkzeug import Response

from reconcile.core.answers import MappingRow
from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.bills.columns import EXPORT, SHARED_AMOUNTS
from reconcile.intake.tables.headers import IGNORE, OTHER_CHARGE, OTHER_DISCOUNT
from reconcile.web.frame import (
    Tab,
    check,
    check_screen,
    clerk,
    go,
    require_open,
    run_check,
    run_if_changed,
    site,
    uploads,
)
from reconcile.web.screens.preview import after_drop
from reconcile.web.views import columns, documents
from reconcile.web.views.refused import places_to_name

blueprint = check_screen("columns")
TABS = [Tab(10, "columns.show", "tab-columns")]
_USUAL = (
    *("customer_id", "customer_name", "site", "utility", "tariff", "period_start", "period_end"),
    *("previous_reading_date", "reading_date", "billing_month", "usage", "total"),
)
_SPECIAL = (OTHER_CHARGE, OTHER_DISCOUNT, IGNORE)


@blueprint.get("/columns")
def show() -> str:
    job = site().jobs.get(check().name)
    view = clerk(columns.view, check(), request.args.get("file"), job.places_to_name if job else [])
    faults = job.faults if job and job.places_to_name else ()
    return render_template(
        "columns.html",
        view=view,
        read=clerk(documents.overview, check()) if view.file in view.documents else None,
        unread={*view.stuck, *(each.file for each in job.refused)} if job else (),
        stopped_by=[f for f in faults if not places_to_name([f]) and f not in view.faults],
        left_out=check().record().left_out,
        schema=EXPORT,
        usual=_USUAL,
        others=[key for key in EXPORT.by_key if key not in (*_USUAL, SHARED_AMOUNTS)],
        special=_SPECIAL,
    )


@blueprint.post("/columns")
def save() -> Response:
    require_open()
    form = request.form
    headers = zip(*map(form.getlist, ("header", "was", "field")), strict=False)
    codes = zip(*map(form.getlist, ("code", "code-field", "code-was", "meaning")), strict=False)
    # A column that is no longer chosen would else be read by its usual name again.
    said = [
        MappingRow("column", header, key or ("" if was == IGNORE else IGNORE))
        for header, was, key in headers
        if key != was
    ]
    said += [
        MappingRow("value", code, key, now.strip()) for code, key, was, now in codes if now.strip() != was
    ]
    said += [
        MappingRow("constant", "", key, form[key].strip())
        for key in ("utility", "tariff")
        if form.get(key, "").strip() != form.get(f"{key}-was", "")
    ]
    if any(row.field not in ("", *_SPECIAL, *EXPORT.by_key) for row in said):
        abort(400)
    chosen = [key for key in form.getlist("field") if key in EXPORT.by_key]
    if twice := next((key for key in chosen if chosen.count(key) > 1), None):
        raise ReconcileError(msg("page.column-twice", field=EXPORT.label(twice)))
    if clerk(columns.save, check(), form["file"], said):
        asking = url_for(".show", file=form["file"])
        return go(asking, msg("page.more-to-say" if said else "page.nothing-said"))
    return run_check(url_for("results.show"), *([msg("page.mapping-saved")] if said else []))


@blueprint.post("/files")
def add() -> Response:
    require_open()
    replaced, instead = request.form.getlist("replaced"), request.form.get("how") == "instead"
    with uploads(check().folder) as files:
        dropped = clerk(columns.drop_into, check(), files, replaced, instead)
    return after_drop(dropped, url_for("results.show"))


@blueprint.post("/files/leave")
def leave() -> Response:
    """The file stays in the folder."""
    require_open()
    check().leave_out(request.form["file"])
    return run_if_changed(url_for("results.show"), msg("page.file-left", file=request.form["file"]))


@blueprint.post("/files/take-back")
def take_back() -> Response:
    require_open()
    check().take_back(request.form["file"])
    return run_if_changed(url_for("results.show"), msg("refused.taken-back", file=request.form["file"]))
