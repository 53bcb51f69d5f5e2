"""Changes a setting, and leaves the rest of the file as its owner wrote it."""

from codecs import BOM_UTF8
from collections.abc import Mapping
from pathlib import Path

import tomlkit

from reconcile.core.encoding import decode
from reconcile.core.messages import say
from reconcile.folder.drafts import drafting, move, write_through, writing
from reconcile.folder.settings import read_settings, registration_number
from reconcile.intake.formats.files import read_bytes
from reconcile.rating.assumptions import READINGS, Assumptions


def remember_sender(path: Path, sender: str, registration: str) -> None:
    typed = {
        "sender": "\n".join(line.rstrip() for line in sender.strip().splitlines()),
        "registration_number": registration_number(registration),
    }
    settings = read_settings(path)
    if changed := {key: value for key, value in typed.items() if value != getattr(settings, key)}:
        _change(path, changed)


def readings_in(path: Path) -> Assumptions:
    """Return the defaults where the settings name one that is not known, so that it can be chosen again."""
    stated = read_settings(path).assume
    return Assumptions.parse(
        {name: value for name, value in stated.items() if value in READINGS.get(name, ())}
    )


def remember_readings(path: Path, chosen: Mapping[str, str], lang: str) -> bool:
    """Keep these interpretations, in the user's words, and tell whether that changed any."""
    before = readings_in(path)
    now = Assumptions.parse({name: before.value(name) for name in READINGS} | dict(chosen))
    if now == before and all(v in READINGS.get(n, ()) for n, v in read_settings(path).assume.items()):
        return False
    table = tomlkit.inline_table()
    for name in sorted(now.alternatives):
        key = say(f"onnote.name-{name}", lang) if lang == "ja" else name
        table[key] = say(f"onnote.value-{now.value(name)}", lang)
    _change(path, {"assume": table})
    return True


def _change(path: Path, changed: Mapping[str, object]) -> None:
    text = decode(content := read_bytes(path))
    document = tomlkit.parse(text.replace("\r\n", "\n"))
    document.update(changed)
    edited = document.as_string().replace("\n", "\r\n" if "\r\n" in text else "\n")
    with writing(path), drafting(path.parent) as draft:
        write_through(
            draft, edited.encode("utf-8-sig" if content.startswith(BOM_UTF8) else "utf-8", "replace")
        )
        move(draft, path)
