"""tribrach run and tribrach examples."""

import json
import signal
import subprocess
import sys

import pytest

import tribrach
from tribrach._cli import main


@pytest.fixture
def cli(monkeypatch, capsys):
    def call(*words):
        monkeypatch.setattr(sys, "argv", ["tribrach", *map(str, words)])
        return main(), *capsys.readouterr()

    return call


def test_json_is_strict_and_has_the_digits_of_the_python_result(cli):
    flags = ["--trials", "2e3", "--seed", 2**62 + 1, "--coverage", "0,9", "--threads", 1, "--json"]
    status, out, err = cli("run", "jcgm-loss", "--scenario", "X1 = 0.01", *flags)
    expected = tribrach.load("jcgm-loss").scenario("X1 = 0.01").run(2000, 2**62 + 1, coverage=0.9).to_dict()
    assert (status, err) == (0, "")
    assert json.loads(out, parse_constant=pytest.fail) == expected


def test_the_table_is_rounded_to_the_sigma(cli):
    lines = [" ".join(line.split()) for line in cli("run", "jcgm-mass")[1].splitlines()]
    assert lines[:2] == ["JCGM 101: mass calibration", "1,000,000 trials, seed 1"]
    assert "First order (VPL I) 1.234 0.054 [1.128, 1.340]" in lines
    assert "m_R 0.050 mg 1 mg/mg 0.050 86.2 %" in lines
    assert sum("first-order law fails" in line for line in lines) == 1
    assert "1.2340 0.0539 [1.1285, 1.3395]" in " ".join(cli("run", "jcgm-mass", "--digits", 3)[1].split())


def test_automatic_trials(cli):
    assert "settled to 1 digit\n" in cli("run", "distance", "--trials", "auto", "--digits", 1)[1]


def test_examples_are_listed(cli):
    listing = dict(line.split(maxsplit=1) for line in cli("examples")[1].splitlines())
    assert listing["levelling-line"] == "Levelling line"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run azimut", "azimut: there is no such file or example. Did you mean 'azimuth'?"),
        ("rnu azimuth", "unknown command 'rnu'. Did you mean 'run'?"),
        ("run azimuth --trials 5", "--trials: must lie between 10 and"),
        ("run azimuth --trials many", "--trials: 'many' is not a number"),
        ("run azimuth --trials 100.5", "--trials: expected a whole number"),
        ("run azimuth --coverage 95", "For 95 % write 0.95"),
        ("run azimuth --seed -1", "--seed: must lie between 0 and"),
        ("run azimuth --seed auto", "--seed: expected a whole number"),
        ("run azimuth --threads 0", "--threads: must lie between 1 and"),
        ("run azimuth --digits 9", "--digits: must lie between 1 and 6"),
        ("run azimuth --scenario correlated", "Did you mean 'Correlated'?"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, words, message):
    status, out, err = cli(*words.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_files_text_cannot_steer_the_terminal(cli, tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('title = "\\u001b[2J"\noutputs.y = "1"')
    status, out, _ = cli("run", path, "--trials", 1000)
    assert (status, "\x1b" in out) == (0, False)
    path.write_text('outputs.y = "1 + \\u001b"')
    status, _, err = cli("run", path)
    assert (status, "\x1b" in err) == (2, False)
    assert err.startswith(f"tribrach: {path}: outputs.y.formula: ")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_ends_a_run_that_would_take_hours():
    script = """if True:
        import signal, sys, tribrach, tribrach._cli
        signal.signal(signal.SIGINT, signal.default_int_handler)
        run = tribrach.Study.run
        tribrach.Study.run = lambda self, **given: run(self, **given | {"progress": lambda _: print(flush=True)})
        status = tribrach._cli.main()
        sys.exit(status if not {"panel", "bokeh"} & set(sys.modules) else "a run must not import the dashboard")
    """
    command = [sys.executable, "-c", script, "run", "bridge-scan", "--trials", "1e10"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            for _ in range(10):  # steps of the run
                process.stdout.readline()
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (process.returncode, err.strip()) == (130, "tribrach: stopped.")
