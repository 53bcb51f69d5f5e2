"""A document's page: its figures, and the user's corrections to them."""

from io import BytesIO

from flask import abort, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reconcile.core.messages import Message, ReconcileError, causes_of, msg, say
from reconcile.intake.bills.columns import EXPORT
from reconcile.jobs.desk.documents import Said
from reconcile.web.frame import check, check_screen, clerk, go, require_open, returning, run_check, site
from reconcile.web.views import documents, source_page

blueprint = check_screen("documents")


def _place() -> tuple[str, int]:
    return request.values["file"], request.values.get("page", 1, int)


def _screen(faults: tuple[Message, ...] = ()) -> str:
    page = clerk(source_page.view, check(), *_place(), request.values.get("slip", type=int))
    return render_template("source_page.html", page=page, faults=faults)


@blueprint.get("/document")
def show() -> str:
    return _screen()


@blueprint.get("/document/picture")
def picture() -> Response:
    content, kind = clerk(source_page.picture, check(), *_place())
    return send_file(BytesIO(content), kind)


@blueprint.post("/document")
def correct() -> ResponseReturnValue:
    """What is refused comes back as it was typed."""
    require_open()
    form = request.form
    typed = {key: form[key] for key in EXPORT.by_key if key in form}
    act = "take-back" if "entry" in form else form.get("act", "save")
    if chosen := form.get("choose"):
        key, _, value = chosen.partition("=")
        typed[key if key in EXPORT.by_key else abort(400)] = value
    if act not in ("save", "confirm", "no-bill", "take-back"):
        abort(400)
    said = Said(*_place(), form.get("slip", 0, int), form["stamp"], act, typed, form.get("entry", ""))
    try:
        logged = clerk(documents.correct, check(), said)
    except ReconcileError as error:
        return _screen(causes_of(error)), 400
    # A bill's address counts the bills before it, so it may be another's once one is added or taken away.
    stays = act in ("save", "confirm") and said.slip and form.get("back")
    slip = said.slip if act != "no-bill" and said.slip else None
    return run_check(
        returning() if stays else url_for(".show", file=said.file, page=said.page, slip=slip), logged
    )


@blueprint.get("/documents/next")
def next_waiting() -> Response:
    waiting = [line[:3] for line in clerk(documents.overview, check()).lines if line.is_waiting and line.page]
    this = (*_place(), request.args.get("slip", 0, int))
    after = waiting.index(this) + 1 if this in waiting else 0
    for file, page, slip in (*waiting[after:], *waiting[:after]):
        if (file, page, slip) != this:
            return go(url_for(".show", file=file, page=page, slip=slip))
    return go(url_for("results.show"), msg("source.none-waiting"))


@blueprint.get("/documents/table")
def table() -> Response:
    content = clerk(documents.as_table, check())
    return send_file(BytesIO(content), as_attachment=True, download_name=say("source.file-name", site().lang))
