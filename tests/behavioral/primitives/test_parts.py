"""The generators, and the cache of compiled code."""

import numpy as np
import pytest

from hyperpbit.behavioral.primitives.jit import fingerprint, kernel, step
from hyperpbit.behavioral.primitives.lanes import store
from hyperpbit.behavioral.primitives.randomness import draw, split_mix


def test_the_generator_is_sfc64():
    @kernel
    def fill(stream, output):
        for at in range(0, len(output), 4):
            store(output, at, draw(stream))

    stream = np.random.default_rng(1).integers(2**62, size=16)
    peer = np.random.SFC64()
    peer.state = peer.state | {"state": {"state": stream[2::4].astype(np.uint64)}}
    output = np.zeros(400, np.int64)
    fill(stream, output)
    assert output[2::4].view(np.uint64).tolist() == peer.random_raw(100).tolist()


def test_the_second_generator_is_splitmix64():
    @kernel
    def word(seed, index):
        return split_mix(seed, index)

    published = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [word(0, index) % 2**64 for index in range(3)] == published


@pytest.mark.parametrize(
    ("entry", "middle"),
    [
        ("from ..middle import x", "from .a.steps import x"),
        ("from .. import middle", "from .a import steps"),
        ("from . import other, steps as s", ""),
        ("from . import (\n    other,\n    steps,\n)\nunused = 1", ""),
    ],
)
def test_a_kernel_is_compiled_again_when_an_imported_step_changes(entry, middle, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "entry.py").write_text(entry)
    (tmp_path / "middle.py").write_text(middle)
    seen = []
    for name, text in ("steps", "x = 1"), ("steps", "x = 2"), ("unused", "x = 3"):
        (tmp_path / "a" / f"{name}.py").write_text(text)
        seen.append(fingerprint(tmp_path / "a" / "entry.py"))
    assert seen[0] != seen[1] == seen[2]


def test_a_step_is_compiled_once_and_only_as_part_of_its_kernel():
    """If numba gets round `inlining.py`, first calls take twice as long."""

    @step
    def scaled(value, factor):
        return value * factor

    @kernel
    def sum_of_three(value):
        return scaled(value, 2) + scaled(value, 3) + scaled(value, value)

    assert sum_of_three(7) == 84
    (compiled,) = scaled.overloads.values()
    assert not compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
