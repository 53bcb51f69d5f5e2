"""What the page remembers of each person who uses a folder: their name and their language."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from reconcile.folder.drafts import current_user
from reconcile.jobs.desk.staging import keep_file

# Apart from the settings, a change to which makes every check out of date.
PREFERENCES = ".users.json"


class Preferences(NamedTuple):
    name: str = ""
    lang: str = ""


_BY_LOGIN = TypeAdapter(dict[str, Preferences])


def everyone(folder: Path) -> dict[str, Preferences]:
    """Return them by login name. A damaged file only means that they are asked again."""
    with suppress(OSError, ValueError):
        return _BY_LOGIN.validate_json((folder / PREFERENCES).read_bytes())
    return {}


def preferences(folder: Path) -> Preferences:
    return everyone(folder).get(current_user(), Preferences())


def remember(folder: Path, **said: str) -> None:
    """Keep what the user said. A blank changes nothing."""
    known = preferences(folder)
    changed = known._replace(
        **{key: text for key, typed in said.items() if (text := " ".join(typed.split()))}
    )
    if changed != known:
        keep_file(
            folder, folder / PREFERENCES, _BY_LOGIN.dump_json(everyone(folder) | {current_user(): changed})
        )
