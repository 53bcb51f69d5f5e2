"""Analyses: compare tariffs, explain the year's change, accrue unbilled gas, and draw a sample."""

from contextlib import suppress
from decimal import Decimal

from flask import abort, render_template, request, url_for
from werkzeug import Response

from reconcile.core.messages import ReconcileError, msg
from reconcile.jobs.desk.checks import SAMPLES, KeptCheck, Record, kept_checks
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.web.frame import Tab, ask, check, check_screen, download, result_of, site, start
from reconcile.web.views import answers
from reconcile.web.words import words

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


def _text(cell: object, style: str) -> str:
    value, style = (cell.value, cell.style) if isinstance(cell, Cell) else (cell, style)
    if type(value) is tuple:
        return " ".join(words(sentence, site().lang) for sentence in value)
    rises = style.startswith("signed") and isinstance(value, int | Decimal) and value > 0
    return "+" * rises + words(value, site().lang)


@blueprint.get("/analyses", defaults={"kind": answers.KINDS[0]})
@blueprint.get(f"/analyses/{_KIND}")
def show(kind: str) -> str:
    offer, shown = ask(answers.offer), result_of(f"{kind}.title")
    return render_template(
        "answers.html",
        kind=kind,
        kinds=answers.KINDS,
        offer=offer,
        others=_others(),
        shown=shown,
        asked=shown.asked if shown else {},
        is_outdated=bool(shown) and shown.inputs != check().inputs_now(),
        text=_text,
        bars=answers.bars,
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
    shown = result_of(f"{kind}.title")
    return download(shown.files[name]) if shown and name in shown.files else abort(404)
