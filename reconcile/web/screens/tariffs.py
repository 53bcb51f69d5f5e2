"""Tariffs: browse what is loaded, with its sources, and price one bill."""

from io import BytesIO

from flask import Blueprint, render_template, request, send_file
from werkzeug import Response

from reconcile.core.messages import Message, ReconcileError, causes_of, say
from reconcile.intake.bills.columns import EXPORT
from reconcile.web.frame import clerk, site
from reconcile.web.views import mending, tariffs

blueprint = Blueprint("tariffs", __name__, url_prefix="/tariffs")
_FORMS = ("utility", "notice")
_NEEDED = ("period_start", "period_end", "usage")
_MORE = ("meters", "contract_max", "contract_annual", "interrupted_days")


@blueprint.get("/")
def index() -> str:
    return render_template(
        "tariffs.html", forms=_FORMS, lines=clerk(tariffs.listed, site().root, request.args.get("q", ""))
    )


@blueprint.get(f"/forms/<any({', '.join(_FORMS)}):kind>")
def form(kind: str) -> Response:
    content = clerk(mending.blank_form, site().root, kind)
    name = f"{say(f'page.form-{kind}', site().lang)}.xlsx"
    return send_file(BytesIO(content), as_attachment=True, download_name=name)


@blueprint.get("/show")
def show() -> str:
    asked = request.args
    view = clerk(tariffs.shown, site().root, asked["id"])
    quote, faults = None, tuple[Message, ...]()
    if "usage" in asked:
        stated = {key: asked.get(key, "") for key in (*_NEEDED, *_MORE, "period_kind")}
        stated["options"] = "、".join(option for at, option in enumerate(view.options) if f"o{at}" in asked)
        quantities = {
            name: typed for at, name in enumerate(view.quantities) if (typed := asked.get(f"q{at}"))
        }
        try:
            quote = clerk(tariffs.priced, site().root, asked.get("plan", view.id), stated, quantities)
        except ReconcileError as error:
            faults = causes_of(error)
    more = {"more": _MORE, "says_more": any(map(asked.get, (*_MORE, "period_kind")))}
    return render_template("tariff.html", view=view, quote=quote, faults=faults, schema=EXPORT, **more)
