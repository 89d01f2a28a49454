import numpy as np
import openmdao.api as om
import pytest

from plantvar.case import economics as money
from plantvar.components.economics import Economics
from plantvar.turbines.fleet import BUILT_IN, Fleet


@pytest.mark.parametrize("capital", ["per-mw", "surface"])
@pytest.mark.parametrize("sized", [False, True])
def test_partials_match_central_differences(capital, sized, tmp_path):
    fleet = Fleet.of(list(BUILT_IN.values()), [1, 0, 1, 0])
    costs = money.Economics(capital=capital, availability=0.9, upkeep_share=0.03, fixed_capital=1e6).build()
    problem = om.Problem(reports=False, work_dir=tmp_path)
    problem.model.add_subsystem("economics", Economics(costs=costs, fleet=fleet, sized=sized), promotes=["*"])
    problem.setup()
    problem["mean"] = 7.3
    if sized:
        problem["hub_height"], problem["diameter"] = np.random.default_rng(0).uniform(70, 130, (2, 4))
    problem.run_model()
    assert problem.get_val("aep", units="GW*h") == pytest.approx(7.3 * 8.76)
    checked = problem.check_partials(out_stream=None, form="central", step=1e-4)["economics"]
    assert len(checked) >= (10 if sized else 4)
    for pair in checked.values():
        assert pair.get("J_fwd", 0.0) == pytest.approx(pair["J_fd"], rel=1e-6)
