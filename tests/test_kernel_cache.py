"""Processes that start together on a cache that is cold, damaged or cannot be written."""

import os
import subprocess
import sys

SCRIPT = """
import sys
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
