"""The findings by what was decided about them, on the first sheet."""

from collections.abc import Mapping

from reconcile.audit.decided import SETTLED, InState, counted, state_name
from reconcile.audit.review_lines import State
from reconcile.core.decisions import Decision
from reconcile.core.messages import msg
from reconcile.core.roles import Role
from reconcile.report.xlsx.page import Page
from reconcile.report.xlsx.sheet_xml import Cell

_TINTS: dict[State, str] = {
    Decision.ACCEPTED: "ok",
    Decision.OUR_ERROR: "ok",
    Decision.REFUND: "overcharged",
    Decision.REBILL: "undercharged",
}


def state_cell(state: State, lang: str, role: Role | None) -> Cell:
    name = state_name(state, role) if state in SETTLED else msg("closing.still-open", state=state_name(state))
    return Cell(name.text(lang), f"wrap {_TINTS.get(state, 'review')}")


def decisions_table(page: Page, states: Mapping[State, InState], role: Role | None) -> None:
    if not states:
        return
    page.heading("closing.by-decision")
    rows = (
        [
            state_cell(state, page.book.lang, role),
            found.findings,
            *(yen or None for yen in found.yen.values()),
        ]
        for state, found in states.items()
    )
    page.table(" ".join(["decision", "bills", *InState().yen]), ((2, "wrap"), *[(1, "yen")] * 8), rows)
    for state, found in states.items():
        if found.unchecked or found.unbilled:
            page.line(counted(state, found, role), "aside")
