"""A tariff in TOML, as Notepad may have saved it."""

import json
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from reconcile.core.encoding import decode
from reconcile.core.messages import ReconcileError, msg
from reconcile.core.months import Month
from reconcile.tariff.rules import Fault
from reconcile.tariff.validation import Draft

# Strings and comments are matched too, so that a number inside them is left alone.
_GROUPED_NUMBER = re.compile(
    r""""[^"\n]*"|'[^'\n]*'|#.*|(\w+\s*=\s*)(\d{1,3}(?:,\d{3})+(?:\.\d+)?)(?![\d\w])"""
)


def read_toml(file: str, content: bytes) -> Draft:
    try:
        text = decode(content)
    except UnicodeError:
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


def toml_value(value: Any) -> str:
    if isinstance(value, Month):
        value = str(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        items = [toml_value(item) for item in value]
        return (
            "[\n" + "".join(f"  {item},\n" for item in items) + "]"
            if "{" in "".join(items)
            else f"[{', '.join(items)}]"
        )
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def toml_key(key: str) -> str:
    return key if key.isascii() and key.replace("_", "").isalnum() else json.dumps(key, ensure_ascii=False)
