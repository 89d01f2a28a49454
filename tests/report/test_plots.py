import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

from plantvar import InputError, Layout, Results, evaluate, report

BAD_MATHS = r"_$\frac{$ & $x^$"


def drawn(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    return ax


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colour_at(ax, x, y):
    """The red, green and blue that the reader sees at a point of the data."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    column, row = ax.transData.transform((x, y)).astype(int)
    return np.asarray(canvas.buffer_rgba())[-row, column, :3].astype(int)


@pytest.mark.parametrize("name", ["layout", "plant", "power", "turbines", "wakes"])
def test_a_layout_of_another_farm_is_refused(case, name):
    count = case.turbine_count + 1
    with pytest.raises(InputError, match=f"the layout has {count} turbines, but the case has {count - 1}"):
        getattr(report, f"plot_{name}")(case, Layout(500.0 * np.arange(count), np.zeros(count)))


def test_a_petal_points_to_where_the_wind_comes_from(case):
    rose = {"direction": [90, 180], "frequency": [0.75, 0.25], "speed": [8, 12]}
    ax = drawn(report.plot_rose(case.replace(wind={"rose": rose, "directions": "native"})))
    east, south = (path.vertices for path in ax.collections[0].get_paths())
    assert (east[:, 1].max(), south[:, 1].max()) == pytest.approx((0.75, 0.25))
    centre = ax.transData.transform((0, 0))
    for petal, heading in (east, (1, 0)), (south, (0, -1)):
        tip = ax.transData.transform((petal[:18, 0].mean(), 0.2)) - centre
        assert tip / np.hypot(*tip) == pytest.approx(heading, abs=1e-6)


@pytest.mark.parametrize("method", ["rectangle", "lattice", "pc-regression"])
def test_the_petals_hold_all_the_wind_whatever_the_method(case, method):
    wind = {"rose": "amalia", "weibull": {"shape": 2, "scale": 9}}
    ax = report.plot_rose(case.replace(wind=wind, statistics=method, study="max-mean"))
    assert sum(np.ptp(path.vertices[:, 1]) for path in ax.collections[0].get_paths()) == pytest.approx(1)


def test_a_layout_is_drawn_in_metres_with_north_up_and_breaches_ringed(case):
    layout = Layout(np.array([0.0, 100, -300, 900]), np.array([0.0, 0, 300, 0]))
    ax = drawn(report.plot_layout(case, layout, before=case.given))
    before, after = (each.get_offsets() for each in ax.collections if isinstance(each, EllipseCollection))
    np.testing.assert_array_equal(before.T, [case.given.x, case.given.y])
    np.testing.assert_array_equal(after.T, [layout.x, layout.y])
    assert ax.get_aspect() == 1 and not ax.xaxis_inverted() and not ax.yaxis_inverted()
    np.testing.assert_array_equal(ax.collections[-1].get_offsets(), [[0, 0], [100, 0], [900, 0]])


@pytest.mark.parametrize("direction", [0, 90, 235])
def test_a_wake_lies_downwind_of_its_rotor_even_in_utm_coordinates(case, direction):
    at = np.array([471_000.0, 6_241_000.0])
    lone = case.replace(layout={"x": at[:1], "y": at[1:]}, boundary={"circle": 500, "centre": at})
    ax = report.plot_wakes(lone, direction=direction, speed=8)
    upwind = 300 * np.array([np.sin(np.radians(direction)), np.cos(np.radians(direction))])
    assert colour_at(ax, *at + upwind).min() > 240
    assert colour_at(ax, *at - upwind)[0] < 150


def test_the_wake_field_is_jensens(case):
    lone = case.replace(layout={"x": [0], "y": [0]}, wake="jensen", wind={"rose": "amalia", "shear": 0})
    (image,) = report.plot_wakes(lone, direction=270, speed=10).images
    field, (west, east, _, _) = image.get_array(), image.get_extent()
    downwind = west + (east - west) * (np.arange(field.shape[1]) + 0.5) / field.shape[1]
    expected = 10 * (1 - (downwind > 0) * (2 / 3) * (65 / (65 + 0.1 * abs(downwind))) ** 2)
    np.testing.assert_allclose(field[len(field) // 2], expected, rtol=1e-6)


def test_power_by_direction_dips_where_turbines_line_up(case):
    rose = {"direction": [0, 90, 180, 270], "frequency": [0.25] * 4, "speed": [8] * 4}
    row = case.replace(layout={"x": [0, 400], "y": [0, 0]}, wind={"rose": rose, "directions": "native"})
    free, waked = (
        np.interp(rose["direction"], *line.get_data()) for line in report.plot_power(row, row.given).lines
    )
    assert (waked < 0.9 * free).tolist() == [False, True, False, True]


def test_arrows_lead_from_step_1_to_step_2(two_step):
    ax = drawn(report.plot_tradeoff(two_step))
    (arrows,) = (each for each in ax.collections if isinstance(each, Quiver))
    np.testing.assert_allclose(
        [arrows.X, arrows.Y, arrows.U, arrows.V], [[7, 7.2], [10, 12], [0, 0], [-1, -2.4]]
    )
    assert "Gain does not survive" in labels(ax)


def test_without_a_step_1_arrows_lead_from_the_given_layout(two_step, design):
    second = design(0, "reduce-variance", 7.1, 9.0, reduction=0.25, floor_mw=7.0)
    ax = report.plot_tradeoff(replace(two_step, designs=[second]))
    (arrows,) = (each for each in ax.collections if isinstance(each, Quiver))
    assert (arrows.X[0], arrows.Y[0]) == pytest.approx((7, 12))


def test_the_histogram_counts_every_start(two_step):
    ax = report.plot_reductions(two_step)
    assert sum(bar.get_height() for bar in ax.containers[0]) == 2
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx([15, 5])


def test_convergence_holds_each_best_until_the_next(two_step):
    (path,) = report.plot_convergence(two_step).collections[0].get_segments()
    np.testing.assert_array_equal(path, [[0, 10], [50, 10], [50, 9]])
    with pytest.raises(InputError, match="max-mean"):
        report.plot_convergence(two_step, "step 1")


def test_the_front_leaves_out_dominated_and_infeasible_designs(case, design, tmp_path):
    figures = [(10.0, 100.0), (9.9, 80.0), (9.8, 90.0), (8.0, 40.0)]
    designs = [design(0, "pareto", *each) for each in figures] + [design(0, "pareto", 11.0, 1.0, False)]
    results = Results(case, designs, tmp_path)
    np.testing.assert_allclose(
        report.plot_front(results).lines[0].get_xydata(), [[100, 10], [80, 9.9], [40, 8]]
    )
    np.testing.assert_allclose(report.plot_front(results, 0.05).lines[0].get_xydata(), [[0, 0], [-20, -1]])


@pytest.mark.parametrize(
    "name", ["plot_tradeoff", "plot_reductions", "plot_convergence", "plot_front", "plot_risk_removed"]
)
def test_a_plot_of_no_designs_says_so_on_the_callers_axes(case, name, tmp_path):
    ax = Figure().add_subplot()
    assert getattr(report, name)(Results(case, [], tmp_path), ax=ax) is ax
    assert ax.texts


def test_a_sweep_has_a_line_for_each_group_and_takes_text_cells():
    cells = [("a", "5", "0.2"), ("b", "3", "0.5"), ("a", "3", "0.1"), ("b", "5", "")]
    rows = [dict(zip(("rose", "gap", "gain"), row, strict=True)) for row in cells]
    ax = report.plot_sweep(rows, "gap", "gain", by="rose", scale=100)
    lines = dict(zip(labels(ax), (line.get_xydata().tolist() for line in ax.lines), strict=True))
    assert lines == {"a": [[3, 10], [5, 20]], "b": [[3, 50]]}
    with pytest.raises(InputError, match="no column 'loss'"):
        report.plot_sweep(rows, "gap", "loss")


def test_users_words_are_not_read_as_mathematics(case):
    assert BAD_MATHS in labels(drawn(report.plot_power(case, {BAD_MATHS: case.given})))
    types = {BAD_MATHS: "iea-3.35mw", "b": "nrel-5mw"}
    mixed = case.replace(turbine={"types": types}, layout={"x": [0, 400], "y": [0, 0], "type": list(types)})
    assert BAD_MATHS in labels(drawn(report.plot_layout(mixed)))
    rows = [{BAD_MATHS: BAD_MATHS, "y": 1}]
    assert BAD_MATHS in labels(drawn(report.plot_sweep(rows, BAD_MATHS, "y", by=BAD_MATHS, label=BAD_MATHS)))


def test_writing_leaves_matplotlibs_settings_alone(two_step):
    with matplotlib.rc_context({"font.size": 31}):
        before = dict(matplotlib.rcParams.copy())
        assert report.write_overview(two_step).read_bytes().startswith(b"\x89PNG")
        assert dict(matplotlib.rcParams.copy()) == before


def centre_line(ax):
    """A wake field's distances downwind of the first turbine, and its speeds on the line through it."""
    (image,) = ax.images
    field, (west, east, south, north) = image.get_array(), image.get_extent()
    downwind = west + (east - west) * (np.arange(field.shape[1]) + 0.5) / field.shape[1]
    return downwind, field[int(len(field) * -south / (north - south))]


@pytest.mark.parametrize("wake", ["niayifar", "turbopark"])
def test_the_wake_field_is_what_a_small_rotor_would_meet(case, wake):
    wind = {"rose": {"direction": [270], "frequency": [1], "speed": [8]}, "directions": "native"}
    wind["turbulence"] = {"speed": [4, 12], "intensity": [0.16, 0.04]}
    lone = case.replace(layout={"x": [0], "y": [0]}, wake=wake, wind=wind)
    at = Layout(np.array([0.0, 500]), np.zeros(2), np.full(2, 110.0), np.array([130, 0.13]))
    pair = lone.replace(layout={"x": at.x, "y": at.y})
    (speeds,) = pair.farm.each_flow(at, lambda _, flow: flow.speed)
    assert np.interp(500, *centre_line(report.plot_wakes(lone))) == pytest.approx(speeds[0, 0, 1], rel=1e-3)
    assert speeds[0, 0, 1] < 7


def test_the_wake_field_holds_the_wakes_of_neighbours_beyond_the_map(case):
    neighbour = {"turbine": "iea-3.35mw", "layout": {"x": [-3000], "y": [0]}}
    keys = {"wake": "jensen", "wind": {"rose": "amalia", "shear": 0}, "neighbours": [neighbour]}
    lone = case.replace(layout={"x": [0], "y": [0]}, **keys)
    downwind, speed = centre_line(report.plot_wakes(lone, direction=270, speed=10))
    assert np.interp(-400, downwind, speed) == pytest.approx(10 * (1 - 2 / 3 * (65 / 325) ** 2), rel=1e-4)
    assert "Neighbours (0 of 1 in view)" in labels(report.plot_layout(lone))


def test_the_wake_field_follows_a_resource_grid(case):
    scale = np.multiply.outer([7.0, 9.0], np.ones((2, 4)))  # rises to the east
    rose = {"x": [-1000, 1000], "y": [-1000, 1000], "direction": [0, 90, 180, 270], "scale": scale}
    rose |= {"frequency": 0 * scale + 0.25, "shape": 0 * scale + 2}
    lone = case.replace(layout={"x": [500], "y": [0]}, wind={"rose": rose, "directions": 12})
    downwind, speed = centre_line(report.plot_wakes(lone, direction=270, speed=8))
    assert np.interp([-1000, -200], downwind, speed) == pytest.approx([7.5, 8.3], rel=5e-3)


def test_the_power_curve_and_its_spread_make_up_the_variance(offshore):
    figures, wind = evaluate(offshore), offshore.fine_conditions
    curve, spread = (
        drawn(report.plot_power_curve(offshore, offshore.given, spread)).lines[0].get_ydata()
        for spread in (False, True)
    )
    share = wind.weight.sum(axis=0)
    share = share[share > 0]
    assert share @ curve == pytest.approx(figures.fine_mean_mw)
    assert share @ spread**2 == pytest.approx(figures.fine_risk_mw2)
    assert share @ (spread**2 + (curve - share @ curve) ** 2) == pytest.approx(figures.fine_variance_mw2)


def test_a_steady_rose_has_no_power_curve(case):
    assert not report.plot_power_curve(case, case.given).lines


def test_risk_removed_is_set_against_mean_given_up_and_a_cap(case, scored, tmp_path):
    results = scored(case.replace(allowance=0.05, rescore=["jensen"]), tmp_path)
    old, new = (design.figures for design in results.designs)
    ax = drawn(report.plot_risk_removed(results))
    lines = dict(zip(labels(ax), (line.get_xydata() for line in ax.lines), strict=True))
    for label, prefix in ("Case's directions", ""), ("Fine directions", "fine_"), ("Under jensen", "jensen_"):
        kept = [getattr(new, prefix + name) / getattr(old, prefix + name) for name in ("mean_mw", "risk_mw2")]
        np.testing.assert_allclose(lines[label], [100 - 100 * np.array(kept)])
    assert lines["Allowance"][0, 0] == 5
    assert (np.diff(lines["Capping the output"], axis=0) > 0).all()


def test_turbines_are_coloured_by_their_own_figures(offshore, case):
    (dots,) = drawn(report.plot_turbines(offshore)).collections
    np.testing.assert_allclose(1000 * dots.get_array(), evaluate(offshore, fine=False).turbine_aep_mwh)
    with pytest.raises(InputError, match="not 'turbulence'"):
        report.plot_turbines(case, column="turbulence")
