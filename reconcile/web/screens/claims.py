"""Claims: what is to be refunded or billed, and ticking off what has been sent, settled or waived."""

from collections.abc import Callable
from datetime import date
from io import BytesIO
from typing import Any, TypeVar, cast, get_args

from flask import abort, g, render_template, request, send_file, url_for
from werkzeug import Response

from reconcile.core.decisions import Decision
from reconcile.core.messages import say
from reconcile.intake.tables import dates, values
from reconcile.jobs.claims import Mark, Marking
from reconcile.jobs.desk.preferences import preferences
from reconcile.jobs.inputs import option_value
from reconcile.web.frame import ask, check, clerk, folder_screen, go, shown_folder, site
from reconcile.web.views import claims

T = TypeVar("T")
blueprint, route = folder_screen("claims")


def _ask(function: Callable[..., T], *args: Any) -> T:
    """Within an open check its own bills and payments count too. Elsewhere it is the closed months."""
    if "check" in g and check().filing() is None:
        return ask(function, None, *args)
    return clerk(function, shown_folder(), *args)


@route("/claims")
def show() -> str:
    answers = (Decision.REFUND, Decision.REBILL)
    return render_template("claims.html", view=_ask(claims.view), today=date.today(), answers=answers)


@route("/claims", "POST")
def mark() -> Response:
    form, lang = request.form, site().lang
    word = cast(Mark, form["mark"]) if form["mark"] in get_args(Mark) else abort(400)
    day = option_value(say("claim.day", lang), form.get("day"), dates.day) or date.today()
    amount = option_value(say("head.typed-amount", lang), form.get("amount"), values.price)
    return go(
        url_for(".show"),
        _ask(
            claims.mark, form.getlist("claim"), Marking(word, day, amount, preferences(shown_folder()).name)
        ),
    )


@route("/claims.csv")
def download() -> Response:
    name = say("claim.csv-name", site().lang)
    return send_file(BytesIO(_ask(claims.as_csv)), as_attachment=True, download_name=name)
