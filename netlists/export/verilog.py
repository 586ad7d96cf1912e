"""A card is exported by filling in the templates of a Verilog-A module and its test bench.

In the files of `data/`, `{{key}}` is a value. A line that ends in `@pulsed`, `@free`, `@two` or
`@three` is only for that mode or number of terminals.
"""

import hashlib
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from ...common.checks import choice, whole_number
from ...common.display import significant
from ...common.errors import InputError, warn
from ...common.files import check_writable, write_bytes, write_text, writing
from ...common.text import FilePath
from ...common.version import __version__
from ...devices import shapes
from ...devices.card import Card, Device, load_card
from ...devices.curve import Curve

_DATA = Path(__file__).parent / "data"
_TICKS = {"pulsed": 20, "free": 50}
"""The module makes this many attempts to switch in one pulse, or in one dwell time."""
_BENCH_PERIODS = 200
_SEAL = b"// Once you edit this file, it is not replaced. "
"""The last line of a bench begins so, and ends with a checksum of the lines above it."""
_MOST_AT_REST = 0.25
"""A pulsed junction that switches with a higher probability at 0 V holds no state."""
_VARIATIONS = {"offset_sigma": "shift", "slope_sigma": "ln(slope)", "dwell_sigma": "ln(dwell)"}
"""Each key of a card's device-to-device variation describes this parameter of the module."""
_CURVE_INDENT = " " * 12


def export(
    device: Device, path: FilePath, *, mode: str | None = None, seed: int = 1
) -> tuple[Path, Path]:
    """Write a card as one Verilog-A module, and beside it a test bench.

    A bench that was edited, or that belongs to another module, stays as it is, with a warning.

    Args:
        device: A card, the path of a card or magnet file, or the name of a shipped device.
        path: The module's file, `NAME.va`. The bench is `NAME_tb.scs`, in Spectre's language.
        mode: `pulsed` or `free`. The default is `free` for an occupancy card, and else `pulsed`.
        seed: The default of the module's parameter `seed`.

    Returns:
        The paths of the module and of the bench.

    Raises:
        InputError: The card's curve does not describe `mode`, or `path` cannot be written.

    Examples:
        >>> import hyperpbit as hp
        >>> module, bench = hp.export("stt-40nm", "junction.va")
        >>> bench.name
        'junction_tb.scs'
    """
    bench, _ = write_module(device, Path(path), mode, seed)
    return Path(path), bench


def write_module(device: Device, path: Path, mode: str | None, seed: int) -> tuple[Path, bool]:
    """Write the files of `export`. Return the bench's path, and whether the bench was written."""
    if not re.fullmatch(r'[^"\\$]+', path.name) or not path.name.isprintable():
        raise InputError('a test bench cannot name a file with ", \\, $ or a control code', path)
    card = load_card(device)
    natural = "free" if card.free_running else "pulsed"
    mode = natural if mode is None else choice("mode", mode, tuple(_TICKS))
    _check_card(card, mode, natural)
    values = _module_values(card, mode) | _bench_values(card, mode)
    values |= {
        "seed": str(whole_number("seed", seed, 0, 2**31 - 1)),
        "module": "mtj_" + re.sub(r"\W", "_", path.stem, flags=re.ASCII),
        "file": path.name,
    }
    terminals = "three" if card.junction.write_resistance else "two"
    tags = (mode, terminals)
    bench = path.with_name(f"{path.stem}_tb.scs")
    obstacle = _reason_to_keep(bench, path)
    if not obstacle:
        check_writable(bench)
    write_text(path, _fill_template("junction.va", values, tags))
    if obstacle:
        warn(f"{bench} {obstacle}, so it stays; move it to get the bench for this module")
    else:
        write_bytes(bench, _sealed(_fill_template("bench.scs", values, tags).encode()))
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


def _check_card(card: Card, mode: str, natural: str) -> None:
    """Raise an InputError if the card, whose own mode is `natural`, cannot run in `mode`.

    Also warn of the card's non-idealities, which the module leaves out.
    """
    if mode != natural and card.curve.kind:
        cause = f"its curve is one of {card.curve.kind}, which says nothing of the mode {mode}"
        raise InputError(f"{card.name}: {cause}")
    if mode == "pulsed":
        at_rest = float(card.curve.switching(0.0))
        if at_rest > _MOST_AT_REST:
            cause = (
                f"by its curve it switches {at_rest:.0%} of the time at 0 V, so it holds no state"
            )
            raise InputError(f"{card.name}: {cause}; if it flips by itself, give --mode free")
    left_out = card.imperfections.model_dump(exclude_defaults=True)
    if left_out:
        warn(f"{card.name}: the module is one nominal junction, without {', '.join(left_out)}")


def _module_values(card: Card, mode: str) -> dict[str, str | float]:
    """Return the values, in SI units, for the keys of the module's template."""
    curve = card.curve
    junction = card.junction
    return {
        "version": __version__,
        # No line break, backslash or backtick is left to end the comment or to start a directive.
        "name": "".join(c if c.isprintable() and c not in "\\`" else "?" for c in card.name),
        "spreads": _variation_comments(card),
        "ports": "p, n, t" if junction.write_resistance else "p, n",
        "start": "0" if card.switches_to_parallel else "1",
        "counted": "1" if card.curve_counts_parallel else "0",
        "rp": junction.r_parallel,
        "tmr": junction.tmr,
        "vhalf": junction.tmr_half_voltage or 0.0,
        "rwrite": junction.write_resistance or 0.0,
        "time": junction.pulse_width if mode == "pulsed" else junction.dwell_time,
        "back": card.reset_tries * junction.pulse_width / card.cycle.reset_width,
        "vrest": abs(curve.v50) / 100,
        "ticks": str(_TICKS[mode]),
        "v50": curve.v50,
        "polarity": "-" if curve.polarity < 0 else "",
        "staying": "1 - chance" if curve.sign == curve.polarity else "chance",
        "model": curve.model,
        "direction": curve.direction,
        "curve": "\n".join(_CURVE_INDENT + line for line in _curve_lines(curve)),
    }


def _variation_comments(card: Card) -> str:
    """Return a comment line for each parameter of the module that varies from device to device."""
    comments = ""
    for key, parameter in _VARIATIONS.items():
        sigma = getattr(card.imperfections, key)
        if sigma:
            comments += f"\n// On a chip, {parameter} has a spread of {sigma:g}."
    return comments


def _bench_values(card: Card, mode: str) -> dict[str, str | float]:
    """Return the voltages and times, in SI units, for the keys of the bench's template.

    The write pulse is as long as the card's at half height. The reset lasts a whole number of
    pulse widths, so that the write begins between two of the module's attempts to switch.
    """
    cycle = card.cycle
    write = card.junction.pulse_width
    tick = write / _TICKS["pulsed"]
    edge = tick / 10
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
    """Return Verilog-A statements that set `curve` to the probability at the voltage `x`.

    They are the equations of `devices.shapes`, with exponents that cannot overflow.
    """
    if curve.voltages and curve.probabilities:
        return _table_lines(curve.voltages, curve.probabilities)
    shift = 0.0
    if curve.model == "logistic":
        formula = "1 / (1 + exp(-z))"
    elif curve.model == "plateau":
        low = curve.floor or 0.0
        high = curve.ceiling or 1.0
        shift = shapes.plateau_shift(low, high)
        formula = f"{low} + {high - low:.10g} / (1 + exp(-z))"
    elif curve.model == "skewed":
        power = curve.power or 1.0
        shift = shapes.skewed_shift(power)
        formula = f"exp({power} * (min(z, 0.0) - ln(1 + exp(-abs(z)))))"
    else:
        assert curve.model == "thermal", curve.model
        formula = "1 - exp(-ln(2.0) * exp(min(z, 5.0)))"
    z = f"(x - {curve.v50:.10g}) / {curve.sign * curve.width:.10g}"
    if shift:
        z += f" + {shift:.10g}"
    if curve.model != "skewed":
        z = f"max({z}, -80.0)"
    return [f"z = {z};", f"curve = {formula};"]


def _table_lines(voltages: tuple[float, ...], probabilities: tuple[float, ...]) -> list[str]:
    """Return Verilog-A statements that interpolate a table by monotone cubics (PCHIP)."""
    from scipy.interpolate import PchipInterpolator

    cubics = PchipInterpolator(voltages, probabilities).c.T
    lines = ["// Cubic pieces, level beyond both ends.", f"curve = {probabilities[0]!r};"]
    for start, cubic in zip(voltages[:-1], cubics, strict=True):
        a, b, c, d = map(float, cubic)
        piece = f"curve = {d!r} + z * ({c:.9e} + z * ({b:.9e} + z * {a:.9e}));"
        lines.append(f"z = x - {start!r}; if (z > 0) {piece}")
    lines.append(f"if (x >= {voltages[-1]!r}) curve = {probabilities[-1]!r};")
    return lines


def _fill_template(name: str, values: Mapping[str, str | float], tags: Collection[str]) -> str:
    """Return the template `name` with its values, and of its tagged lines only those of `tags`."""

    def line_if_wanted(match: re.Match[str]) -> str:
        """Return a matched template line without its tag if that tag is wanted, and else ""."""
        line, tag = match.groups()
        return f"{line}\n" if tag in tags else ""

    def value_as_text(match: re.Match[str]) -> str:
        """Return the value for a matched `{{key}}` as text. A number keeps 10 digits."""
        value = values[match[1]]
        return value if isinstance(value, str) else repr(significant(value, 10))

    template = (_DATA / name).read_text()
    text = re.sub(r"(.*) @(\w+)\n", line_if_wanted, template)
    return re.sub(r"\{\{(\w+)\}\}", value_as_text, text)
