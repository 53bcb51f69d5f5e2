"""Results: are the bills right, how much is wrong and why, what is needed, and can the month be closed?"""

from flask import render_template

from reconcile.audit.totals import STAKES
from reconcile.web.frame import Tab, ask, check, check_screen, site
from reconcile.web.views import filed, finish, results

blueprint = check_screen("results")
TABS = [Tab(30, "results.show", "tab-results")]


@blueprint.get("/")
def show() -> str:
    job = site().jobs.get(check().name)
    if job and job.has_only_the_filing and (filing := check().filing()):
        view = finish.closed_view(check(), filing, site().lang)
        return render_template("filed.html", view=view, lists=filed.filed_lists(filing), why=job.faults)
    return render_template("results.html", view=ask(results.view), grade_of_stake=STAKES)
