"""Sites by month: what each used and was charged, and how that has changed."""

from flask import render_template, request

from reconcile.web.frame import ask, check_screen
from reconcile.web.views import sites

blueprint = check_screen("sites")


@blueprint.get("/sites")
def show() -> str:
    return render_template("site_table.html", view=ask(sites.view, request.args.get("page", 1, int)))
