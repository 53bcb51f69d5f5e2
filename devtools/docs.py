"""Writes docs/columns.md from the column definitions: python -m devtools.docs"""

from pathlib import Path

from reconcile.core.messages import say
from reconcile.intake.bills.columns import PERIOD_KINDS, SLIPS
from reconcile.intake.tariffs.form import FORM_TERMS
from reconcile.intake.tariffs.form_terms import FIELDS
from reconcile.report.templates import LISTS, TEMPLATES

COLUMNS_PAGE = Path(__file__).parent.parent / "docs" / "columns.md"
_OPENING = """# Columns

Built by `python -m devtools.docs` from the definitions that the reader and the templates use.

A column is found by its key or by any of its headers, in any order. Where headers are separated by `>`, those
before it outrank those after it; two of equal rank in one table are refused.
[Reading files](reading.md) says how headers and cells are compared.
"""


def columns_page() -> str:
    lines = [_OPENING]
    for kind, tables in TEMPLATES.items():
        lines.append(f"## `reconcile template {kind}`\n")
        for table in tables:
            name, about = (say(f"template.{part}-{table.name}", "en") for part in ("sheet", "about"))
            lines.append(f"**{name}.** {about}\n")
            if table is FORM_TERMS:
                lines += ["| key | label | 説明 |", "|---|---|---|"]
                for field in FIELDS:
                    lines.append(f"| `{field.key}` | {field.label} | {field.help.text('ja')} |")
                lines.append("\n[Tariff files](tariff-files.md) explains each key in English.\n")
                continue
            if table in LISTS:
                lines.append("Its lines are those of the Terms of `reconcile template tariff`.\n")
                continue
            lines += ["| key | headers | meaning |", "|---|---|---|"]
            for column in table.columns:
                headers = " > ".join(", ".join(rank) for rank in column.ranks)
                lines.append(f"| `{column.key}` | {headers} | {table.help(column.key).text('en')} |")
            needs = "; ".join(need.replace(" | ", " or ").replace(" + ", " with ") for need in table.needs)
            lines.append(f"\nNeeded: {needs}.\n")
    lines += ["## Words in cells\n", "| means | spellings |", "|---|---|"]
    lines += [
        f"| `{value}` | {', '.join(words.split())} |"
        for value, words in (*PERIOD_KINDS.items(), *SLIPS.items())
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    COLUMNS_PAGE.write_text(columns_page(), encoding="utf-8", newline="\n")
