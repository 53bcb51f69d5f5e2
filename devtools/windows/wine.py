"""The test suite under Wine, and then the unzipped zip's own tests: `python scripts/run.py wine`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from devtools.windows.bundle import ROOT, CannotBuild, fetch_python, install, requirements, run

COMPILER = "x86_64-w64-mingw32-gcc"
TOOLS = ("wine", COMPILER, "micromamba")
_FOR_TESTS = (
    "pytest",
    "colorama",
    "tzdata",
    "hypothesis",
    "pandas",
    "hatchling",
    "pip",
    "pillow",
    "reportlab",
)
# Wine 8 lacks this library, which extensions written in Rust load. It is for the tests alone.
_RANDOM_BYTES = """
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
    return SystemFunction036(data, (ULONG)size);
}
"""


class Wine:
    """A new, empty Windows."""

    def __init__(self, prefix: Path) -> None:
        self.drive = prefix / "drive_c"
        self.environment = {
            key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "LC_"))
        }
        self.environment |= {
            "WINEPREFIX": str(prefix),
            # Wine would otherwise make Documents a link to the real home folder.
            "HOME": str(prefix),
            "WINEDEBUG": "-all",
            "LANG": "C.UTF-8",
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=;ucrtbase=n,b",
        }
        self.run("wineboot", "-i")
        self.run("winecfg", "-v", "win10")
        library, source = self.drive / "windows" / "system32" / "bcryptprimitives.dll", prefix / "random.c"
        if not library.exists():
            source.write_text(_RANDOM_BYTES)
            run(COMPILER, "-shared", "-o", library, source, "-ladvapi32")

    def start(self, *words: object, cwd: Path | None = None, **variables: str) -> "subprocess.Popen[str]":
        return subprocess.Popen(
            ["wine", *map(str, words)],
            cwd=cwd,
            env=self.environment | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )

    def run(self, *words: object, cwd: Path | None = None, **variables: str) -> tuple[int, str]:
        with self.start(*words, cwd=cwd, **variables) as process:
            printed = process.communicate(timeout=600)[0]
        return process.returncode, printed

    def stop(self) -> None:
        self.run("wineboot", "--kill")


def run_suite(scratch: Path, arguments: list[str]) -> int:
    wine, python = Wine(scratch / "prefix"), scratch / "python"
    fetch_python(python)
    for folder in ("lib", "bin"):
        shutil.rmtree(python / folder, ignore_errors=True)  # To Windows, `lib` is `Lib`.
    install(python / "Lib" / "site-packages", *requirements(), *_FOR_TESTS)
    variables = {"PYTHONPATH": "Z:" + str(ROOT), "PYTHONIOENCODING": "utf-8"}
    with wine.start(
        python / "python.exe", "-m", "pytest", "-p", "no:cacheprovider", *arguments, cwd=ROOT, **variables
    ) as tests:
        sys.stdout.writelines(tests.stdout or ())
    wine.stop()
    return tests.returncode


def main(arguments: list[str]) -> int:
    if absent := [tool for tool in TOOLS if not shutil.which(tool)]:
        print(f"Not installed: {', '.join(absent)}. See docs/windows.md.", file=sys.stderr)
        return 2
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            failed = run_suite(Path(scratch), arguments)
    except CannotBuild as error:
        print(error, file=sys.stderr)
        return 2
    if arguments:
        return failed
    return subprocess.call([sys.executable, "-m", "pytest", "--all", "tests/windows"], cwd=ROOT) or failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
