"""The settings file of a working folder, which the commands find by themselves."""

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from reconcile.core.encoding import decode
from reconcile.core.exact import Amount
from reconcile.core.messages import LANGUAGES, Message, ReconcileError, causes_of, later_format, msg, say
from reconcile.core.roles import ROLES, Accounts
from reconcile.core.text import narrow, nearest
from reconcile.intake.formats.files import read_bytes
from reconcile.intake.tables import values
from reconcile.intake.tables.records import InputFile
from reconcile.rating.assumptions import READINGS

SETTINGS_FILE = "reconcile.toml"
SETTINGS_FORMAT = 1
_LISTS, _FILES = ("tariffs", "prices"), ("mapping", "contracts", "scan_models")
_TABLES = ("assume", "accounts")
# Each is read like a cell, as a setting or as an option.
FIGURES: dict[str, Callable[[object], Amount | None]] = {
    "spike_ratio": values.times,
    "spike_yen": values.price,
    "materiality": values.price,
    "waive_below": values.price,
}
_KEYS = (
    "format",
    "lang",
    "tariff",
    "role",
    "sender",
    "registration_number",
    *_TABLES,
    *_LISTS,
    *_FILES,
    *FIGURES,
)


def find_settings(inputs: Iterable[Path]) -> Path | None:
    """Beside the first input, in the folder above it, or in the current folder."""
    folders = [path if path.is_dir() else path.parent for path in map(Path.absolute, inputs)][:1]
    candidates = (folder / SETTINGS_FILE for folder in (*folders, *(f.parent for f in folders), Path.cwd()))
    return next((path for path in candidates if path.is_file()), None)


class Settings(NamedTuple):
    file: InputFile
    lang: str | None
    tariff: str | None
    assume: Mapping[str, str]
    tariffs: tuple[Path, ...]
    prices: tuple[Path, ...]
    mapping: Path | None
    contracts: Path | None
    role: str | None
    sender: str
    registration_number: str
    accounts: Mapping[str, str]
    spike_ratio: Amount | None
    spike_yen: Amount | None
    materiality: Amount | None
    waive_below: Amount | None
    scan_models: Path | None


def read_settings(path: Path) -> Settings:
    content = read_bytes(path)
    stated, folder = _read(path, content), path.parent
    tariffs, prices = (tuple(folder / name for name in stated.get(key, ())) for key in _LISTS)
    mapping, contracts, scan_models = (folder / stated[key] if stated.get(key) else None for key in _FILES)
    file = InputFile.of("settings", path, content)
    return Settings(
        file,
        stated.get("lang"),
        stated.get("tariff") or None,
        dict(_reading(*chosen) for chosen in stated.get("assume", {}).items()),
        tariffs,
        prices,
        mapping,
        contracts,
        stated.get("role") or None,
        stated.get("sender", "").strip(),
        stated.get("registration_number", ""),
        stated.get("accounts", {}),
        spike_ratio=stated.get("spike_ratio"),
        spike_yen=stated.get("spike_yen"),
        materiality=stated.get("materiality"),
        waive_below=stated.get("waive_below"),
        scan_models=scan_models,
    )


def _reading(name: str, value: str) -> tuple[str, str]:
    """Return an interpretation and its value by their own names, where they are written in Japanese."""
    name = next((own for own in READINGS if narrow(name) == say(f"onnote.name-{own}", "ja")), name)
    own = (own for own in READINGS.get(name, ()) if narrow(value) == say(f"onnote.value-{own}", "ja"))
    return name, next(own, value)


def _read(path: Path, content: bytes) -> dict[str, Any]:
    try:
        settings = tomllib.loads(decode(content))
    except ValueError as error:
        raise ReconcileError(msg("file.settings-syntax", file=str(path), detail=str(error))) from None
    version = settings.get("format", SETTINGS_FORMAT)
    if isinstance(version, int) and version > SETTINGS_FORMAT:
        raise later_format(str(path), version, SETTINGS_FORMAT)
    for key, value in settings.items():
        if key in _LISTS and isinstance(value, str):
            value = settings[key] = [value] if value else []
        if key not in _KEYS:
            problem = _unknown(key, _KEYS)
        elif key in FIGURES:
            try:
                settings[key] = FIGURES[key](value)
                continue
            except values.Refusal as refusal:
                problem = refusal.message
        elif key == "registration_number":
            try:
                settings[key] = registration_number(str(value))
                continue
            except ReconcileError as error:
                [problem] = causes_of(error)
        elif key == "role" and value not in ("", *ROLES):
            problem = msg("paper.unknown-role", value=str(value), choices=ROLES)
        elif key == "lang" and value not in LANGUAGES:
            problem = msg("option.lang", value=str(value))
        elif key != "format" and not _is_text(
            value, list if key in _LISTS else dict if key in _TABLES else str
        ):
            problem = msg("fault.not-text", value=str(value))
        elif key == "accounts" and (stray := [name for name in value if name not in Accounts._fields]):
            problem = _unknown(stray[0], Accounts._fields)
        else:
            continue
        raise ReconcileError(msg("fault.at", file=str(path), place=key, problem=problem))
    return settings


def registration_number(typed: str) -> str:
    """Return a qualified invoice issuer's 登録番号 as invoices show it, or nothing for a blank."""
    number = re.sub(r"[\s\-‐−ー]", "", narrow(typed)).upper()
    if number and not re.fullmatch("T?[0-9]{13}", number):
        raise ReconcileError(msg("letter.bad-registration", value=typed))
    return number and f"T{number[-13:]}"


def _unknown(key: str, known: tuple[str, ...]) -> Message:
    close = nearest(key, known)
    remedy = msg("fault.nearest", nearest=close) if close else msg("fault.choices", choices=known)
    return msg("fault.unknown-key", value=key, remedy=remedy)


def _is_text(value: object, kind: type) -> bool:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return type(value) is kind and all(isinstance(item, str) for item in items)
