"""What step 2 may give up, and which gains are said to survive."""

from dataclasses import replace

import pytest

import plantvar
from plantvar.optimizers.rounds import Found, Rounds
from plantvar.optimizers.search import Search
from plantvar.studies.judge import compared, compared_in_mean


def small_case(**changes):
    keys = {"turbine": "iea-3.35mw", "wind": {"rose": "amalia", "directions": 120}, "layout": 4}
    return plantvar.Case(**keys | {"boundary": {"circle": 500}, "starts": 1, "effort": 0.1} | changes)


@pytest.mark.parametrize("objective", ["mean", "npv", "lcoe"])
def test_the_allowance_is_a_share_of_the_objective_and_no_loss_of_survival(tmp_path, objective):
    case = small_case(allowance=0.02, objective=objective)
    first, second = plantvar.run(case, tmp_path, workers=1, quiet=True).designs
    name = "mean_mw" if objective == "mean" else objective
    before, after = getattr(first.figures, name), getattr(second.figures, name)
    assert 0.019 < abs(after / before - 1) <= 0.02
    assert second.figures.mean_mw < first.figures.mean_mw and second.survives
    assert objective == "npv" or second.fine_mean_change < -0.01


def test_step_2_still_gains_when_every_round_ends_in_a_basin_under_the_floor(tmp_path, monkeypatch):
    run, polish, strictness = Rounds.run, Search._polish, []
    in_a_row = plantvar.Layout([0, 0, 0, 0], [-450, -150, 150, 450])

    def rounds(self, start, rng, strict):
        strictness.append(strict)
        return run(self, start, rng, strict) if strict else [Found(self._goal.assess(in_a_row))]

    def solve(self, layout, *more, **keys):
        return self.goal.assess(layout) if layout is in_a_row else polish(self, layout, *more, **keys)

    monkeypatch.setattr(Rounds, "run", rounds)
    monkeypatch.setattr(Search, "_polish", solve)
    monkeypatch.setattr(Search, "_finish", lambda *_: None)
    first, second = plantvar.run(small_case(allowance=0.001), tmp_path, workers=1, quiet=True).designs
    assert strictness == [False, True]
    assert second.figures.mean_mw >= 0.999 * first.figures.mean_mw and second.reduction > 0


@pytest.mark.parametrize(
    ("mean", "risk", "survives"), [(0.999, 0.89, True), (0.999, 0.91, False), (0.99, 0.8, False)]
)
def test_a_gain_is_judged_under_the_other_wakes_too(mean, risk, survives):
    case = small_case(rescore=["jensen"], layout={"x": [0, 400], "y": [0, 90]})
    before = plantvar.evaluate(case)
    other = plantvar.evaluate(case.replace(wake="jensen"))
    assert (before.jensen_mean_mw, before.jensen_risk_mw2) == pytest.approx((other.mean_mw, other.risk_mw2))
    after = replace(
        before,
        risk_mw2=0.8 * before.risk_mw2,
        fine_risk_mw2=0.8 * before.fine_risk_mw2,
        more={"jensen_mean_mw": mean * other.mean_mw, "jensen_risk_mw2": risk * other.risk_mw2},
    )
    design = plantvar.Design(0, "reduce-variance", case.given, after, True)
    judged = compared(case, design, before, lambda old, new: 1 - new / old)
    assert (judged.survives, "the jensen wake" in judged.note) == (survives, not survives)
    higher = replace(design, figures=replace(after, mean_mw=1.01 * before.mean_mw))
    assert compared_in_mean(case, higher, before).survives is False
