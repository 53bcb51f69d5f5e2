"""The look of every workbook. A style is named by its parts, as in "yen overcharged"."""

from typing import Any

from reconcile.core.findings import Status
from reconcile.core.grades import COLOURS, grade_of

# With a scheme, Excel would show the theme's font in place of this one.
FONT = {"font_name": "Yu Gothic", "font_size": 10, "font_charset": 128, "font_scheme": "none"}
_RULE = {"bottom": 1, "bottom_color": "#D9D9D9", "valign": "vcenter"}
_CENTRED = {"align": "center", "valign": "vcenter", "text_wrap": True, "left_color": "#FFFFFF"}
_NAVY = "#1F3864"

FILLS = {
    **{grade.value: colour for grade, colour in COLOURS.items()},
    **{status.value: COLOURS[grade] for status in Status if (grade := grade_of(status))},
    "cancelled": "#F2F2F2",
    "skipped": "#FFFFFF",
    "calculated": "#FFFFFF",
    "input": "#FFFBE6",
    "band": "#EDF1F7",
}
KINDS: dict[str, dict[str, Any]] = {
    "text": {**_RULE, "num_format": "@"},
    "wrap": {**_RULE, "text_wrap": True},
    # Typed into, and kept as typed: 2/10 does not become a date.
    "entry": {**_RULE, "text_wrap": True, "num_format": "@", "bg_color": FILLS["input"]},
    "plain": _RULE,
    "yen": {**_RULE, "num_format": "#,##0_ ;-#,##0_ "},
    "signed": {**_RULE, "num_format": "+#,##0_ ;-#,##0_ ;0_ "},
    "sen": {**_RULE, "num_format": "#,##0.00####_ "},
    "number": {**_RULE, "num_format": "General", "align": "right", "indent": 1},
    # General would show twelve digits or more as 1.23457E+11.
    "digits": {**_RULE, "num_format": "0"},
    "date": {**_RULE, "num_format": "yyyy/mm/dd", "align": "center"},
    "time": {**_RULE, "num_format": "yyyy/mm/dd hh:mm", "align": "left"},
    "link": {**_RULE, "font_color": "#0563C1", "underline": 1},
    "head": {**_CENTRED, "bold": True, "font_color": "#FFFFFF", "bg_color": _NAVY, "left": 1},
    "title": {"bold": True, "font_size": 16, "font_color": _NAVY, "valign": "vcenter"},
    "heading": {"bold": True, "font_size": 12, "font_color": _NAVY, "valign": "bottom"},
    "subject": {"bold": True, "font_size": 16, "align": "center", "valign": "vcenter"},
    "addressee": {"font_size": 13, "text_wrap": True, "valign": "vcenter"},
    "prose": {"text_wrap": True, "valign": "vcenter"},
    "aside": {"text_wrap": True, "valign": "top", "font_color": "#595959"},
    "alarm": {**_RULE, "bold": True, "font_color": "#C00000", "text_wrap": True},
    "verdict": {"bold": True, "font_size": 13, "text_wrap": True, "valign": "vcenter", "indent": 1},
    "tile": {**_CENTRED, "bold": True, "font_size": 14, "left": 5},
    "caption": {**_CENTRED, "left": 5},
    "box": {"border": 1, "align": "center", "valign": "vcenter"},
}
_MODIFIERS: dict[str, dict[str, Any]] = {
    **{name: {"bg_color": colour} for name, colour in FILLS.items()},
    "bold": {"bold": True},
    "right": {"align": "right"},
    "indent": {"align": "left", "indent": 1},
    "money": {"num_format": "#,##0"},
    "share": {"num_format": "0.0%"},
}


def properties(style: str) -> dict[str, Any]:
    kind, *modifiers = style.split()
    return {
        **FONT,
        **KINDS[kind],
        **{key: value for name in modifiers for key, value in _MODIFIERS[name].items()},
    }


# Streamed rows are written after the workbook's list of styles, so theirs are all declared beforehand.
STREAMED = (
    *("link", "head", "heading", "alarm", "time", "entry", "digits"),
    *(
        f"{kind}{modifier}"
        for kind in ("text", "wrap", "plain", "yen", "signed", "sen", "number", "date")
        for modifier in ("", " bold", " band bold", *(f" {fill}" for fill in FILLS))
    ),
)
