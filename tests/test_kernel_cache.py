"""Processes that start together on a cache that is cold, damaged or cannot be written."""

import os
import subprocess
import sys

import numba
import pytest

from plantvar.compiled.cache import on_compiling
from plantvar.compiled.jit import kernel

SCRIPT = """
import os, sys
exec(os.environ.get("FIRST", ""))
from plantvar.compiled.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(eval(sys.argv[1])), sum(double.stats.cache_hits.values()))
"""


def together(folder, values, **environment):
    """Each process's answer, and whether it came from the cache."""
    if not (folder / "script.py").exists():
        (folder / "script.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | environment
    processes = [
        subprocess.Popen(
            [sys.executable, "script.py", value],
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            text=True,
        )
        for value in values
    ]
    return [process.communicate()[0].strip() for process in processes]


def test_each_form_is_compiled_once_and_damage_costs_a_compilation(tmp_path):
    assert sorted(together(tmp_path, ["2", "2", "0.25"])) == ["0.5 0", "4 0", "4 1"]
    for path in (tmp_path / "cache").rglob("*.nbc"):
        os.truncate(path, 100)
    assert sorted(together(tmp_path, ["2", "2"])) == ["4 0", "4 1"]


def test_nowhere_to_write(tmp_path):
    """Files stand where the folders would be, which stops root too."""
    for name in ("cache", "__pycache__", "home"):
        (tmp_path / name).touch()
    home = str(tmp_path / "home")
    assert together(tmp_path, ["2", "3"], HOME=home, XDG_CACHE_HOME=home) == ["4 0", "6 0"]


def test_numba_without_a_private_name_still_caches(tmp_path):
    first = "import numba; numba.njit(lambda: 0)(); del numba.core.runtime.rtsys"
    assert [together(tmp_path, ["2"], FIRST=first) for _ in range(2)] == [["4 0"], ["4 1"]]
    assert not list(tmp_path.rglob("*.lock"))


def test_files_are_named_by_version_and_locked_for_writing(tmp_path, monkeypatch):
    fcntl = pytest.importorskip("fcntl")
    modes, misses = [], []
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(fcntl, "flock", lambda file, _: modes.append(fcntl.fcntl(file, fcntl.F_GETFL)))
    for version in ("0.1", "0.1", "0.2"):
        monkeypatch.setattr(numba, "__version__", version)
        with on_compiling(lambda version=version: misses.append(version)):
            assert kernel(lambda x: 2 * x)(2) == 4
    assert misses == ["0.1", "0.2"]
    assert len(list(tmp_path.rglob("*.nbc"))) == 2
    assert [mode & os.O_ACCMODE for mode in modes] == [os.O_RDWR] * 2
