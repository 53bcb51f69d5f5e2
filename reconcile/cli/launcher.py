"""What a Windows launcher runs: `python -m reconcile.cli.launcher check|app LAUNCHER [DROPPED...]`."""

import os
import re
import sys
from pathlib import Path

from reconcile.cli import main
from reconcile.core.messages import in_all_languages, locale_language, say

_DOCUMENTS = 5  # CSIDL_PERSONAL


def dropped(command_line: str, launcher: str, arguments: list[str]) -> list[str]:
    """The names as Explorer gave them to cmd. If it did not start us, as cmd passed them on."""
    at = command_line.casefold().find(f'"{launcher}"'.casefold())
    if at < 0:
        return arguments
    rest = command_line[at + len(launcher) + 2 :].strip().removesuffix('"')
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|([^ "]+)', rest)]


def usual_folder(lang: str) -> Path:
    """In the user's Documents, apart from the program, so that a newer zip never touches it."""
    documents = Path.home() / "Documents"
    if sys.platform == "win32":
        import ctypes

        buffer = ctypes.create_unicode_buffer(1024)
        if ctypes.windll.shell32.SHGetFolderPathW(None, _DOCUMENTS, None, 0, buffer) == 0:
            documents = Path(buffer.value)
    made = (documents / name for name in in_all_languages("launcher.folder"))
    return next((folder for folder in made if folder.is_dir()), documents / say("launcher.folder", lang))


def launch(task: str, launcher: str, *arguments: str) -> int:
    names = dropped(os.environ.get("RECONCILE_DROPPED", ""), launcher, list(arguments))
    lang = locale_language()
    if task == "app":
        return main(["app", *(names or [str(usual_folder(lang))])])
    if not names:
        print(say("starter.launcher-hint", lang))
        return 0
    # A launcher in a working folder has that folder's settings; the program's own has the usual folder's.
    if not Path("reconcile.toml").exists() and usual_folder(lang).is_dir():
        os.chdir(usual_folder(lang))
    return main(["check", *names, "--open"])


if __name__ == "__main__":
    sys.exit(launch(*sys.argv[1:]))
