"""Lift the transistors that a deck uses out of the kit.

The kit wraps each transistor in a subcircuit that holds some fifty models, one for each range of
sizes, and ngspice copies them all for every transistor. Here each size in use has one model, at the
top of the deck. The kit's threshold shift becomes a function whose random number is an argument.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path

from ...common.display import si
from ...common.errors import InputError
from ...common.text import read_text
from ..circuit import CORNERS
from .kit import MODELS_FILE, find_kit

DEVICES = {
    "nfet": "nfet_01v8",
    "pfet": "pfet_01v8",
    "lowfet": "nfet_01v8_lvt",
    "lowpfet": "pfet_01v8_lvt",
}
"""Each of our transistor cells stands for the kit's device of this name."""

Size = tuple[float, float] | None
"""A size is a width and a length in metres. None stands for any size."""

_SWITCHES = {
    "mc_mm_switch": "1",
    "mismatch_factor": "1",
    "mc_pr_switch": "0",
    "process_mc_factor": "0",
    "corner_factor": "1",
}
"""These parameters of the kit switch its mismatch on, and its wafer-to-wafer variation off."""
_SIZE_TOLERANCE = 0.001
"""A model that is narrowed to one size holds within this fraction of it."""
_PARAMETERS_PER_LINE = 8
_ASSIGNMENT = re.compile(r"(\w+)\s*=\s*(.*?)(?=\s+\w+\s*=|$)")
_NAME = re.compile(r"(?<![\w.])[a-z_]\w*")
_RANDOM = re.compile(r"\ba?gauss\([^()]*\)")
_INCLUDE = re.compile(r"""^[ \t]*\.inc\w*[ \t]+(["']?)(.+?)\1(?!\S).*""", re.I | re.M)
_CREDIT = "* Models of sky130: Copyright The SkyWater PDK Authors, Apache License 2.0"


def model_lines(corner: str, sizes: Mapping[str, Collection[Size]]) -> list[str]:
    """Return the SPICE lines that define the kit's transistors at a process corner.

    `sizes` holds the sizes in use for each cell of DEVICES. Each cell gets its models, a function
    `CELL_shift` for its threshold shift, and a function `CELL_sheet` for its sheet resistance.
    """
    folder = find_kit()
    lines = [f"{_CREDIT}; corner {corner}"]
    for cell in sorted(sizes):
        lines += _transistor_lines(folder, corner, cell, sizes[cell])
    return lines


def check_kit() -> None:
    """Raise an InputError if the kit is missing, or lacks a transistor at any corner."""
    for corner in CORNERS:
        model_lines(corner, {cell: [(1e-6, 1e-6)] for cell in DEVICES})


def _transistor_lines(folder: Path, corner: str, cell: str, sizes: Collection[Size]) -> list[str]:
    """Return the SPICE definitions of one type of sky130 transistor, from the kit in `folder`.

    `cell` is our name for the type, such as `nfet`. The lines define functions for its threshold
    shift and its sheet resistance, and a model for each of `sizes`, which are widths and lengths.
    If a size is None, all of the kit's models are kept.
    """
    statements = _device_statements(folder / MODELS_FILE, DEVICES[cell])
    bins = [each for each in statements if each.startswith(".model")]
    wrapper = _assignments(each for each in statements if each.startswith((".param", "m")))
    local = {key: value for key, value in wrapper.items() if key.startswith("swx_")}
    parameters = _corner_parameters(folder, corner) | local
    if not (bins and {"delvto", "swx_nrds"} <= wrapper.keys()):
        cause = f"does not define {DEVICES[cell]} as we know it; unset PDK_ROOT"
        raise InputError(f"{cause} and run `hyperpbit kit`", folder / MODELS_FILE)

    shift = _RANDOM.sub("z", _inlined(wrapper["delvto"], parameters))
    sheet = _inlined(wrapper["swx_nrds"], parameters)
    lines = [
        f".func {cell}_shift(w, l, mult, z) {{{shift}}}",
        f".func {cell}_sheet(w, nf) {{{sheet}}}",
    ]
    models = [_assignments([each]) for each in bins]
    if None not in sizes:
        models = [_model_for_size(models, *size) for size in sorted(filter(None, sizes))]
    channel_type = bins[0].split()[2]
    for index, model in enumerate(models, start=1):
        lines.append(f".model sky130_{cell}.{index} {channel_type}")
        lines += _parameter_lines(model, parameters)
    return lines


def _parameter_lines(model: Mapping[str, str], parameters: Mapping[str, str]) -> Iterator[str]:
    """Yield the continuation lines of a `.model`, with the kit's `parameters` written out."""
    # The sheet resistance depends on the width, so each transistor brings its own. The 50 Ω of
    # the substrate matter only at radio frequencies, and would add three nodes to each.
    words = []
    for key, value in {**model, "rsh": "1", "rbodymod": "0"}.items():
        if "{" in value:
            words.append(f"{key}={{{_inlined(value, parameters)}}}")
        else:
            words.append(f"{key}={value}")
    for start in range(0, len(words), _PARAMETERS_PER_LINE):
        yield "+ " + " ".join(words[start : start + _PARAMETERS_PER_LINE])


def _model_for_size(models: list[dict[str, str]], width: float, length: float) -> dict[str, str]:
    """Return the first of `models` that covers a size in metres, with its range narrowed to it."""
    narrow = {
        "wmin": width * (1 - _SIZE_TOLERANCE),
        "lmin": length * (1 - _SIZE_TOLERANCE),
        "wmax": width * (1 + _SIZE_TOLERANCE),
        "lmax": length * (1 + _SIZE_TOLERANCE),
    }
    for model in models:
        covered = {key: float(model[key]) for key in narrow}
        covers_width = covered["wmin"] <= narrow["wmax"] and narrow["wmin"] <= covered["wmax"]
        covers_length = covered["lmin"] <= narrow["lmax"] and narrow["lmin"] <= covered["lmax"]
        if covers_width and covers_length:
            ends = {key: f"{metres:.6g}" for key, metres in narrow.items()}
            return _without_check(model, width, length) | ends
    raise InputError(
        f"sky130 has no transistor with w={si(width, 'm')} and l={si(length, 'm')}; "
        "the least are 420 nm and 150 nm, and sizes are given in metres"
    )


def _without_check(model: dict[str, str], width: float, length: float) -> dict[str, str]:
    """Return the model of one size without ngspice's check, which would leave a log file behind.

    Two parameters stray at some corners, and are bounded here instead. ngspice's check would cut
    A2 to 1. It would complain even so of a PDIBLC2 just below 0, which is as good as 0.
    """
    w_eff = f"({width:.6g}-2*({model['wint']}))"
    l_eff = f"({length:.6g}-2*({model['lint']}))"
    changes = {"paramchk": "0"}
    for key, bound in ("a2", "min(1,"), ("pdiblc2", "max(0,"):
        # BSIM bins a parameter as X + LX / L + WX / W + PX / (L · W).
        flat, by_l, by_w, by_both = (f"({model.get(by + key, 0)})" for by in ("", "l", "w", "p"))
        binned = f"{flat}+{by_l}/{l_eff}+{by_w}/{w_eff}+{by_both}/{l_eff}/{w_eff}"
        changes[key] = f"{{{bound}{binned})}}"
        changes |= {by + key: "0" for by in ("l", "w", "p")}
    return model | changes


def _inlined(expression: str, parameters: Mapping[str, str]) -> str:
    """Return an expression without braces, with each of `parameters` replaced by its definition."""

    def definition(found: re.Match[str]) -> str:
        """Return a matched parameter's full definition in brackets, or another name as it is."""
        name = found[0]
        return f"({_inlined(parameters[name], parameters)})" if name in parameters else name

    return _NAME.sub(definition, re.sub(r"[{}\s]", "", expression))


@cache
def _corner_parameters(folder: Path, corner: str) -> dict[str, str]:
    """Return the kit's global parameters at a corner, without its wafer-to-wafer randomness."""
    statements = []
    for name in f"parameters_fet_{corner}.spice", "models_global.spice":
        statements += _statements(_read_with_includes(folder / name))
    values = _assignments(each for each in statements if each.startswith(".param"))
    return {key: _RANDOM.sub("0", value) for key, value in values.items()} | _SWITCHES


@cache
def _device_statements(path: Path, name: str) -> list[str]:
    """Return the statements of the kit's subcircuit for one transistor, or none if it has none."""
    pattern = rf"^\.subckt\s+sky130_fd_pr__{name}\s.*?^\.ends"
    found = re.search(pattern, _read_with_includes(path), re.MULTILINE | re.DOTALL | re.IGNORECASE)
    return _statements(found[0]) if found else []


def _read_with_includes(path: Path, including: tuple[Path, ...] = ()) -> str:
    """Return a SPICE file's text with each `.include` replaced by the text that it names.

    Later kits have a file for each transistor. `including` holds the files that led to this one.
    """
    if path.resolve() in including:
        raise InputError("includes itself", path)
    including = (*including, path.resolve())
    return _INCLUDE.sub(
        lambda line: _read_with_includes(path.parent / line[2], including), read_text(path)
    )


def _statements(text: str) -> list[str]:
    """Return the lines of SPICE text in lower case, with continuations joined and no comments."""
    bare = re.sub(r"^\s*\*.*\n|;.*", "", text.lower(), flags=re.MULTILINE)
    return [line.strip() for line in re.sub(r"\n\s*\+", " ", bare).splitlines()]


def _assignments(statements: Iterable[str]) -> dict[str, str]:
    """Return the text that `statements` assign to each name. The last assignment wins."""
    return {key: value for each in statements for key, value in _ASSIGNMENT.findall(each)}
