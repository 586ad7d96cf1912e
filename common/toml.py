"""Read hand-edited TOML files, and validate them with errors that name the key and the line."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from typing import Any, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from .errors import InputError, excerpt, refuse_later_version
from .text import FilePath, display_name, read_text

MAX_BYTES = 4 * 2**20

_PLAIN_TYPOGRAPHY = str.maketrans({"\N{NO-BREAK SPACE}": " ", "\N{MINUS SIGN}": "-"})
_MAX_SHOWN_VALUE = 40
"""A message shows this many characters of a bad value."""


class Section(BaseModel):
    """A frozen table that takes no unknown key, no NaN and no infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, values: Mapping[str, Any], file: str | None = None, text: str = "") -> Self:
        """Build the table from `values`, and check every key.

        Args:
            values: The keys and their values.
            file: The name of the file that they come from, for an error.
            text: The text of that file, in which the line of a bad key is looked up.

        Returns:
            The validated table.

        Raises:
            InputError: If a key is unknown or missing, or a value is not valid.
        """
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            fault = _main_fault(error)
            raised_by_validator = fault.get("ctx", {}).get("error")
            if isinstance(raised_by_validator, InputError):
                raise raised_by_validator from None
            keys = [key for key in fault["loc"] if isinstance(key, str)]
            raise InputError(_explain(cls, keys, fault), file, line_of(text, keys)) from None


def _main_fault(error: ValidationError) -> Mapping[str, Any]:
    """Return the one fault to report: the first unknown key, or else the first fault of any kind.

    A misspelt key also leaves a key missing, but the misspelling is the cause.
    """
    faults = error.errors()
    for fault in faults:
        if fault["type"] == "extra_forbidden":
            return fault
    return faults[0]


def _lower(value: Any) -> Any:
    """Return a string stripped and in lower case, and any other value as it is."""
    return value.strip().lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(_lower)
"""This marks a choice of words as one that may be typed in any case."""


def read_toml(path: FilePath) -> tuple[dict[str, Any], str]:
    """Return a TOML file's tables, with their keys in lower case, and the file's text."""
    name = display_name(path)
    text = read_text(path, MAX_BYTES)
    try:
        return _lower_keys(_parse(text), name), text
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _syntax_error(str(error), text, name) from None


def _syntax_error(message: str, text: str, name: str) -> InputError:
    """Return an InputError for tomllib's `message`, which quotes the line at fault."""
    cause, _, place = message.partition(" (at line ")
    line = None
    if place:
        line = int(place.split(",")[0])
        line_text = text.split("\n")[line - 1]
        cause += f" in {excerpt(line_text.strip())}"
    hint = "write numbers with a decimal point and no unit, and text in straight quotes"
    return InputError(f"is not valid TOML: {cause}; {hint}", name, line)


def _parse(text: str) -> dict[str, Any]:
    """Return the tables of a TOML text, trying again with plain typography if it is not valid."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text pasted from a paper or a web page brings no-break spaces and true minus signs.
        return tomllib.loads(text.translate(_PLAIN_TYPOGRAPHY))


def _lower_keys(table: dict[str, Any], name: str) -> dict[str, Any]:
    """Return a table with its keys in lower case at every depth, and refuse keys that collide."""
    lowered = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise InputError(f"the key {excerpt(key)} is given twice", name)
        lowered[key.lower()] = _lower_keys(value, name) if isinstance(value, dict) else value
    return lowered


def line_of(text: str, keys: list[str]) -> int | None:
    """Return the line of the deepest of the nested `keys` that a TOML text has, or None."""
    found = None
    position = 0
    for key in keys:
        # The key begins a line as `key =`, `key.` or `[key]`, with or without quotes.
        pattern = re.compile(rf"^[ \t]*\[*[ \t]*\"?{re.escape(key)}\"?[ \t]*[=\].]", re.I | re.M)
        if match := pattern.search(text, position):
            position = match.start()
            found = text.count("\n", 0, position) + 1
    return found


def _explain(model: type[BaseModel], keys: list[str], fault: Mapping[str, Any]) -> str:
    """Return a short message for a fault that pydantic found at the nested `keys` of `model`."""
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
    return f"{key} = {repr(fault['input'])[:_MAX_SHOWN_VALUE]}: {message}"


def _keys_at(model: type[BaseModel], keys: list[str]) -> list[str]:
    """Return the keys that are allowed in the table at the nested `keys` of `model`."""
    for key in keys:
        if key not in model.model_fields:
            continue
        annotation = model.model_fields[key].annotation
        for kind in (annotation, *get_args(annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                model = kind
    return list(model.model_fields)


def check_version(
    values: Mapping[str, Any], newest: int, kind: str, file: str, text: str = ""
) -> None:
    """Raise an InputError if the `version` among a file's values is past the `newest` known one.

    Call this before validating, or a file from a later release is blamed for its unknown keys.
    """
    version = values.get("version")
    if isinstance(version, int):
        refuse_later_version(kind, version, newest, file, line_of(text, ["version"]))
