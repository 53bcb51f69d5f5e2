"""The draft of a contract list: what the bills suggest, marked where it is in doubt, with drop-downs."""

from collections.abc import Iterable

from openpyxl.packaging.custom import BoolProperty
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from reconcile.audit.contracts.proposals import Proposal, known_names
from reconcile.core.messages import msg
from reconcile.core.note_keys import DRAFT_PROPERTY
from reconcile.report.list_editor import ListEditor
from reconcile.report.papers.copies import put
from reconcile.tariff.catalogue import Catalogue

_CHOICES = "reconcile_choices"
_SPARE_ROWS = 500


def draft_into(editor: ListEditor, proposals: Iterable[Proposal], catalogue: Catalogue, lang: str) -> int:
    """Add the supplies that the list lacks, and fill in its blanks. Return how many rows are in doubt."""
    in_doubt = 0
    for proposal in proposals:
        listed, cells = proposal.listed, proposal.changes()
        remark = proposal.remark
        if listed and listed.tariff and (tariff := cells.pop("tariff", None)):
            remark = remark and remark._replace(key="supplies.doubt-open").adding(tariff=tariff)
        if remarks := [
            each for each in (remark, proposal.lacks_site and msg("supplies.doubt-no-site")) if each
        ]:
            cells["to_confirm"] = " ".join(each.text(lang) for each in remarks)
            in_doubt += 1
        if listed:
            editor.amend(listed, cells)
        else:
            editor.add(cells)
    _offer_choices(editor, catalogue)
    if DRAFT_PROPERTY not in editor.book.custom_doc_props.names:
        editor.book.custom_doc_props.append(BoolProperty(name=DRAFT_PROPERTY, value=True))
    return in_doubt


def _offer_choices(editor: ListEditor, catalogue: Catalogue) -> None:
    """Offer the utilities, and on each row the tariffs of its own. Other words may be typed."""
    book, layout, names = editor.book, editor.growing, known_names(catalogue)
    utilities = list(dict.fromkeys(utility for utility, _ in names))
    if _CHOICES in book:
        del book[_CHOICES]
    choices, sheet = book.create_sheet(_CHOICES), editor.sheet_of(layout)
    choices.sheet_state = "hidden"
    for column, cells in enumerate((utilities, *zip(*names, strict=True)), 1):
        for row, name in enumerate(cells, 1):
            put(choices, row, column, name)
    first, last = layout.header_row + 1, sheet.max_row + _SPARE_ROWS
    utility, tariff = (get_column_letter(editor.column(layout, key)) for key in ("utility", "tariff"))
    own, owners = f"${utility}{first}", f"{_CHOICES}!$B:$B"
    sources = {
        utility: f"{_CHOICES}!$A$1:$A${len(utilities)}",
        tariff: f"OFFSET({_CHOICES}!$C$1,MATCH({own},{owners},0)-1,0,COUNTIF({owners},{own}),1)",
    }
    rules = sheet.data_validations.dataValidation
    for letter, source in sources.items():
        earlier = [rule for rule in rules if f"{letter}{first}" in rule]
        # A cell can have only one, and an office's own stays.
        if all(rule.type is None or _CHOICES in (rule.formula1 or "") for rule in earlier):
            rule = DataValidation(type="list", formula1=source, allow_blank=True, showErrorMessage=False)
            rule.add(f"{letter}{first}:{letter}{last}")
            rules[:] = [*(other for other in rules if other not in earlier), rule]
