"""Lift the transistors that a deck uses out of the kit.

The kit wraps each transistor in a subcircuit that holds some fifty models, one for each range of
sizes, and ngspice copies them all for every transistor. Here each size in use has one model, at the
top of the deck. The kit's threshold shift becomes a function whose random number is an argument.
"""

import re
from collections.abc import Collection, Iterator, Mapping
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
"""Our cell for each of the kit's transistors."""

Size = tuple[float, float] | None
"""Width and length in metres. None stands for any size."""

_SWITCHES = {
    "mc_mm_switch": "1",
    "mismatch_factor": "1",
    "mc_pr_switch": "0",
    "process_mc_factor": "0",
    "corner_factor": "1",
}
_ASSIGNMENT = re.compile(r"(\w+)\s*=\s*(.*?)(?=\s+\w+\s*=|$)")
_NAME = re.compile(r"(?<![\w.])[a-z_]\w*")
_RANDOM = re.compile(r"\ba?gauss\([^()]*\)")
_INCLUDE = re.compile(r"""^[ \t]*\.inc\w*[ \t]+(["']?)(.+?)\1(?!\S).*""", re.I | re.M)
_CREDIT = "* Models of sky130: Copyright The SkyWater PDK Authors, Apache License 2.0"


def model_lines(corner: str, sizes: Mapping[str, Collection[Size]]) -> list[str]:
    """For each cell of DEVICES in `sizes`: its models, `CELL_shift` and `CELL_sheet`."""
    folder = find_kit()
    lines = [f"{_CREDIT}; corner {corner}"]
    for cell in sorted(sizes):
        statements = _device(folder / MODELS_FILE, DEVICES[cell])
        bins = [each for each in statements if each.startswith(".model")]
        own = _assignments(each for each in statements if each.startswith((".param", "m")))
        values = {**_corner(folder, corner), **{k: own[k] for k in own if k.startswith("swx_")}}
        if not (bins and {"delvto", "swx_nrds"} <= own.keys()):
            cause = f"does not define {DEVICES[cell]} as we know it; unset PDK_ROOT"
            raise InputError(f"{cause} and run `hyperpbit kit`", folder / MODELS_FILE)
        shift = _RANDOM.sub("z", _inlined(own["delvto"], values))
        lines += [
            f".func {cell}_shift(w, l, mult, z) {{{shift}}}",
            f".func {cell}_sheet(w, nf) {{{_inlined(own['swx_nrds'], values)}}}",
        ]
        models = [_assignments([each]) for each in bins]
        if None not in sizes[cell]:
            models = [_for_size(models, *size) for size in sorted(filter(None, sizes[cell]))]
        for index, model in enumerate(models, start=1):
            lines += [f".model sky130_{cell}.{index} {bins[0].split()[2]}", *_words(model, values)]
    return lines


def check_kit() -> None:
    """Raise now what a deck would raise later."""
    for corner in CORNERS:
        model_lines(corner, {cell: [(1e-6, 1e-6)] for cell in DEVICES})


def _words(model: Mapping[str, str], values: Mapping[str, str]) -> Iterator[str]:
    # The sheet resistance depends on the width, so each transistor brings its own. The 50 Ω of
    # the substrate matter only at radio frequencies, and would add three nodes to each.
    words = [
        f"{key}={{{_inlined(value, values)}}}" if "{" in value else f"{key}={value}"
        for key, value in {**model, "rsh": "1", "rbodymod": "0"}.items()
    ]
    return ("+ " + " ".join(words[at : at + 8]) for at in range(0, len(words), 8))


def _for_size(models: list[dict[str, str]], width: float, length: float) -> dict[str, str]:
    """The kit's model for this size, narrowed to it."""
    sides = {"w": width, "l": length}
    ends = {f"{s}min": sides[s] * 0.999 for s in sides} | {
        f"{s}max": sides[s] * 1.001 for s in sides
    }
    for model in models:
        if all(
            float(model[f"{s}min"]) <= ends[f"{s}max"]
            and ends[f"{s}min"] <= float(model[f"{s}max"])
            for s in sides
        ):
            return _bounded(model, width, length) | {key: f"{ends[key]:.6g}" for key in ends}
    raise InputError(
        f"sky130 has no transistor with w={si(width, 'm')} and l={si(length, 'm')}; "
        "the least are 420 nm and 150 nm, and sizes are given in metres"
    )


def _bounded(model: dict[str, str], width: float, length: float) -> dict[str, str]:
    """The model with its check switched off, which would leave a log file in the user's folder.

    Two parameters stray at some corners. ngspice's check would cut A2 to 1. It would complain even
    so of a PDIBLC2 just below 0, which is as good as 0.
    """
    across, along = f"({width:.6g}-2*({model['wint']}))", f"({length:.6g}-2*({model['lint']}))"
    own = {"paramchk": "0"}
    for key, bound in ("a2", "min(1,"), ("pdiblc2", "max(0,"):
        flat, by_l, by_w, by_both = (f"({model.get(by + key, 0)})" for by in ("", *"lwp"))
        own[key] = f"{{{bound}{flat}+{by_l}/{along}+{by_w}/{across}+{by_both}/{along}/{across})}}"
        own |= {by + key: "0" for by in "lwp"}
    return model | own


def _inlined(expression: str, values: Mapping[str, str]) -> str:
    def value(name: re.Match[str]) -> str:
        return f"({_inlined(values[name[0]], values)})" if name[0] in values else name[0]

    return _NAME.sub(value, re.sub(r"[{}\s]", "", expression))


@cache
def _corner(folder: Path, corner: str) -> dict[str, str]:
    """The kit's parameters, without its wafer-to-wafer randomness."""
    files = (f"parameters_fet_{corner}.spice", "models_global.spice")
    statements = (each for name in files for each in _statements(_whole(folder / name)))
    values = _assignments(each for each in statements if each.startswith(".param"))
    return {key: _RANDOM.sub("0", value) for key, value in values.items()} | _SWITCHES


@cache
def _device(path: Path, name: str) -> list[str]:
    pattern = rf"^\.subckt\s+sky130_fd_pr__{name}\s.*?^\.ends"
    found = re.search(pattern, _whole(path), re.MULTILINE | re.DOTALL | re.IGNORECASE)
    return _statements(found[0]) if found else []


def _whole(path: Path, within: tuple[Path, ...] = ()) -> str:
    """A file with its includes in place. Later kits have a file for each transistor."""
    if path.resolve() in within:
        raise InputError("includes itself", path)
    within = (*within, path.resolve())
    return _INCLUDE.sub(lambda line: _whole(path.parent / line[2], within), read_text(path))


def _statements(text: str) -> list[str]:
    bare = re.sub(r"^\s*\*.*\n|;.*", "", text.lower(), flags=re.MULTILINE)
    return [line.strip() for line in re.sub(r"\n\s*\+", " ", bare).splitlines()]


def _assignments(statements: Iterator[str] | list[str]) -> dict[str, str]:
    return {key: value for each in statements for key, value in _ASSIGNMENT.findall(each)}
