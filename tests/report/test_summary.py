import re
from dataclasses import replace

import numpy as np
import pytest

from plantvar import Layout, Results, evaluate
from plantvar.results.grid import grid_axes
from plantvar.results.key_figures import key_figures
from plantvar.results.ranking import summarise_sweep


def under(results, **keys):
    return replace(results, case=results.case.replace(**keys))


def test_only_a_local_step_1_is_said_to_be_one(two_step):
    assert "Step 1 was a local solve" in two_step.summary() and "first_effort" in two_step.summary()
    assert "first_effort" not in under(two_step, first_effort=10).summary()
    assert "first_effort" not in under(two_step, study="max-mean").summary()


def test_with_an_allowance_the_best_design_is_the_steadiest_within_it(case, design, tmp_path):
    designs = [
        design(0, "max-mean", 10.0, 50.0),
        design(0, "reduce-variance", 9.9, 40.0, reduction=0.2),
        design(1, "max-mean", 9.5, 30.0),
        design(1, "reduce-variance", 9.5 * 0.995, 20.0, reduction=1 / 3),
    ]
    results = Results(case.replace(allowance=0.01), designs, tmp_path)
    assert (results.best(), results.best(0.0)) == (designs[1], designs[0])
    assert under(results, allowance=0).best() is designs[0]
    assert key_figures(results)["mean_change"] == pytest.approx(-0.0075)
    assert "an allowance of 1 % of the mean, and gave up 0.750 % of the mean" in results.summary()
    assert "capping" not in results.summary()  # these figures are not the model's


def test_a_poor_step_1_does_not_flatter_the_gain_against_the_best(case, design, tmp_path):
    designs = [
        design(0, "max-mean", 8.0, 100.0),
        design(0, "reduce-variance", 8.0, 30.0, reduction=0.7),
        design(1, "max-mean", 10.0, 50.0),
        design(1, "reduce-variance", 9.9, 45.0, reduction=0.1),
    ]
    results = Results(case.replace(allowance=0.01), designs, tmp_path)
    row = key_figures(results)
    assert row["mean_reduction"] == pytest.approx(0.4)
    assert row["reduction_against_best"] == pytest.approx((0.4 + 0.1) / 2)
    assert row["change_against_best"] == pytest.approx((-0.2 - 0.01) / 2)
    assert row["reduction_at_best"] == pytest.approx(0.1)
    told = "(start 1), step 2's designs differ on average by -25.00 % in variance and -10.50 % in mean"
    assert told in results.summary() and "allowance removes 10.00 %" in results.summary()
    assert "best step 1" not in replace(results, designs=designs[2:]).summary()


def test_a_given_layouts_mean_follows_from_the_floor_and_the_allowance(case, design, tmp_path):
    second = design(0, "reduce-variance", 9.95, 40.0, reduction=0.2, floor_mw=9.8)
    results = Results(case.replace(study="reduce-variance", allowance=0.02), [second], tmp_path)
    assert "gave up 0.500 % of the mean" in results.summary()


@pytest.mark.parametrize("study", ["two-step", "reduce-variance", "pareto"])
def test_variance_that_is_traded_for_mean_is_set_against_a_cap(case, scored, tmp_path, study):
    """Half of the time there is no wind, so a cap scales the power down, and the variance by its square."""
    rose = {"direction": [270, 90], "frequency": [0.5, 0.5], "speed": [8, 1]}
    keys = {"wind": {"rose": rose, "directions": "native"}, "layout": {"x": [-450, 450], "y": [0, 0]}}
    results = scored(case.replace(allowance=0.09, study=study, wake="jensen", **keys), tmp_path)
    first, second = results.designs
    if study == "reduce-variance":
        results = replace(results, designs=[replace(second, floor_mw=0.91 * first.figures.mean_mw)])
    kept = second.figures.mean_mw / first.figures.mean_mw
    found = re.search(r"capping the output at (\S+) MW would remove (\S+) %", results.summary())
    assert float(found[1]) == pytest.approx(2 * second.figures.mean_mw, rel=1e-3)
    assert float(found[2]) == pytest.approx(100 * (1 - kept**2), abs=0.006)


def test_the_summary_speaks_of_the_cases_risk_its_neighbours_and_its_coordinates(offshore, scored, tmp_path):
    results = scored(offshore, tmp_path)
    (old, new), text = (design.figures for design in results.designs), results.summary()
    assert f"never saw: direction variance {100 * (new.fine_risk_mw2 / old.fine_risk_mw2 - 1):+.2f} %" in text
    assert (
        f"jensen wake: direction variance {100 * (new.jensen_risk_mw2 / old.jensen_risk_mw2 - 1):+.2f} %"
        in text
    )
    assert f"whole variance changed by {100 * (new.variance_mw2 / old.variance_mw2 - 1):+.2f} %" in text
    assert f"{100 * old.risk_mw2 / old.variance_mw2:.2f} % is due to direction" in text
    assert f"{100 * results.best().figures.neighbour_loss:.2f} % to the neighbours'" in text
    assert "EPSG:32631 (WGS 84 / UTM zone 31N)" in text and "capping" not in text


def test_a_lost_gain_names_what_undid_it(two_step):
    notes = [
        "the gain over the given layout does not survive the jensen wake (mean +0.06 %, against +0.74 %)",
        "the gain does not survive the jensen_2 wake (variance +1.00 %, mean -0.10 %)",
        "",
        "the gain does not survive the fine directions (…); the gain does not survive the jensen_2 wake (…)",
    ]
    designs = [
        replace(design, note=note, survives=not note)
        for design, note in zip(two_step.designs, notes, strict=True)
    ]
    text = under(replace(two_step, designs=designs), rescore=["jensen", "jensen"]).summary()
    assert [line.strip() for line in text.splitlines() if "survive" in line] == [
        "2 of 2 gains did not survive the jensen_2 wake.",
        "1 of 2 gains did not survive the fine directions.",
        "1 of 2 gains in mean over the given layout did not survive the jensen wake.",
    ]


def test_a_sweep_names_each_cases_risk_and_allowance(two_step, offshore):
    cases = [two_step.case, offshore.replace(first_effort=1)]
    rows = [{"case": name} | key_figures(two_step) for name in "ab"]
    _, header, _, second, caveat = summarise_sweep(rows, cases).splitlines()
    cells = dict(zip(*(re.split(r"\s\s+", line.strip()) for line in (header, second)), strict=True))
    assert (cells["risk"], cells["allowance"], cells["gains that survive"]) == (
        "direction variance",
        "1 %",
        "50 %",
    )
    assert caveat.startswith("  In 1 of the cases: Step 1 was a local solve")


@pytest.mark.parametrize("seed", range(8))
def test_a_grid_is_found_from_any_nodes_that_span_it(case, seed):
    rng = np.random.default_rng(seed)
    pitch, bearing = np.array([400, 610]), rng.uniform(0, 180) + np.array([0, rng.uniform(75, 105)])
    basis = pitch[:, None] * np.column_stack([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    nodes = np.vstack([[[0, 0], [2, 0], [5, 0], [1, 3], [7, 5]], rng.integers(8, 40, (6, 2))])
    x, y = (rng.permutation(nodes) @ basis + [5e5, 6e6]).round(6).T
    on_grid = case.replace(grid=True, layout=11, boundary=None)
    np.testing.assert_allclose(
        grid_axes(on_grid, Layout(x, y)), np.transpose([pitch, bearing % 180]), atol=1e-4
    )
    assert grid_axes(on_grid, Layout(x + rng.normal(0, 30, 11), y)) == []


def test_the_summary_describes_a_grid_and_a_single_row(case, design, tmp_path):
    results = Results(case.replace(grid=True, study="max-mean"), [design(0, "max-mean", 7, 9)], tmp_path)
    assert re.search(r"600 m \(4.62 D\) at 9?0.0 degrees and 600 m", results.summary())
    row = Layout(np.array([0.0, 600, 1500, 2100]), np.zeros(4))
    assert grid_axes(results.case, row) == [(pytest.approx(300), 90)]
    assert grid_axes(case, row) == []
    askew = replace(
        results.designs[0], layout=Layout(np.array([0.0, 613, 77, 901]), np.array([0.0, 31, 523, 797]))
    )
    assert "does not stand on a grid" in replace(results, designs=[askew]).summary()


def test_each_turbines_aep_adds_up_under_a_spread_of_direction(offshore):
    figures = evaluate(offshore.replace(wind=offshore.wind.model_dump() | {"direction_sd": 5}), fine=False)
    assert sum(figures.turbine_aep_mwh) == pytest.approx(figures.aep_mwh, rel=1e-12)
