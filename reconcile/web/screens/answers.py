"""Analyses: compare tariffs, explain the year's change, accrue unbilled gas, and draw a sample."""

from contextlib import suppress
from pathlib import Path

from flask import abort, render_template, request, url_for
from werkzeug import Response

from reconcile.core.messages import ReconcileError, msg
from reconcile.jobs.desk.checks import SAMPLES, KeptCheck, Record, kept_checks
from reconcile.web.frame import Tab, ask, check, check_screen, download, site, start, told
from reconcile.web.views import answers
from reconcile.web.views.findings import digest

blueprint = check_screen("answers")
TABS = [Tab(110, "answers.show", "asking.tab")]
_KIND = f"<any({', '.join(answers.KINDS)}):kind>"


def _others() -> dict[KeptCheck, Record]:
    """The folder's other checks. The sample's invented bills never meet them."""
    found = {}
    for other in kept_checks(site().root) if check().name not in SAMPLES else ():
        with suppress(ReconcileError):
            found[other] = other.record()
    return {other: record for other, record in found.items() if other != check()}


@blueprint.get("/analyses", defaults={"kind": answers.KINDS[0]})
@blueprint.get(f"/analyses/{_KIND}")
def show(kind: str) -> str:
    offer, shown = ask(answers.offer), answers.last_shown(check(), kind)
    return render_template(
        "answers.html",
        kind=kind,
        kinds=answers.KINDS,
        offer=offer,
        others=_others(),
        shown=shown,
        asked=told().typed or (shown.asked if shown else {}),
        is_outdated=shown and shown.inputs != digest(check().inputs_now()),
    )


@blueprint.post(f"/analyses/{_KIND}/run")
def run(kind: str) -> Response:
    asked = request.form.to_dict(flat=False)
    if kind == "compare" and not any((*asked.get("with", ()), *asked.get("day", ()))):
        raise ReconcileError(msg("asking.no-target"))
    others = [other for other in _others() if other.name in asked.get("others", ())]
    return start(
        msg(f"{kind}.title"), url_for(".show", kind=kind), answers.work, check(), kind, asked, others
    )


@blueprint.get(f"/analyses/{_KIND}/file/<name>")
def file(kind: str, name: str) -> Response:
    shown = answers.last_shown(check(), kind)
    return (
        download(check().path / Path(shown.files[name]).name) if shown and name in shown.files else abort(404)
    )
