import numpy as np
import pytest

from plantvar import InputError

TURBINE = """
definitions:
  wind_turbine: {rated_power: {units: W, maximum: 4.0e6}}
  rotor: {radius: {units: m, default: 70.}}
  hub: {height: {units: m, default: 100.}}
  operating_mode:
    cut_in_wind_speed: {default: 4.}
    rated_wind_speed: {default: 12.}
    cut_out_wind_speed: {default: 25.}
"""
ROSE = """
definitions:
  wind_inflow:
    properties:
      direction: {units: deg, bins: [0., 90., 180., 270.], frequency: [.1, .2, .3, .3999]}
      speed:
        units: m/s
        bins: [8., 14.]
        frequency: [[1., 0.], [0., 1.], [.5, .5], [0., 1.]]
        units: m/s
"""
LAYOUT = "definitions: {position: {units: m, items: [[0., 0.]]}}"


def test_frequencies_that_miss_one_by_rounding_are_kept(files):
    case = files.case(
        turbine=files.write("t.yaml", TURBINE),
        wind={"rose": files.write("r.yaml", ROSE), "directions": "native"},
        layout=files.write("l.yaml", LAYOUT),
    )
    assert case.farm.moments(case.given)[0] == pytest.approx(0.25 * 4 / 8 + 0.7499 * 4, rel=1e-12)
    assert (case.fleet.diameter[0], files.notices) == (140, [])


def test_resampling_a_benchmark_by_default_is_said(files):
    files.case(wind=files.write("r.yaml", ROSE), wake="iea37-gaussian")
    assert files.noticed("directions: native")


@pytest.mark.parametrize(
    ("key", "content", "cause"),
    [
        ("turbine", ROSE, "is an IEA37 rose file, not a turbine"),
        ("boundary", LAYOUT, "is an IEA37 layout file, not a boundary"),
        ("turbine", TURBINE.replace("units: W", "units: kW"), "must be W, not kW"),
        ("turbine", TURBINE.replace("hub:", "nacelle:"), "the key 'hub' is missing"),
        ("wind", ROSE.replace(".2,", "-.2,"), "a frequency is negative"),
        ("wind", ROSE.replace("[1., 0.], ", ""), "4 × 2 numbers, not 3 × 2"),
    ],
)
def test_refusals(files, key, content, cause):
    with pytest.raises(InputError, match=cause):
        files.case(**{key: files.write("a.yaml", content)})


@pytest.mark.parametrize(
    ("layout", "turbine", "rose", "boundary", "aep"),
    [
        ("ex16", "335mw", "windrose", "{circle: 1300}", 366_941.57),
        ("ex36", "335mw", "windrose", "{circle: 2000}", 737_883.10),
        ("ex64", "335mw", "windrose", "{circle: 3000}", 1_294_974.30),
        ("ex-opt3", "10mw", "windrose-cs3", "DATA/iea37-boundary-cs3.yaml", 938_573.63),
        ("ex-opt4", "10mw", "windrose-cs4", "DATA/iea37-boundary-cs4.yaml", 2_851_096.41),
    ],
)
def test_the_example_layouts_give_the_published_aep(files, shared_data, layout, turbine, rose, boundary, aep):
    content = f"""
        turbine: DATA/iea37-{turbine}.yaml
        wind:
          rose: DATA/iea37-{rose}.yaml
          directions: native
        wake: iea37-gaussian
        boundary: {boundary}
        layout: DATA/iea37-{layout}.yaml
    """
    case = files.load(files.write("case.yaml", content.replace("DATA", str(shared_data / "iea37"))))
    assert 8760 * case.farm.moments(case.given)[0] == pytest.approx(aep, rel=2e-8)
    assert files.notices == []
    low, high = case.boundary.extent()
    xy = np.column_stack([case.given.x, case.given.y])
    assert (xy > low - 1).all() and (xy < high + 1).all()
