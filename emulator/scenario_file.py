"""Scenarios as TOML: finding, reading, changing and writing them."""

import difflib
import json
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..codec.errors import InputError
from .files.text import whole
from .scenario import SOURCES, Scenario
from .section import FromCommandLine

MAX_CHARACTERS = 2**24
SHIPPED = Path(str(files("overshift.scenarios")))

Changes = Iterable[str] | Mapping[str, Any]

_DEVICE_KINDS = ("racetrack", "nanopore")
_TEXT_KEYS = ("kind", "message", "file", "trace", "config", "events")
_TOML_HINTS = (
    ("[“”‘’]", "use straight quotes"),
    (r'".*\\', "write a path with / or in single quotes"),
    (r"=\s*\d+,\d", "write a number with a decimal point and no commas"),
    (r"=\s*(?!true|false)[a-z]", "put text in quotes"),
)


def shipped_scenarios() -> dict[str, Path]:
    """Return the scenarios that can be run by name."""
    return {path.stem: path for path in sorted(SHIPPED.glob("*.toml"), key=lambda p: p.stem)}


def load_scenario(source: str | Path, changes: Changes = ()) -> Scenario:
    """Read a scenario file or a shipped scenario, and apply changes to it.

    >>> load_scenario("racetrack", ["code.k=128"]).code.k
    128
    >>> load_scenario("racetrack", {"code.k": 64}).code.k
    64
    """
    path = find_scenario(source)
    text = whole(path, MAX_CHARACTERS)
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _not_toml(source, text, str(error)) from None
    return _validate(tables, changes, str(source), path.parent)


def _not_toml(source: str | Path, text: str, problem: str) -> InputError:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", problem, re.DOTALL)
    if not found:
        return InputError(f"{source}: not valid TOML: {problem}; is the file cut short?")
    line = text.split("\n")[int(found[2]) - 1].partition("#")[0]
    hint = next((hint for sign, hint in _TOML_HINTS if re.search(sign, line)), "mend that line")
    return InputError(f"{source}:{found[2]}: not valid TOML: {found[1]}; {hint}")


def with_changes(scenario: Scenario, changes: Changes) -> Scenario:
    """Return a copy of a scenario with some keys changed."""
    return _validate(scenario.model_dump(mode="json", exclude_unset=True), changes, "scenario")


def find_scenario(source: str | Path) -> Path:
    """Return the file that a path or a shipped name stands for."""
    path, shipped = Path(source), shipped_scenarios()
    if path.exists() and not path.is_dir():
        return path
    if (name := str(source).removesuffix(".toml")) in shipped:
        return shipped[name]
    raise InputError(
        f"{source}: no such file or shipped scenario; {_suggest(path.stem, shipped, 'shipped are')}"
    )


def _suggest(word: str, known: Iterable[str], otherwise: str) -> str:
    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, 1)
    return f"did you mean {close[0]}?" if close else f"{otherwise} {', '.join(names)}"


def parse_value(key: str, text: str) -> Any:
    """Return what `--set key=text` means: a TOML value, None to unset the key, or plain text."""
    text = text.strip()
    if not text:
        return None
    if key.rpartition(".")[2] not in _TEXT_KEYS or text[0] in "\"'":
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            value = {"true": True, "false": False}.get(text.lower(), text)
        return FromCommandLine(value) if isinstance(value, str) else value
    return FromCommandLine(text)


def _pairs(changes: Changes) -> Iterator[tuple[str, Any]]:
    if isinstance(changes, Mapping):
        for key, value in changes.items():
            yield key, FromCommandLine(value) if isinstance(value, str | Path) else value
        return
    for change in changes:
        key, equals, text = change.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {change}: expected SECTION.KEY=VALUE, such as code.k=128")
        yield key.strip(), parse_value(key.strip(), text)


def _change(tables: dict[str, Any], key: str, value: Any) -> None:
    *sections, name = key.split(".")
    table: Any = tables
    for section in sections:
        if isinstance(table, list) and section.isdecimal() and int(section) < len(table):
            table = table[int(section)]
        elif isinstance(table, dict):
            table = table.setdefault(section, {})
        else:
            table = None
    if not isinstance(table, dict):
        raise InputError(f"--set {key}: {'.'.join(sections)} is not a table of the scenario")
    if sections == ["workload"] and name in SOURCES:  # the sources replace each other
        for other in SOURCES if name == "blocks" else (*SOURCES, "message"):
            table.pop(other, None)
    if value is None and name in {n for m in _models_at(sections) for n in m.model_fields}:
        table.pop(name, None)
    else:
        table[name] = value


def _validate(
    tables: dict[str, Any], changes: Changes, origin: str, folder: Path | None = None
) -> Scenario:
    changed = []
    for key, value in _pairs(changes):
        _change(tables, key, value)
        changed.append(key)
    try:
        return Scenario.model_validate(tables, context={"folder": folder})
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        problem = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        key, message = _describe(problem)
        by_flag = any(f"{c}.".startswith(f"{key}.") or key.startswith(f"{c}.") for c in changed)
        raise InputError(f"{'--set' if by_flag else f'{origin}:'} {key}: {message}") from None


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in _models_in(part)]


def _models_at(place: Iterable[str | int]) -> list[type[BaseModel]]:
    """Return the schemas of the table at a place, which may name the device's kind."""
    models: list[type[BaseModel]] = [Scenario]
    for part in map(str, place):
        if part in _DEVICE_KINDS and len(models) > 1:
            models = [m for m in models if get_args(m.model_fields["kind"].annotation) == (part,)]
        elif not part.isdecimal():
            fields = [m.model_fields[part] for m in models if part in m.model_fields]
            models = [model for field in fields for model in _models_in(field.annotation)]
    return models


def _describe(problem: ErrorDetails) -> tuple[str, str]:
    """Return the key at fault, and what is wrong with it."""
    place, kind, given = problem["loc"], problem["type"], problem["input"]
    parts = [str(p) for i, p in enumerate(place) if not (i == 1 and place[0] == "device")]
    if place and isinstance(place[-1], int) and place[0] != "fault":
        parts.pop()
    key = ".".join(parts) or "top level"
    if kind == "extra_forbidden":
        return key, _unknown_key(place)
    if kind == "missing":
        return key, "missing; add it"
    if kind.startswith("union_tag"):
        return f"{key}.kind", 'should be "racetrack" or "nanopore"'
    if kind in ("model_type", "model_attributes_type"):
        return key, f"should be a table, [{key}]"
    if kind == "tuple_type":
        return key, "should be a list" + (", with [[fault]] above each" if key == "fault" else "")
    if key == "version" and isinstance(given, int):
        return key, f"this overshift reads version 1, not {given!r}; upgrade it"
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    message = message.partition(", unable to")[0].partition(", got a number")[0]
    if kind == "value_error":
        return key, message
    return key, f"{message[0].lower()}{message[1:]}, not {repr(given)[:60]}"


def _unknown_key(place: tuple[str | int, ...]) -> str:
    name = str(place[-1])
    if place == ("code", "q"):
        return "follows from the device; remove it"
    known = [key for model in _models_at(place[:-1]) for key in model.model_fields]
    for section in Scenario.model_fields:
        if section != place[0] and any(name in m.model_fields for m in _models_at([section])):
            return f"unknown key; did you mean {section}.{name}?"
    owner = f" for a {place[1]}" if len(place) == 3 and place[0] == "device" else ""
    return f"unknown key{owner}; {_suggest(name, known, 'known are')}"


def to_toml(scenario: Scenario) -> str:
    """Return the scenario with every default spelled out."""
    return "\n".join(toml_lines(scenario.model_dump(mode="json", exclude_none=True))) + "\n"


def toml_lines(table: Mapping[str, Any], name: str = "") -> Iterator[str]:
    """Yield TOML for a table of numbers, text, lists and further tables."""
    nested: list[tuple[str, str, Mapping[str, Any]]] = []
    for key, value in table.items():
        path = f"{name}.{key}" if name else key
        if isinstance(value, Mapping):
            nested.append((f"[{path}]", path, value))
        elif isinstance(value, list) and all(isinstance(item, Mapping) for item in value):
            nested += [(f"[[{path}]]", path, item) for item in value]
        else:
            text = json.dumps(value, ensure_ascii=False)
            yield f"{key} = " + re.sub("[\x7f\xa0\u202f\u200b\ufeff]", _escaped, text)
    for header, path, inner in nested:
        if inner:
            yield from ("", header, *toml_lines(inner, path))


def _escaped(match: re.Match[str]) -> str:
    return f"\\u{ord(match[0]):04x}"
