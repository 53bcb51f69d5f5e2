"""The findings, every bill, one bill, and deciding on them."""

from collections.abc import Mapping

from flask import abort, render_template, request
from werkzeug import Response

from reconcile.audit.decided import OPEN, SETTLED
from reconcile.core.decisions import Decision
from reconcile.core.messages import ReconcileError, msg
from reconcile.web.frame import Tab, ask, check, check_screen, go, require_open, returning, run_check, site
from reconcile.web.views import bill, decide, findings
from reconcile.web.views.findings import Query

blueprint = check_screen("findings")
TABS = [Tab(40, "findings.index", "tab-findings"), Tab(100, "findings.bills", "tab-bills")]
# In the order of their keys, from 1.
_DECISIONS = (
    *(Decision.ACCEPTED, Decision.REFUND, Decision.REBILL, Decision.QUERIED, Decision.HOLD),
    *(Decision.WAIVED, Decision.OUR_ERROR),
)


def _query(asked: Mapping[str, str]) -> Query:
    return Query(*(asked.get(name, "") for name in Query._fields))


@blueprint.context_processor
def _shared() -> dict[str, object]:
    query = _query(request.args)
    return {
        "query": query,
        "asked": {name: value for name, value in query._asdict().items() if value},
        "decisions": _DECISIONS,
        "states": (*OPEN[::-1], *SETTLED),
        "can_undo": bool(site().decided.get(check().name)) and check().filing() is None,
    }


def _list(of_bills: bool) -> str:
    page = ask(findings.page, _query(request.args), request.args.get("page", 1, int), of_bills)
    return render_template("findings.html", page=page, of_bills=of_bills)


@blueprint.get("/findings")
def index() -> str:
    return _list(of_bills=False)


@blueprint.get("/bills")
def bills() -> str:
    return _list(of_bills=True)


@blueprint.get("/bills/<address>")
def one(address: str) -> str:
    return render_template("bill.html", bill=ask(bill.view, address, _query(request.args)) or abort(404))


@blueprint.post("/decide")
def record() -> Response:
    form = request.form
    if form["decision"] not in ("", *Decision):
        abort(400)
    decision = Decision(form["decision"]) if form["decision"] else None
    # A note that was not touched is left alone, since someone else may have written one meanwhile.
    typed, shown = (form.get(name, "").replace("\r\n", "\n").strip() for name in ("note", "note-was"))
    note = None if typed == shown else typed
    if form.get("scope") == "all":
        done = ask(decide.decide_all, _query(form), form["digest"], decision, note)
    elif stamps := form.getlist("stamp"):
        done = ask(decide.decide, stamps, decision, note, form.get("amount", "").strip())
    else:
        raise ReconcileError(msg("page.none-chosen"))
    site().decided.setdefault(check().name, []).append(done.batch)
    return go(returning("next"), *done.said, undo=done.batch)


@blueprint.post("/place")
def place() -> Response:
    """Say whose bill a payment is for, and match the payments again."""
    require_open()
    ask(decide.note_on, request.form["stamp"], request.form["whose"].strip())
    return run_check(returning())


@blueprint.post("/undo")
def undo() -> Response:
    """The decision that is named, or else the latest."""
    made = site().decided.get(check().name, [])
    if (batch := request.form.get("batch") or next(reversed(made), "")) not in made:
        raise ReconcileError(msg("page.nothing-to-undo"))
    said = ask(decide.undo, batch)
    made.remove(batch)
    return go(returning(), said)
