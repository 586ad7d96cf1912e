"""A numba that has changed, or is switched off, costs time or gives an error, but never a crash.

Each case runs in a process of its own, since a crash would end this one.
"""

import json
import os
import subprocess
import sys

import pytest

from hyperpbit import Settings, anneal

RENAME = '''
import re, sys
from importlib.machinery import SourceFileLoader

def rename(*names):
    """Change names throughout numba's source as it is imported, as a new release might."""
    usual = SourceFileLoader.get_code
    pattern = re.compile(rf"\\b({'|'.join(names)})\\b")

    def get_code(loader, module):
        if module.split(".")[0] == "numba":
            source = loader.get_data(loader.path).decode()
            if any(name in source for name in names) and pattern.search(source):
                renamed.append(module)
                return compile(pattern.sub(r"\\1_2", source), loader.path, "exec")
        return usual(loader, module)

    SourceFileLoader.get_code = get_code

renamed = []
'''

TOY = """
import numpy as np
from hyperpbit.behavioral.primitives.jit import kernel, out_of_line, routine, step
from hyperpbit.behavioral.primitives.lanes import parity, peek, splat, word_of

@step
def scaled(value, factor):
    return value * factor

@routine
def mixed(a, b):
    out_of_line()
    return word_of(parity(splat(a), splat(b), splat(scaled(a, 2))), 0)

@kernel
def toy(values):
    return mixed(peek(values, 0), peek(values, 1))

def from_python(function):
    try:
        return function(3, 4)
    except TypeError as error:
        return str(error)
"""

STEP_HOOKS = [
    "JITCodeLibrary",
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
    "_finalized",
    "JITCPUCodegen",
    "set_env",
    "Compiler",
    "compile_extra",
    "CPUDispatcher",
    "get_call_template",
    "pipeline_class",
]
OTHER_NAMES = [
    "targetctx",
    "_data_layout",
    "FunctionCache",
    "_cache",
    "load_overload",
    "save_overload",
    "cache_path",
    "Listener",
    "install_listener",
    "on_start",
    "numba:run_pass",
    "CPUTargetOptions",
    "_nrt",
    "no_cfunc_wrapper",
    "no_cpython_wrapper",
    "magic_tuple",
]
REFUSAL = "only a @kernel can call {}, which is a @step or @routine"


@pytest.fixture
def run(tmp_path):
    """Run a script with an empty cache, and give the JSON that it prints."""

    def call(*parts):
        (tmp_path / "script.py").write_text("\n".join(["import json", *parts]))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            [sys.executable, tmp_path / "script.py"],
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return call


def test_python_cannot_call_a_step_or_a_routine(run):
    """This also shows that the installed numba has all the hooks for steps."""
    calls = "from_python(scaled), toy(np.array([5, 3])), from_python(scaled), from_python(mixed)"
    refused = REFUSAL.format("scaled")
    expected = [refused, 5 ^ 3 ^ 10, refused, REFUSAL.format("mixed")]
    assert run(TOY, f"print(json.dumps([{calls}]))") == expected


@pytest.mark.parametrize("name", STEP_HOOKS + OTHER_NAMES)
@pytest.mark.slow
def test_a_kernel_works_and_is_cached_after_numba_renames(name, run, tmp_path):
    report = "print(json.dumps([toy(np.array([5, 3])), from_python(scaled), renamed]))"
    answer, product, renamed = run(RENAME, f"rename({name!r})", TOY, report)
    assert renamed
    assert answer == 5 ^ 3 ^ 10
    assert product == (12 if name in STEP_HOOKS else REFUSAL.format("scaled"))
    assert list(tmp_path.glob("cache/*/script.toy*.nbc"))


def test_a_kernel_works_if_numbas_modules_cannot_be_imported(run):
    hide = """
import sys, numba
numba.njit(lambda: 0)()  # numba itself imports all that it needs.
for module in "caching", "codegen", "event":
    sys.modules[f"numba.core.{module}"] = None
"""
    report = "print(json.dumps([toy(np.array([5, 3])), from_python(scaled)]))"
    assert run(hide, TOY, report) == [5 ^ 3 ^ 10, 12]


@pytest.mark.slow
def test_plain_numba_gives_the_same_seeded_states(run):
    clauses = [[1, 2, -3], [-1, 3, 4], [2, -4, 5], [-2, -5, 1]]
    options = {"runs": 9, "sweeps": 50, "beta": 1, "seed": 4, "record": ["states"]}
    script = f"""
rename("set_env", "compile_extra", "FunctionCache", "CPUTargetOptions")
from hyperpbit import Settings, anneal
print(anneal({clauses}, Settings(**{options}), threads=1).states.tolist())
"""
    assert run(RENAME, script) == anneal(clauses, Settings(**options)).states.tolist()


def test_a_numba_that_cannot_compile_the_kernels_is_a_short_error(run):
    report = """
from hyperpbit import SimulationError
try:
    toy(np.array([5, 3]))
except SimulationError as error:
    print(json.dumps(str(error)))
"""
    message = run(RENAME, "rename('get_dummy_value')", TOY, report)
    assert "cannot compile a kernel of __main__ (AttributeError); install numba" in message
    assert len(message) < 100


@pytest.mark.parametrize("name", ["anneal", "solve"])
def test_a_command_says_that_the_compiler_is_switched_off(name, command, eight):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([command, name, eight], env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert line.endswith("numba's compiler is switched off; unset NUMBA_DISABLE_JIT")
