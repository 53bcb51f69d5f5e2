"""Changes a setting, and leaves the rest of the file as its owner wrote it."""

from codecs import BOM_UTF8
from pathlib import Path

import tomlkit

from reconcile.core.encoding import decode
from reconcile.folder.drafts import drafting, move, write_through, writing
from reconcile.folder.settings import read_settings, registration_number
from reconcile.intake.formats.files import read_bytes


def remember_sender(path: Path, sender: str, registration: str) -> None:
    typed = {
        "sender": "\n".join(line.rstrip() for line in sender.strip().splitlines()),
        "registration_number": registration_number(registration),
    }
    settings = read_settings(path)
    if not (changed := {key: value for key, value in typed.items() if value != getattr(settings, key)}):
        return
    text = decode(content := read_bytes(path))
    document = tomlkit.parse(text.replace("\r\n", "\n"))
    document.update(changed)
    edited = document.as_string().replace("\n", "\r\n" if "\r\n" in text else "\n")
    with writing(path), drafting(path.parent) as draft:
        write_through(
            draft, edited.encode("utf-8-sig" if content.startswith(BOM_UTF8) else "utf-8", "replace")
        )
        move(draft, path)
