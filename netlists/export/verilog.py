"""Fill in the Verilog-A module and its test bench.

In the files of `data/`, `{{key}}` is a value. A line that ends in `@pulsed`, `@free`, `@two` or
`@three` is only for that mode or number of terminals.
"""

import hashlib
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from ...common.checks import choice, whole_number
from ...common.errors import InputError, warn
from ...common.files import check_writable, write_bytes, write_text, writing
from ...common.text import FilePath
from ...common.version import __version__
from ...devices import shapes
from ...devices.card import Card, Device, load_card
from ...devices.curve import Curve

_DATA = Path(__file__).parent / "data"
_TICKS = {"pulsed": 20, "free": 50}
"""Attempts to switch in one pulse, or in one dwell time."""
_BENCH_PERIODS = 200
_SEAL = b"// Once you edit this file, it is not replaced. "
_MOST_AT_REST = 0.25
_SPREADS = {"offset_sigma": "shift", "slope_sigma": "ln(slope)", "dwell_sigma": "ln(dwell)"}


def export(
    device: Device, path: FilePath, *, mode: str | None = None, seed: int = 1
) -> tuple[Path, Path]:
    """Write a card as one Verilog-A module, and beside it a test bench. Return both paths.

    Args:
        path: The module's file, `NAME.va`. The bench is `NAME_tb.scs`, in Spectre's language.
        mode: `pulsed` or `free`. By default a card of occupancy runs free.
        seed: The default of the module's parameter `seed`.
    """
    bench, _ = write_module(device, Path(path), mode, seed)
    return Path(path), bench


def write_module(device: Device, path: Path, mode: str | None, seed: int) -> tuple[Path, bool]:
    """Do the work of `export`. Return the bench's path, and whether the bench was written."""
    if not re.fullmatch(r'[^"\\$]+', path.name) or not path.name.isprintable():
        raise InputError('a test bench cannot name a file with ", \\, $ or a control code', path)
    card = load_card(device)
    natural = "free" if card.free_running else "pulsed"
    mode = natural if mode is None else choice("mode", mode, tuple(_TICKS))
    _check(card, mode, natural)
    values = _values(card, mode) | _bench_values(card, mode)
    values |= {
        "seed": str(whole_number("seed", seed, 0, 2**31 - 1)),
        "module": "mtj_" + re.sub(r"\W", "_", path.stem, flags=re.ASCII),
        "file": path.name,
    }
    kinds = mode, "three" if card.junction.write_resistance else "two"
    bench = path.with_name(f"{path.stem}_tb.scs")
    obstacle = _reason_to_keep(bench, path)
    if not obstacle:
        check_writable(bench)
    write_text(path, _filled("junction.va", values, kinds))
    if obstacle:
        warn(f"{bench} {obstacle}, so it stays; move it to get the bench for this module")
    else:
        write_bytes(bench, _sealed(_filled("bench.scs", values, kinds).encode()))
    return bench, not obstacle


def _reason_to_keep(bench: Path, module: Path) -> str:
    """Return why the file at `bench` may not be replaced by a bench of `module`, or "" if it may.

    The user did not name that file, so it must be an unedited bench of the same module.
    """
    with writing(bench):
        if not bench.is_file():
            return ""
        old = bench.read_bytes()
    body, _, _ = old.rpartition(_SEAL)
    if old != _sealed(body):
        return "is your own"
    if f'ahdl_include "{module.name}"'.encode() not in body:
        return "is the bench of another module"
    return ""


def _sealed(body: bytes) -> bytes:
    """Return the text of a bench with a last line whose checksum shows any later edit."""
    return body + _SEAL + hashlib.sha256(body).hexdigest()[:12].encode() + b"\n"


def _check(card: Card, mode: str, natural: str) -> None:
    if mode != natural and card.curve.kind:
        cause = f"its curve is one of {card.curve.kind}, which says nothing of the mode {mode}"
        raise InputError(f"{card.name}: {cause}")
    if mode == "pulsed" and (rest := float(card.curve.switching(0.0))) > _MOST_AT_REST:
        cause = f"by its curve it switches {rest:.0%} of the time at 0 V, so it holds no state"
        raise InputError(f"{card.name}: {cause}; if it flips by itself, give --mode free")
    if flaws := card.imperfections.model_dump(exclude_defaults=True):
        warn(f"{card.name}: the module is one nominal junction, without {', '.join(flaws)}")


def _values(card: Card, mode: str) -> dict[str, str | float]:
    curve, junction = card.curve, card.junction
    sigmas = ((getattr(card.imperfections, key), name) for key, name in _SPREADS.items())
    return {
        "version": __version__,
        # No line break, backslash or backtick is left to end the comment or to start a directive.
        "name": "".join(c if c.isprintable() and c not in "\\`" else "?" for c in card.name),
        "spreads": "".join(f"\n// On a chip, {n} has a spread of {s:g}." for s, n in sigmas if s),
        "ports": "p, n, t" if junction.write_resistance else "p, n",
        "start": str(int(not card.switches_to_parallel)),
        "counted": str(int(card.curve_counts_parallel)),
        "rp": junction.r_parallel,
        "tmr": junction.tmr,
        "vhalf": junction.tmr_half_voltage or 0.0,
        "rwrite": junction.write_resistance or 0.0,
        "time": junction.pulse_width if mode == "pulsed" else junction.dwell_time,
        "back": card.reset_tries * junction.pulse_width / card.cycle.reset_width,
        "vrest": abs(curve.v50) / 100,
        "ticks": str(_TICKS[mode]),
        "v50": curve.v50,
        "polarity": "-" * (curve.polarity < 0),
        "staying": "1 - chance" if curve.sign == curve.polarity else "chance",
        "model": curve.model,
        "direction": curve.direction,
        "curve": "\n".join(" " * 12 + line for line in _curve_lines(curve)),
    }


def _bench_values(card: Card, mode: str) -> dict[str, str | float]:
    """The write is as long as the card's at half height, and begins between two attempts."""
    cycle, write = card.cycle, card.junction.pulse_width
    edge = write / _TICKS["pulsed"] / 10
    reset = math.ceil(cycle.reset_width / write) * write
    period = reset + write if mode == "pulsed" else card.junction.dwell_time
    return {
        "reset": cycle.reset_voltage,
        "read": cycle.read_voltage,
        "delay": reset - edge / 2,
        "edge": edge,
        "flat": write - edge,
        "period": period,
        "stop": _BENCH_PERIODS * period,
    }


def _curve_lines(curve: Curve) -> list[str]:
    """The equations of `devices.shapes`, with exponents that cannot overflow."""
    if curve.voltages and curve.probabilities:
        return _table_lines(curve.voltages, curve.probabilities)
    low, high, power = curve.floor or 0.0, curve.ceiling or 1.0, curve.power or 1.0
    shift, formula = {
        "logistic": (0.0, "1 / (1 + exp(-z))"),
        "plateau": (shapes.plateau_shift(low, high), f"{low} + {high - low:.10g} / (1 + exp(-z))"),
        "skewed": (
            shapes.skewed_shift(power),
            f"exp({power} * (min(z, 0.0) - ln(1 + exp(-abs(z)))))",
        ),
        "thermal": (0.0, "1 - exp(-ln(2.0) * exp(min(z, 5.0)))"),
    }[curve.model]
    z = f"(x - {curve.v50:.10g}) / {curve.sign * curve.width:.10g}" + f" + {shift:.10g}" * bool(
        shift
    )
    bounded = z if curve.model == "skewed" else f"max({z}, -80.0)"
    return [f"z = {bounded};", f"curve = {formula};"]


def _table_lines(voltages: tuple[float, ...], probabilities: tuple[float, ...]) -> list[str]:
    from scipy.interpolate import PchipInterpolator

    lines = ["// Cubic pieces, level beyond both ends.", f"curve = {probabilities[0]!r};"]
    for start, cubic in zip(voltages, PchipInterpolator(voltages, probabilities).c.T, strict=False):
        a, b, c, d = map(float, cubic)
        piece = f"curve = {d!r} + z * ({c:.9e} + z * ({b:.9e} + z * {a:.9e}));"
        lines.append(f"z = x - {start!r}; if (z > 0) {piece}")
    return [*lines, f"if (x >= {voltages[-1]!r}) curve = {probabilities[-1]!r};"]


def _filled(name: str, values: Mapping[str, str | float], kinds: Collection[str]) -> str:
    def value(key: re.Match[str]) -> str:
        found = values[key[1]]
        return found if isinstance(found, str) else repr(float(f"{found:.10g}"))

    text = re.sub(
        r"(.*) @(\w+)\n", lambda m: f"{m[1]}\n" * (m[2] in kinds), (_DATA / name).read_text()
    )
    return re.sub(r"\{\{(\w+)\}\}", value, text)
