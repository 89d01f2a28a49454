"""The search's quality against its CPU time, on a fixed suite, over several seeds and on one thread.

Run it before and after any change to the search or its constants. The IEA37 and 2200-22 cases need their
files in $PLANTVAR_TEST_DATA. Run again with the same --out, it resumes.
"""

import argparse
import csv
import statistics
from pathlib import Path

from isolated import isolated, machine
from suite import FIGURES, LONG, ROOT, SUITE

COLUMNS = ["case", "release", "seed", "value", "cpu_s", "peak_mb"]


def read(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def write(path: Path, rows: list[dict[str, str]], columns: list[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def summary(name: str, release: str, rows: list[dict[str, str]]) -> dict[str, str]:
    figure, values = (SUITE | LONG)[name].figure, sorted(float(row["value"]) for row in rows)
    worst, best = (values[0], values[-1]) if FIGURES[figure][1] else (values[-1], values[0])
    numbers = {"mean": statistics.fmean(values), "worst": worst, "best": best}
    return (
        {"case": name, "release": release, "seeds": str(len(rows)), "figure": figure}
        | {key: f"{value:.6g}" for key, value in numbers.items()}
        | {"cpu_s": f"{statistics.fmean(float(row['cpu_s']) for row in rows):.1f}"}
        | {"peak_mb": str(max(int(row["peak_mb"]) for row in rows))}
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"by default all but {' and '.join(LONG)}")
    parser.add_argument("--seeds", type=int, help="by default 3 to 20, by the case")
    parser.add_argument("--beside", type=Path, metavar="DIR", help="another release's checkout, to run too")
    parser.add_argument("--only-beside", action="store_true", help="leave this checkout out")
    parser.add_argument("--out", type=Path, default=Path("results/runs/search"), metavar="DIR")
    options = parser.parse_args()
    if unknown := set(options.cases) - (SUITE | LONG).keys():
        parser.error(f"no case is called {min(unknown)}; there are {', '.join(SUITE | LONG)}")
    releases = {options.beside.name: options.beside.resolve()} if options.beside else {}
    releases |= {} if options.only_beside else {"this": ROOT.resolve()}
    print(machine())
    runs, table = read(options.out / "search_runs.csv"), []
    for name in options.cases or [name for name, work in SUITE.items() if work.folder.is_dir()]:
        for release, home in releases.items():
            done = [row for row in runs if (row["case"], row["release"]) == (name, release)]
            seeds = set(range(options.seeds or (SUITE | LONG)[name].seeds))
            if seeds := sorted(seeds - {int(row["seed"]) for row in done}):
                found = isolated("suite.measure", {"PYTHONPATH": str(home)}, name=name, seeds=seeds)
                assert Path(found["home"]).resolve() == home, f"{home} does not hold plantvar"
                for seed, value, seconds in found["rows"]:
                    cells = (
                        name,
                        release,
                        str(seed),
                        f"{value:.8g}",
                        f"{seconds:.2f}",
                        f"{found['peak_mb']:.0f}",
                    )
                    done.append(dict(zip(COLUMNS, cells, strict=True)))
                    runs.append(done[-1])
                write(options.out / "search_runs.csv", runs, COLUMNS)
            table.append(row := summary(name, release, done))
            print(f"{name:<23}{release:<9}", *(f"{key} {row[key]:<9}" for key in list(row)[4:]), flush=True)
            write(options.out / "search.csv", table, list(row))
