import numpy as np
import openmdao.api as om
import pytest

import plantvar
from plantvar.components import Economics


@pytest.mark.parametrize("capital", ["per-mw", "surface"])
@pytest.mark.parametrize("sized", [False, True])
def test_partials_match_central_differences(capital, sized, tmp_path):
    case = plantvar.Case(
        turbine={"types": {"a": "iea-3.35mw", "b": "nrel-5mw"}},
        wind="amalia",
        layout={"add": {"a": 2, "b": 2}},
        economics={"capital": capital, "availability": 0.9, "upkeep_share": 0.03, "fixed_capital": 1e6},
        sizing={"hub_height": [90, 130]} if sized else None,
    )
    problem = om.Problem(reports=False, work_dir=tmp_path)
    problem.model.add_subsystem("economics", Economics(farm=case.farm), promotes=["*"])
    problem.setup()
    problem["mean"] = 7.3
    if sized:
        problem["hub_height"], problem["diameter"] = np.random.default_rng(0).uniform(70, 130, (2, 4))
    problem.run_model()
    assert problem.get_val("aep", units="GW*h") == pytest.approx(7.3 * 8.76)
    checked = problem.check_partials(out_stream=None, form="central", step=1e-4)["economics"]
    assert len(checked) >= (10 if sized else 4)
    for pair in checked.values():
        assert pair["J_fwd"] == pytest.approx(pair["J_fd"], rel=1e-6)
        assert pair["J_rev"] == pytest.approx(pair["J_fd"], rel=1e-6)
