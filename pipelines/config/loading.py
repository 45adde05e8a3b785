"""Reads the configuration file, and words each mistake with its place and fix."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pipelines.config.programs import PROGRAM_NAMES
from pipelines.config.settings import Config
from warehouse.addresses import address_in
from warehouse.errors import InputError
from warehouse.remote import read_bytes

FILE_NAME = "draudit.toml"
HINTS = {
    "date": "Write a date as 2015-03-09",
    "float": "Write a number with a decimal point, as in 0.12",
    "int": "Write a whole number",
    "string": "Put text in double quotes",
    "tuple": "Write a list in square brackets",
    "model": "Write it as a table with its keys below",
}


def find_config(given: Path | None, workspace: Path) -> Path | None:
    """The file named with -c, else the workspace's own, else the one in the current folder."""
    return given or next((p for p in (workspace / FILE_NAME, Path(FILE_NAME)) if p.is_file()), None)


def load_config(
    path: Path | None,
    timezone: str | None = None,
    program: str | None = None,
    context: str | None = None,
) -> Config:
    """The settings in `path`, or the defaults. `timezone` and `program` replace the file's.

    `context` is `designs.EARLIER_RUN` for a file that an earlier run has already used.
    """
    table = read_table(path) if path else {}
    if timezone:
        table["timezone"] = timezone
    if program and program not in PROGRAM_NAMES:
        raise InputError(
            f"--program {program!r} is not a program. Use {' or '.join(PROGRAM_NAMES)}."
        )
    if program and isinstance(table.setdefault("program", {}), dict):
        table["program"]["preset"] = program
    return config_of(table, path, timezone, context)


def config_of(
    table: dict[str, Any],
    path: Path | None,
    timezone: str | None = None,
    context: str | None = None,
) -> Config:
    """Check the settings in `table`. An error names `path`, or the flag that gave `timezone`."""
    try:
        return Config.model_validate(table, context=context)
    except ValidationError as error:
        problems = []
        for each in error.errors():
            # pydantic also calls a list too short when its only items are wrong.
            if not (each["type"] == "too_short" and each["input"]):
                source = "--timezone" if timezone and each["loc"] == ("timezone",) else path
                problems.append(f"{source}: {_word(each)}")
        raise InputError("\n".join(problems)) from None


def sections() -> Iterator[tuple[str, type[BaseModel]]]:
    """Yield the name and model of each table of settings. The top level's name is empty."""
    yield "", Config
    for name, field in Config.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield name, kind


def read_table(path: Path) -> dict[str, Any]:
    """The TOML in this file or at this address, not yet checked."""
    try:
        content = read_bytes(address) if (address := address_in(path)) else path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Check the path after -c; `draudit init` writes a new file."
        ) from None
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from None
    text = re.sub(r"\r\n?", "\n", text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        shown = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        raise InputError(
            f"{path}: not valid TOML: {error}: {shown}\nText needs straight double quotes, a "
            "number a decimal point, a date the form 2015-03-09, and each key may stand only once."
        ) from None


def _word(error: ErrorDetails) -> str:
    """One of pydantic's errors as a sentence, after its place, such as `designs[2].baseline`."""
    place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in error["loc"])[1:]
    kind = error["type"]
    if kind == "extra_forbidden":
        problem = f"unknown setting. {_suggest(error['loc'])}"
    elif kind == "missing":
        problem = "this setting is required. Add it"
    elif kind == "value_error":
        problem = error["msg"].removeprefix("Value error, ")
    elif kind == "tuple_type" and isinstance(error["input"], dict):
        problem = f"start each entry with double brackets: [[{place}]]"
    else:
        hint = next((text for start, text in HINTS.items() if kind.startswith(start)), "")
        problem = f"{error['msg'].replace('Input should', 'it must')}, not {error['input']!r}"
        problem += f". {hint}" if hint else ""
    sentence = problem if problem.endswith((".", "?")) else f"{problem}."
    return f"{place}: {sentence}" if place else sentence


def _suggest(location: tuple[int | str, ...]) -> str:
    """Advice on the unknown key at this location: its right table, or its likely spelling."""
    models = dict(sections())
    key = str(location[-1]).lower()
    here = list(models[str(location[0]) if len(location) > 1 else ""].model_fields)
    homes = [name for name, model in models.items() if key in model.model_fields]
    if homes and key not in here:
        return f"It belongs under [{homes[0]}]" if homes[0] else "It belongs at the top of the file"
    close = difflib.get_close_matches(key, here, n=1)
    return f"Did you mean {close[0]}?" if close else f"The settings here are {', '.join(here)}"
