"""Every option of every command does something, or the user is told that it does not."""

import re
from pathlib import Path

import pytest
from commands import COMMANDS, QUICK, Started, attempt, options, quick, refused, taking

# A value for each option that is not its default. A new option needs one here.
VALUES = """
    bench=and beta=2 biases=0.1 by=1 cells=cmos chip=3 chips=3 clamp=1 clauses=10
    comparator-delay=1e-10 comparator-offset=0.1 corner=ss decimal=, device=c.toml drive-range=0.01
    focus=1,2,3 gain=0.2 initial=1,2,3,4 input-offset=0.1 interconnect-delay=1e-10 interval=1e-9
    joint=0.5 k=2 kind=percent levels=0:2 mapping=sug max-size=2 mode=free model=skewed
    models=models.lib name=mine noise-sigma=0.2 offset=0.2 offset-sigma=0.2 only=none order=parallel
    override=cell.subckt record=states resistance=500 rule=focused runs=3 satlib=. seed=5
    select=device=A sheet=one sizes=5 slope-sigma=0.9 source-resistance=100 steps=50
    stuck-fraction=0.9 summing-time=1e-10 supply=1.5 sweeps=7 target=-1 target-energy=1
    temperature=85 tempering=2 timeout=0.001 trials=30 trim-bits=2 trim-step=0.01 variables=7
    waveform-sweeps=2 weight-bits=2 weight-sigma=0.9 wiring=clauses x=2 x-unit=ns y=1 format=wcnf
    against=ideal tolerance=0.01 problem=m.csv pulse-width=2ns devices=zq
    gain-factor=2 target-value=-1 target-success=0.5 phases=1 driver-offset=0.2 dwell-sigma=1
    slowdown=2 dwell-time=2ms threshold=3000 r-parallel=3000 tmr=1.5 write-resistance=400
    switches-to=antiparallel voltage-limits=0:0.8 loop-delay=1e-9
"""
SAMPLES = dict(f"--{pair}".split("=", 1) for pair in VALUES.split())
# These say where results go or where they are made. Other tests cover them.
ELSEWHERE = {"--output", "--save", "--plot", "--waveforms", "--force", "--threads", "--scheduler"}
# These act only on a file that needs them, once time runs out, or on a verdict that is close.
RARE = {"--ignore-count", "--decimal", "--timeout", "--tolerance"}
# It would take a slow whole run to see these act. `assess` hands some on to `calibrate` or `map`.
TOO_SLOW = {
    "assess": {"--target", "--target-success", "--chips", *options("calibrate"), *options("map")},
    "demo": {"--assess"},
    "reproduce": {"--quick", "--seed"},
}
ECHO = r"\*|c |  (machine|runs|simulation) "


def outcome(cli, arguments):
    """What the command simulates or else prints, less the lines that repeat options or times."""
    done = attempt(cli, *arguments)
    if isinstance(done, Started):
        return done.args
    lines = done.stdout.splitlines()
    files = sorted(Path("out").glob("*")) + [each.read_text() for each in Path().glob("*.va")]
    return done.returncode, files, [line for line in lines if not re.match(ECHO, line)]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.slow
def test_an_option_has_an_effect_or_a_warning(cli, desk, no_work, monkeypatch, command):
    said = []
    # On the class: a module that first imports a patched function would keep the stub for good.
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    monkeypatch.setattr("hyperpbit.cli.main.complain", lambda _, text: said.append(str(text)))

    def silent(flags):
        usual = outcome(cli, quick(command))
        for flag in flags:
            said.clear()
            value = [] if options(command)[flag].is_flag else [SAMPLES[flag]]
            same = outcome(cli, quick(command, flag, *value)) == usual
            names = (each.lstrip("-") for each in options(command)[flag].opts)
            name = "|".join(names).replace("-", "[-_]")
            if same and not any(re.search(rf"\b({name})", text) for text in said):
                yield flag

    # Most options show in what is simulated first. Only the others need whole runs.
    flags = options(command).keys() - ELSEWHERE - RARE - TOO_SLOW.get(command, set())
    undecided = list(silent(flags - {"--json"}))
    no_work.undo()
    ignored = undecided and sorted(silent(undecided))
    assert not ignored, " ".join(ignored)


@pytest.mark.parametrize("command", COMMANDS)
def test_an_absurd_number_is_a_short_error(cli, desk, no_work, command):
    absurd = {
        "9" * 40: taking(command, int),
        "-1": taking(command, int),
        "nan": taking(command, float),
        "100000": {"--threads"},
        "1:2/99999999999999999999999": {"--beta", "--gain"},
    }
    for value, flags in absurd.items():
        for flag in sorted(flags & options(command).keys()):
            assert len(refused(cli, *quick(command, flag, value))) < 200
    for flag in taking(command, float):
        done = attempt(cli, *quick(command, flag, "1e308"))
        assert isinstance(done, Started) or "overflow" not in done.stderr, flag


@pytest.mark.parametrize("command", [name for name in COMMANDS if "f.cnf" in QUICK[name]])
def test_whatever_reads_a_problem_reads_all_kinds(cli, desk, no_work, command):
    def reads(text, *more):
        Path("f.cnf").write_text(text)
        done = attempt(cli, *quick(command, *more))
        return isinstance(done, Started) or done.returncode != 2

    goal = ["--target-energy", 2] if command in ("assess", "budget") else []
    triangle, miscounted = "3 3\n1 2 1\n2 3 1\n1 3 1\n", "p cnf 2 5\n1 2 0\n"
    assert [reads(triangle, *goal), reads(triangle, *goal, "--format", "maxcut")] == [False, True]
    assert [reads(miscounted), reads(miscounted, "--ignore-count")] == [False, True]


def test_tempering_drops_a_period_and_says_so(cli, desk):
    def run(beta):
        return cli(*quick("anneal", "--tempering", 4, "--beta", beta, "--json"))

    repeated, plain = run("1:5/30"), run("1:5")
    assert "the period of 1:5/30 is dropped" in repeated.stderr
    assert repeated.objects[0] | {"seconds": 0} == plain.objects[0] | {"seconds": 0}


@pytest.mark.parametrize(
    ("command", "runs", "shown"),
    [("anneal", 1, "too few runs"), ("spice", 1, "too few runs"), ("anneal", 50, "95% interval")],
)
def test_tts99_is_shown_with_an_interval_or_not_at_all(cli, desk, command, runs, shown):
    done = cli(command, "f.cnf", "--runs", runs, "--sweeps", 10)
    assert re.search(f"TTS99 .*{shown}", done.stdout)
