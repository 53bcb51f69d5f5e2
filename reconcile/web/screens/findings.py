"""The findings, every bill, one bill, and deciding on them."""

from collections.abc import Mapping

from flask import abort, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reconcile.audit.decided import OPEN, SETTLED
from reconcile.core.decisions import Decision
from reconcile.core.messages import ReconcileError, msg
from reconcile.jobs.desk.preferences import remember
from reconcile.web.frame import Tab, ask, check, check_screen, go, require_open, returning, run_check, site
from reconcile.web.views import bill, decide, findings, finish
from reconcile.web.views.findings import Query

blueprint = check_screen("findings")
TABS = [Tab(40, "findings.index", "tab-findings"), Tab(100, "findings.bills", "tab-bills")]
_NOTE_ALONE = "note"
# In the order of their keys, from 1.
_DECISIONS = (
    *(Decision.ACCEPTED, Decision.REFUND, Decision.REBILL, Decision.QUERIED, Decision.HOLD),
    *(Decision.WAIVED, Decision.OUR_ERROR),
)


def _query(asked: Mapping[str, str]) -> Query:
    return Query(*(asked.get(name, "") for name in Query._fields))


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
    is_done = not page.rows and (not page.of or _query(request.args) == Query(state="open"))
    blockers = ask(finish.blockers) if is_done else None
    return render_template("findings.html", page=page, of_bills=of_bills, blockers=blockers, **_shared())


@blueprint.get("/findings")
def index() -> str:
    return _list(of_bills=False)


@blueprint.get("/bills")
def bills() -> str:
    return _list(of_bills=True)


@blueprint.get("/bills/<address>")
def one(address: str) -> ResponseReturnValue:
    if view := ask(bill.view, address, _query(request.args)):
        return render_template("bill.html", bill=view, **_shared())
    return go(url_for(".bills"), msg("page.bill-gone"))


@blueprint.post("/decide")
def record() -> Response:
    form = request.form
    if (word := form["decision"]) not in ("", _NOTE_ALONE, *Decision):
        abort(400)
    remember(check().folder, name=form.get("by", ""))
    # A note that was not touched is left alone, since someone else may have written one meanwhile.
    typed, shown = (form.get(name, "").replace("\r\n", "\n").strip() for name in ("note", "note-was"))
    asked = decide.Asked(
        decision=None if word in ("", _NOTE_ALONE) else Decision(word),
        note=None if typed == shown else typed,
        amount=form.get("amount", "").strip(),
        is_note_alone=word == _NOTE_ALONE,
    )
    if form.get("scope") == "all":
        done = ask(decide.decide_all, _query(form), form["digest"], asked)
    else:
        done = ask(decide.decide, form.getlist("stamp"), asked)
    if done.batch:
        site().decided.setdefault(check().name, []).append(done.batch)
    # A note is saved where it stands, unless the user was on the way elsewhere.
    return go(returning("leaving-for" if asked.is_note_alone else "next"), *done.said, undo=done.batch)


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
