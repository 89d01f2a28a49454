"""Time from a file of ten years of ten-minute records to a case's wind conditions, for three kinds of file.

python benchmarks/records.py [YEARS]
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from plantvar import InputWarning, load_case

YEARS = float(sys.argv[1]) if len(sys.argv) > 1 else 10
COUNT = int(YEARS * 365 * 144)


def files() -> dict[str, bytes]:
    rng = np.random.default_rng(0)
    direction, speed = np.degrees(rng.vonmises(4, 0.8, COUNT)) % 360, 9.5 * rng.weibull(2.1, COUNT)
    plain = "direction,speed\n" + "".join(f"{d:.2f},{u:.2f}\n" for d, u in zip(direction, speed, strict=True))
    times = np.datetime64("2010-01-01T00:00") + np.timedelta64(10, "m") * np.arange(COUNT)
    speed[rng.random(COUNT) < 0.02] = -999
    logger = "Mast 1\nTimestamp,WS 80m Avg (m/s),WS 80m SD,WS 80m Max,WD 78m (°),T,P\n" + "".join(
        f"{t},{u:.3f},0.812,14.20,{d:.1f},11.5,1013.2\n"
        for t, d, u in zip(times.astype(str), direction, speed, strict=True)
    )
    return {
        "two columns": plain.encode(),
        "logger, 2 % missing": logger.encode(),
        "the same in UTF-16, decimal commas": logger.replace(",", ";").replace(".", ",").encode("utf-16"),
    }


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)
    assert load_case({"turbine": "nrel-5mw", "wind": "amalia", "layout": 1}).conditions  # imports
    print(f"{COUNT:,} records")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mast.csv"
        for name, content in files().items():
            path.write_bytes(content)
            start = time.perf_counter()
            assert load_case({"turbine": "nrel-5mw", "wind": path, "layout": 1}).conditions
            print(f"{name:36} {len(content) / 1e6:5.1f} MB {time.perf_counter() - start:6.2f} s")


if __name__ == "__main__":
    main()
