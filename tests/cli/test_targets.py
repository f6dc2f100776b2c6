"""No command writes over what it reads, and files are written before anything is printed."""

import argparse
import json
import os
import shutil
import sys
from types import SimpleNamespace

import pytest

from tribrach._cli import main, run, running
from tribrach.engine.studies.loading import EXAMPLES

SWEEP = ["--vary", "sigma_scale=1,2", "--trials", "100"]


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    for name in ("distance.toml", "line-fit.toml", "line-fit.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)
    monkeypatch.chdir(tmp_path)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["tribrach", *map(str, words)])
        return main(), *capsys.readouterr()

    return call


@pytest.mark.parametrize("spelling", ["distance.toml", "./sub/../distance.toml", "whole", "symlink", "link"])
def test_a_sweep_does_not_write_over_its_study_by_any_name(cli, tmp_path, spelling):
    os.mkdir("sub")
    if spelling.endswith("link"):
        try:
            getattr(os, spelling)("distance.toml", spelling)
        except OSError:
            pytest.skip("this system makes no links")
    target = tmp_path / "distance.toml" if spelling == "whole" else spelling
    status, out, err = cli("sweep", "distance.toml", *SWEEP, "--csv", target)
    assert (status, out) == (2, "")
    assert "will not write over it" in err
    assert (tmp_path / "distance.toml").read_bytes() == (EXAMPLES / "distance.toml").read_bytes()


def test_nor_over_a_file_that_the_study_names(cli, tmp_path):
    status, _, err = cli("sweep", "line-fit.toml", *SWEEP, "--csv", "line-fit.csv")
    assert (status, "will not write over it" in err) == (2, True)
    assert (tmp_path / "line-fit.csv").read_bytes() == (EXAMPLES / "line-fit.csv").read_bytes()


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("distance.toml", ["run", "in.html"]),
        ("distance.toml", ["plan", "in.html", "--tolerance", "1mm"]),
        ("line-fit.csv", ["fit", "line", "in.html"]),
        ("local-tie.gkf", ["adjust", "in.html"]),
    ],
)
def test_no_report_replaces_an_input(cli, tmp_path, source, words):
    shutil.copy(EXAMPLES / source, "in.html")
    assert cli(*words, "--report", "in.html")[0] == 2
    assert (tmp_path / "in.html").read_bytes() == (EXAMPLES / source).read_bytes()


def test_two_flags_cannot_share_a_file(cli):
    status, _, err = cli("sweep", "distance.toml", *SWEEP, "--csv", "out.html", "--report", "./out.html")
    assert (status, "two flags" in err, os.path.exists("out.html")) == (2, True, False)


def test_an_older_table_is_replaced_even_if_the_printing_is_cut_short(cli, monkeypatch, tmp_path):
    def closed(*_):
        raise KeyboardInterrupt

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(running, "_print", closed)
    assert cli("sweep", "distance.toml", *SWEEP, "--csv", "out.csv", "--report", "out.html")[0] == 130
    assert "sigma_scale" in (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert "</html>" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_a_command_can_offer_further_files(cli, tmp_path):
    def execute(target):
        run.add_arguments(parser := argparse.ArgumentParser())
        running.add_flags(parser)
        more = {"targets": lambda _: [target], "exports": lambda result, _: {target: b"%d" % result.trials}}
        running.execute(SimpleNamespace(**vars(run) | more), parser.parse_args(["distance.toml", "--trials", "100"]))

    execute("count.txt")
    assert (tmp_path / "count.txt").read_text() == "100"
    with pytest.raises(running.StudyError, match="will not write over"):
        execute("distance.toml")


@pytest.mark.parametrize("text", ["10,000", "10 000", "10_000", "10'000", "1e4", "10000.0", "10,000.0"])
def test_trials_may_have_thousands(cli, text):
    assert json.loads(cli("run", "distance", "--trials", text, "--json")[1])["trials"] == 10_000


@pytest.mark.parametrize("flag", ["--trials", "--seed"])
def test_a_point_before_three_digits_is_not_guessed_at(cli, flag):
    status, _, err = cli("run", "distance", flag, "10.000")
    assert (status, "Write 10000" in err) == (2, True)
