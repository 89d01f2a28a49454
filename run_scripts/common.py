"""What the run scripts share: their command line, and their tables."""

import argparse
import csv
from pathlib import Path

STEP_2_SHARES = (
    "mean_reduction",
    "reduction_stderr",
    "max_reduction",
    "mean_fine_reduction",
    "fine_reduction_stderr",
    "fine_mean_change",
    "share_surviving",
    "reduction_against_best",
    "change_against_best",
    "reduction_at_best",
)


def command_line(description, out, **settings):
    """A script's settings in their order, and then its output folder, as the command line changes them.

    Each setting is a positional argument of its own type. A list takes all the remaining arguments, and a
    bare type, such as Path, must be given.
    """
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    for name, value in settings.items():
        if isinstance(value, type):
            parser.add_argument(name, type=value)
        else:
            nargs, kind = ("*", type(value[0])) if isinstance(value, list) else ("?", type(value))
            parser.add_argument(name, type=kind, nargs=nargs, default=value, help="default: %(default)s")
    parser.add_argument("--out", type=Path, default=Path(out), metavar="DIR", help="default: %(default)s")
    given = parser.parse_args()
    return *(getattr(given, name) for name in settings), given.out


def read_table(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def write_table(path, rows):
    """Write dictionaries as a CSV file, with floats to eight digits, and print it too if it is short."""
    rows = [
        {name: float(f"{one:.8g}") if isinstance(one, float) else one for name, one in row.items()}
        for row in rows
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    print(f"Wrote {path}\n{path.read_text(encoding='utf-8') if len(rows) < 20 else ''}")


def step_2_columns(row):
    """What step 2 did, from a row of a sweep, with shares in %."""
    shares = {
        f"{name}_pct": None if row[name] is None else round(100 * row[name], 2) for name in STEP_2_SHARES
    }
    return shares | {"step1_mean_mw": round(row["step1_mean_mw"], 3), "seconds": round(row["seconds"])}
