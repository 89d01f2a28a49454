"""What the thesis's scripts share: the columns of their tables, and writing them."""

import csv

SHARES = (
    "mean_reduction",
    "reduction_stderr",
    "max_reduction",
    "mean_fine_reduction",
    "fine_reduction_stderr",
    "fine_mean_change",
    "share_surviving",
)


def step_2_columns(row):
    """From a row of a sweep, with shares in %."""
    shares = {f"{name}_pct": None if row[name] is None else round(100 * row[name], 2) for name in SHARES}
    return shares | {"step1_mean_mw": round(row["step1_mean_mw"], 3), "seconds": round(row["seconds"])}


def write_table(path, table):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, table[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)
