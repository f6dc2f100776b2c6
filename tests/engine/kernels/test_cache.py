"""Compiled kernels are kept, also where the package's own folder cannot be written to."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tribrach.engine
from tribrach.engine.quantities import units

USE = """
import numpy as np
from tribrach.engine.kernels.tally import settle
settle(np.ones((1, 8)), np.zeros(1, bool), np.zeros(1))
print(sum(settle.stats.cache_hits.values()))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="The user's cache folder is set in another way elsewhere.")
def test_a_read_only_install_caches_in_the_users_folder(tmp_path):
    package = tmp_path / "tribrach"
    shutil.copytree(
        Path(tribrach.engine.__file__).parent, package / "engine", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "__init__.py").touch()
    (package / "engine/kernels/__pycache__").touch()  # unlike a permission, a file in the way stops root too
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    hits = [subprocess.check_output([sys.executable, "-c", USE], cwd=tmp_path, env=env, text=True) for _ in range(2)]
    assert hits == ["0\n", "1\n"]
    assert list((tmp_path / "cache").rglob("*.nbc"))


def test_a_run_with_its_kernels_at_hand_imports_neither_pint_nor_scipys_algebra():
    tribrach.load("trig-levelling").run(300_000)
    run = "import sys, tribrach; tribrach.load('trig-levelling').run(300_000).to_dict(); print(*sys.modules)"
    assert not {"pint", "scipy.linalg"} & set(subprocess.check_output([sys.executable, "-c", run], text=True).split())


@pytest.mark.parametrize("symbol", [symbol for symbol, one in units._EVERYDAY.items() if one.symbol])
def test_units_that_do_without_pint_are_its_own(symbol):
    assert units.unit(symbol) == units._by_pint(symbol)


@pytest.mark.parametrize("full", ["Cache._save_overload", "CacheImpl.__init__"])
def test_a_kernel_runs_without_a_cache_that_cannot_be_written(tmp_path, full):
    fail = f"""
from numba.core import caching
def full(*_): raise OSError(28, "No space left on device")
caching.{full} = full
"""
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", fail + USE], env=env, text=True) == "0\n"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="Only Linux has a device that is always full.")
def test_a_full_disk_gets_one_line():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "tribrach", "examples"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr) == (2, "tribrach: No space left on device.\n")
