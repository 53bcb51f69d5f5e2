"""A tariff in TOML, as Notepad may have saved it."""

import re
import tomllib
from decimal import Decimal

from reconcile.core.messages import ReconcileError, msg
from reconcile.core.text import decode
from reconcile.tariff.rules import Fault
from reconcile.tariff.validation import Draft

# Strings and comments are matched too, so that a number inside them is left alone.
_GROUPED_NUMBER = re.compile(
    r""""[^"\n]*"|'[^'\n]*'|#.*|(\w+\s*=\s*)(\d{1,3}(?:,\d{3})+(?:\.\d+)?)(?![\d\w])"""
)


def read_toml(file: str, content: bytes) -> Draft:
    try:
        text = decode(content)
    except UnicodeDecodeError:
        raise ReconcileError(msg("fault.encoding", file=file)) from None
    faults: list[Fault] = []

    def ungroup(match: re.Match[str]) -> str:
        if not match[2]:
            return match[0]
        line = text.count("\n", 0, match.start()) + 1
        faults.append(((f"{match[1].rstrip('= ')} (L{line})",), msg("fault.comma", value=match[2])))
        return match[1] + match[2].replace(",", "")

    try:
        data = tomllib.loads(_GROUPED_NUMBER.sub(ungroup, text), parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        lines = text.splitlines() or [""]
        found = re.search(r"line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        problem = msg("fault.syntax", file=file, line=str(number), text=lines[number - 1].strip()[:120])
        raise ReconcileError(problem) from None
    return Draft(file, data, faults=tuple(faults))
