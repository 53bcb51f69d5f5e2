"""What is missing: each thing is mended on the spot, and then the check runs again."""

from io import BytesIO

from flask import abort, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reconcile.core.messages import Message, ReconcileError, causes_of, has, msg, say
from reconcile.jobs import options
from reconcile.jobs.desk.checks import PAGE_OPTIONS
from reconcile.jobs.desk.proposals import withdraw_file
from reconcile.web.frame import (
    Tab,
    ask,
    check,
    check_screen,
    clerk,
    require_open,
    run_check,
    run_if_changed,
    site,
    uploads,
)
from reconcile.web.views import answering, mending, missing
from reconcile.web.words import label_of

blueprint = check_screen("mend")
TABS = [Tab(20, "mend.show", "tab-missing")]
_FORMS = ("notice", "utility", "contracts", "export")
_DROPS = {name: option for name, option in PAGE_OPTIONS.items() if option.is_input}


@blueprint.before_request
def _one_change_at_a_time() -> None:
    if request.method == "POST":
        require_open()


def _screen(faults: tuple[Message, ...] = ()) -> str:
    return render_template(
        "mend.html",
        view=ask(missing.view),
        record=check().record(),
        forms=_FORMS,
        fields=mending.FIELDS,
        drops=_DROPS,
        kinds=options,
        label_of=label_of,
        has=has,
        faults=faults,
    )


def _again(*said: Message) -> Response:
    return run_if_changed(url_for(".show"), *said)


@blueprint.get("/missing")
def show() -> str:
    return _screen()


@blueprint.post("/missing")
def supply() -> ResponseReturnValue:
    """What is refused comes back as it was typed."""
    form = request.form
    try:
        match form["way"]:
            case "tariff":
                said = ask(answering.choose_tariff, form["item"], form["tariff"])
            case "utility":
                said = ask(answering.name_utility, form["item"], form["utility"])
            case "answer":
                said = ask(answering.answer, form["item"], form["answer"])
            case "debit":
                said = ask(
                    answering.answer_debit, form["item"], form.getlist("supply"), form["answer"] == "yes"
                )
            case "controls":
                clerk(mending.set_fields, check(), form.to_dict())
                said = [msg("page.controls-saved")]
            case _:
                abort(400)
    except ReconcileError as error:
        return _screen(causes_of(error)), 400
    return _again(*said)


@blueprint.post("/missing/contracts")
def contracts() -> Response:
    with uploads(check().folder, only_one=True) as files:
        return _again(*clerk(mending.set_contracts, check().folder, files))


@blueprint.post("/missing/year")
def year() -> Response:
    form = request.form
    said = clerk(mending.give_year, check(), form["file"], form["year"], form.get("kind") == "fiscal")
    return run_check(url_for("results.show"), said)


@blueprint.post("/missing/files/<name>")
def add(name: str) -> Response:
    if name not in _DROPS:
        abort(404)
    with uploads(check().folder) as files:
        return run_check(url_for(".show"), *clerk(mending.add_files, check(), name, files))


@blueprint.post("/missing/vouch")
def vouch() -> Response:
    check().change(statistics="vouched" if "vouched" in request.form else "")
    return _again(msg("page.saved"))


@blueprint.post("/missing/irrelevant")
def irrelevant() -> Response:
    if (kind := request.form["kind"]) not in ("row", "sheet", "file"):
        abort(400)
    clerk(mending.declare_irrelevant, check().folder, kind, request.form["source"])
    return _again(msg("page.mapping-saved"))


@blueprint.post("/missing/withdraw")
def withdraw() -> Response:
    record, name = check().record(), request.form["file"]
    if name in record.added_files:
        check().change(**{key: [file for file in record.options[key] if file != name] for key in _DROPS})
        return _again(msg("page.file-left", file=name))
    return _again(withdraw_file(check().folder, name))


@blueprint.get("/forms/<kind>")
def form(kind: str) -> Response:
    content = clerk(mending.blank_form, check().folder, kind if kind in _FORMS else abort(404))
    name = f"{say(f'page.form-{kind}', site().lang)}.xlsx"
    return send_file(BytesIO(content), as_attachment=True, download_name=name)
