"""The files of a results folder that describe its best design."""

import math
import warnings

from plantvar.errors import InputError, InputWarning
from plantvar.results.disk import write_if_changed
from plantvar.results.results import Results
from plantvar.results.scoring import AGREES_WITHIN, can_model
from plantvar.results.turbines import turbine_table, turbines_text

TURBINES, MAP = "turbines.csv", "best.geojson"


def write_best_files(results: Results) -> None:
    """Write `best.geojson` if the case has a `crs`, and `turbines.csv` if its model gives the stored AEP.

    Outside the run script that registered the case's wake or risk, the table is left as it is.
    """
    case, texts = results.case, {}
    if any(design.feasible for design in results.designs):
        best = results.best()
        if can_model(case):
            table = turbine_table(case, best.layout)
            made = best.figures.aep_mwh + (best.figures.curtailed_mwh or 0.0)
            agrees = math.isclose(sum(table["net_aep_mwh"]), made, rel_tol=AGREES_WITHIN)
            texts[TURBINES] = turbines_text(table) if agrees else None
        if case.crs:
            from plantvar.io.gis.export import as_geojson

            try:
                texts[MAP] = as_geojson(case, best.layout, best.figures.network)
            except InputError as error:
                warnings.warn(f"{error}, so {MAP} is not written", InputWarning, stacklevel=2)
    for name, text in texts.items():
        if text:
            write_if_changed(results.folder / name, text)
        else:
            (results.folder / name).unlink(missing_ok=True)
