"""Results: can the month be closed, how much is wrong, why, and what was not checked?"""

from flask import render_template

from reconcile.web.frame import Tab, ask, check_screen
from reconcile.web.views import results

blueprint = check_screen("results")
TABS = [Tab(30, "results.show", "tab-results")]


@blueprint.get("/")
def show() -> str:
    return render_template("results.html", view=ask(results.view))
