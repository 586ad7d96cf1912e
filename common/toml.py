"""Hand-edited TOML files, validated with pydantic into errors that name key and line."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from typing import Any, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from .errors import InputError, excerpt, refuse_later_version
from .text import FilePath, display_name, read_text

MAX_BYTES = 4 * 2**20


class Section(BaseModel):
    """A frozen table that takes no unknown key, no NaN and no infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, values: Mapping[str, Any], file: str | None = None, text: str = "") -> Self:
        """Validate `values`, or raise an InputError. `text` is the file, to find the line in."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            # A misspelt key also leaves one missing; the misspelling is the cause.
            fault = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
            if isinstance(own := fault.get("ctx", {}).get("error"), InputError):
                raise own from None
            keys = [key for key in fault["loc"] if isinstance(key, str)]
            raise InputError(_explain(cls, keys, fault), file, line_of(text, keys)) from None


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(_lower)
"""Marks a choice of words as one that may be typed in any case."""


def read_toml(path: FilePath) -> tuple[dict[str, Any], str]:
    """The file's tables, with keys in lower case, and its text."""
    name = display_name(path)
    text = read_text(path, MAX_BYTES)
    try:
        return _lower_keys(_parse(text), name), text
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at line ")
        line = int(place.split(",")[0]) if place else None
        found = f" in {excerpt(text.split(chr(10))[line - 1].strip())}" if line else ""
        hint = "write numbers with a decimal point and no unit, and text in straight quotes"
        raise InputError(f"is not valid TOML: {cause}{found}; {hint}", name, line) from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text pasted from a paper or a web page brings no-break spaces and true minus signs.
        return tomllib.loads(text.translate({0xA0: " ", 0x2212: "-"}))


def _lower_keys(table: dict[str, Any], name: str) -> dict[str, Any]:
    lowered = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise InputError(f"the key {excerpt(key)} is given twice", name)
        lowered[key.lower()] = _lower_keys(value, name) if isinstance(value, dict) else value
    return lowered


def line_of(text: str, keys: list[str]) -> int | None:
    """The line of the deepest of the nested `keys` that the text has."""
    found, position = None, 0
    for key in keys:
        pattern = re.compile(rf"^[ \t]*\[*[ \t]*\"?{re.escape(key)}\"?[ \t]*[=\].]", re.I | re.M)
        if match := pattern.search(text, position):
            position = match.start()
            found = text.count("\n", 0, position) + 1
    return found


def _explain(model: type[BaseModel], keys: list[str], fault: Mapping[str, Any]) -> str:
    key = ".".join(keys)
    if fault["type"] == "missing":
        return f"the key {key} is missing"
    if fault["type"] == "extra_forbidden":
        known = _keys_at(model, keys[:-1])
        close = difflib.get_close_matches(keys[-1], known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
        return f"unknown key {excerpt(key)}; {hint}"
    message = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if isinstance(fault["input"], Mapping):
        return f"{key}: {message}" if key else message
    return f"{key} = {repr(fault['input'])[:40]}: {message}"


def _keys_at(model: type[BaseModel], keys: list[str]) -> list[str]:
    for key in keys:
        annotation = model.model_fields[key].annotation if key in model.model_fields else None
        for kind in (annotation, *get_args(annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                model = kind
    return list(model.model_fields)


def check_version(
    values: Mapping[str, Any], newest: int, kind: str, file: str, text: str = ""
) -> None:
    """Refuse a file from a later release by its version, before its unknown keys confuse."""
    version = values.get("version")
    if isinstance(version, int):
        refuse_later_version(kind, version, newest, file, line_of(text, ["version"]))
