"""Measuring a function in a process of its own, so that its peak memory and its imports are its own too."""

import importlib
import json
import os
import platform
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")}


def environment(more: Mapping[str, str] | None = None) -> dict[str, str]:
    return os.environ | ONE_THREAD | {"MPLBACKEND": "agg", "OPENMDAO_REPORTS": "0"} | dict(more or {})


def machine() -> str:
    """The hardware, and how busy it is: timings mean little unless the load is near zero."""
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, "
        f"load {os.getloadavg()[0]:.1f}, Python {platform.python_version()}"
    )


def isolated(function: str, env: Mapping[str, str] | None = None, **arguments: Any) -> dict[str, Any]:
    """Call "module.function" of this folder on one thread; it takes and returns what JSON can hold.

    The answer gains `import_s`, `imported_mb` (memory once the module is imported) and `peak_mb`.
    """
    with tempfile.TemporaryDirectory() as folder:  # OpenMDAO writes folders where it runs
        call = Path(folder, "call.json")
        call.write_text(json.dumps(arguments))
        done = subprocess.run(
            [sys.executable, str(Path(__file__).resolve()), function, str(call)],
            env=environment(env),
            cwd=folder,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            sys.exit(f"{function} failed:\n{done.stderr[-3000:]}")
        answer: dict[str, Any] = json.loads(call.read_text())
        return answer


def timed(work: Callable[[], Any], seconds: float = 2.0) -> tuple[Any, dict[str, float]]:
    """The work's answer, the time of its first call, and the median of the calls in `seconds` after it."""
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < seconds:
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return answer, {"first_s": times[0], "seconds": statistics.median(times[1:])}


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


if __name__ == "__main__":
    (module, name), file = sys.argv[1].split("."), Path(sys.argv[2])
    began = time.perf_counter()
    imported = importlib.import_module(module)
    measures = {"import_s": time.perf_counter() - began, "imported_mb": _peak_mb()}
    outcome = getattr(imported, name)(**json.loads(file.read_text()))
    file.write_text(json.dumps(outcome | measures | {"peak_mb": _peak_mb()}))
