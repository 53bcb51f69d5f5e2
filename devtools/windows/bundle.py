"""Writes the two zips that need no Python to `dist/`: `python scripts/run.py bundle`. One reads scans too."""

import compileall
import hashlib
import json
import py_compile
import re
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterable
from email import message_from_string
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import reconcile
from reconcile.jobs.folders import launcher_text

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
MOST_BYTES, MOST_BYTES_WITH_SCANS = 40_000_000, 160_000_000
APP_LAUNCHER, DROP_LAUNCHER, MANUAL = (
    "ガス料金照合.bat",
    "ここにドロップして照合.bat",
    "はじめにお読みください.html",
)
_PYTHON = (3, 11)
_BESIDE_PYTHON = "python.exe python3*.dll ucrtbase.dll vcruntime140*.dll api-ms-win-*.dll zlib.dll"
# onnxruntime needs the C++ runtime, which not every PC has.
_FOR_SCANS = " msvcp140.dll msvcp140_1.dll"
_LIBRARIES = "ffi-8.dll libbz2.dll libcrypto-3-x64.dll libexpat.dll liblzma.dll libssl-3-x64.dll sqlite3.dll"
_UNUSED = (
    "test idlelib tkinter turtledemo lib2to3 ensurepip venv distutils site-packages __pycache__"
    " _test* _tkinter* xxlimited* *.ico"
)
# Nothing imports these in ordinary use, so compiling them would only take room.
_NOT_COMPILED = re.compile(
    r"[/\\](pygments|markdown_it|pydoc_data|pydantic[/\\]v1|pypdfium2_cli|unittest|tests"
    r"|onnxruntime[/\\](transformers|quantization|tools)|google)[/\\]"
)
_LICENCE = re.compile(r"/licenses/|/(LICEN|COPYING|NOTICE|ThirdPartyNotices)[^/]*(?<!\.py)$", re.IGNORECASE)
_TO_THE_MANUAL = """<!doctype html>
<meta charset="utf-8"><title>reconcile</title><meta http-equiv="refresh" content="0; url={0}">
<a href="{0}">使い方の手引きを開く</a>
"""


class CannotBuild(Exception):
    pass


def python_pins() -> list[str]:
    lines = (HERE / "python.txt").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def requirements(scans: bool = False) -> list[str]:
    """Return what the zip needs: the project's dependencies but pandas, which no command uses."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    # pip reads markers for the system that it runs on, and so misses what tqdm needs on Windows.
    extra = [*project["optional-dependencies"]["scan"], "colorama"] if scans else []
    return [name for name in project["dependencies"] if not name.startswith("pandas")] + extra


def run(*words: object) -> None:
    done = subprocess.run(list(map(str, words)), cwd=ROOT, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise CannotBuild(f"This failed: {' '.join(map(str, words))}\n{(done.stdout + done.stderr)[-2000:]}")


def fetch_python(prefix: Path) -> None:
    if not (tool := shutil.which("micromamba")):
        raise CannotBuild(
            "micromamba is needed, to fetch Python for Windows from conda-forge. Put it on the PATH."
        )
    channel = ("-c", "conda-forge", "--override-channels")
    run(tool, "create", "-y", "-q", "-p", prefix, "--platform", "win-64", *channel, *python_pins())


def install(target: Path, *packages: object) -> None:
    for_windows = ("--platform", "win_amd64", "--python-version", "3.11", "--only-binary", ":all:")
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-compile",
        "--constraint",
        ROOT / "constraints.txt",
        *for_windows,
        "--target",
        target,
        *packages,
    )
    shutil.rmtree(target / "bin", ignore_errors=True)


def assemble(top: Path, scratch: Path, scans: bool) -> None:
    prefix, python = scratch / "conda", top / "python"
    fetch_python(prefix)
    for folder in ("Lib", "DLLs"):
        shutil.copytree(prefix / folder, python / folder, ignore=shutil.ignore_patterns(*_UNUSED.split()))
    beside = _BESIDE_PYTHON + (_FOR_SCANS if scans else "")
    for folder, patterns in ((prefix, beside), (prefix / "Library" / "bin", _LIBRARIES)):
        for file in (file for pattern in patterns.split() for file in folder.glob(pattern)):
            shutil.copy(file, python)
    # With this file Python ignores the registry, PYTHONPATH and any other installation on the PC.
    (python / "python311._pth").write_text("Lib\nDLLs\nLib/site-packages\n")
    packages = python / "Lib" / "site-packages"
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", scratch)
    install(packages, *requirements(scans))
    for video in packages.glob("cv2/opencv_videoio_ffmpeg*"):
        video.unlink()
    install(packages, "--no-deps", *scratch.glob("reconcile-*.whl"))
    for note in packages.glob("*.dist-info/direct_url.json"):
        note.unlink()  # It names a folder of the machine that built the zip.
    shutil.copytree(ROOT / "samples", top / "samples")
    for name, task in ((APP_LAUNCHER, "app"), (DROP_LAUNCHER, "check")):
        text = launcher_text('"%~dp0python\\python.exe"', task)
        (top / name).write_text(text, encoding="ascii", newline="\r\n")
    page = _TO_THE_MANUAL.format("python/Lib/site-packages/reconcile/manual/index.html")
    (top / MANUAL).write_text(page, encoding="utf-8")
    record_contents(top, prefix, packages)
    # A read-only folder cannot keep what Python compiles, so that is done now, where this Python can.
    if sys.version_info[:2] == _PYTHON:
        unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
        compileall.compile_dir(
            python / "Lib", quiet=2, rx=_NOT_COMPILED, stripdir=str(top), invalidation_mode=unchecked
        )


def record_contents(top: Path, prefix: Path, packages: Path) -> None:
    """Each part's version and licence."""
    lines, wanted = [], {pin.split("=")[0] for pin in python_pins()}
    for about in (json.loads(path.read_text()) for path in sorted(prefix.glob("conda-meta/*.json"))):
        if about["name"] in wanted:
            texts = Path(about["extracted_package_dir"], "info", "licenses").rglob("*")
            lines.append(
                _licensed(top, about["name"], f"{about['version']} {about['build']}", about["license"], texts)
            )
    for info in sorted(packages.glob("*.dist-info")):
        about = message_from_string((info / "METADATA").read_text(encoding="utf-8"))
        classified = (
            line.rpartition(":: ")[2]
            for line in about.get_all("Classifier", ())
            if line.startswith("License")
        )
        licence = about["License-Expression"] or next(classified, about["License"] or "")
        # Some keep their licences, and those of what they hold, in the package itself.
        recorded = (line.partition(",")[0] for line in (info / "RECORD").read_text("utf-8").splitlines())
        texts = (packages / name for name in recorded if _LICENCE.search(name))
        lines.append(_licensed(top, about["Name"], about["Version"], licence, texts))
    (top / "VERSIONS.txt").write_text("".join(lines), encoding="utf-8", newline="\r\n")


def _licensed(top: Path, name: str, version: str, licence: str, texts: Iterable[Path]) -> str:
    folder = top / "licenses" / name
    folder.mkdir(parents=True)
    for text in filter(Path.is_file, texts):
        is_taken = (folder / text.name).exists()
        shutil.copy(text, folder / f"{text.parent.name}-{text.name}" if is_taken else folder)
    if not any(folder.iterdir()):
        (folder / "LICENSE.txt").write_text(
            f"{name} comes with no licence text. It states: {licence or 'none'}\n"
        )
    return f"{name} {version}  {licence.splitlines()[0] if licence else ''}\n"


def build(folder: Path, scans: bool = False) -> Path:
    with TemporaryDirectory() as scratch:
        top = Path(scratch, "top")
        assemble(top, Path(scratch), scans)
        files = sorted(path for path in top.rglob("*") if path.is_file())
        digest = hashlib.sha256(
            b"".join(p.read_bytes() for p in files if p.suffix != ".pyc" and p.name != "RECORD")
        )
        # Each build unzips into a folder of its own, so no file of an older one is left among its own.
        name = f"reconcile-{reconcile.__version__}-{digest.hexdigest()[:6]}"
        draft = Path(scratch, "draft.zip")
        with ZipFile(draft, "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
            for path in files:
                archive.write(path, f"{name}/{path.relative_to(top).as_posix()}")
        most, ending = (MOST_BYTES_WITH_SCANS, "windows-scan") if scans else (MOST_BYTES, "windows")
        if (size := draft.stat().st_size) > most:
            raise CannotBuild(f"The zip is {size:,} bytes, and may be {most:,}.")
        folder.mkdir(exist_ok=True)
        return Path(shutil.move(draft, folder / f"reconcile-{reconcile.__version__}-{ending}.zip"))


def main() -> int:
    try:
        for scans in (False, True):
            built = build(ROOT / "dist", scans)
            print(f"{built} ({built.stat().st_size / 1e6:.1f} MB)")
    except CannotBuild as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
