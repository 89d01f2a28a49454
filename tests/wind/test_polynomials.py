"""Numerically generated polynomials, against the classical families and chaospy."""

import numpy as np
import pytest
from numpy.polynomial import hermite_e, legendre
from scipy import special

from plantvar.case.wind import Statistics, Wind
from plantvar.wind.polynomials import Polynomials


def test_a_uniform_distribution_gives_legendre_polynomials():
    x = np.linspace(-0.9, 1, 7)
    family = Polynomials.of(*legendre.leggauss(100), 40)
    np.testing.assert_allclose(
        family(x), legendre.legvander(x, 40) * np.sqrt(2 * np.arange(41) + 1), atol=1e-9
    )
    nodes, weights = legendre.leggauss(41)
    np.testing.assert_allclose(family.gauss(), [nodes, weights / 2], atol=1e-13)


def test_a_normal_distribution_gives_hermite_polynomials():
    x = np.linspace(-2, 3, 7)
    exact = hermite_e.hermevander(x, 12) / np.sqrt(special.factorial(np.arange(13)))
    np.testing.assert_allclose(Polynomials.of(*hermite_e.hermegauss(60), 12)(x), exact, atol=1e-10)


def test_a_rose_with_a_gap_stays_orthonormal_to_high_degree():
    rose = Wind(rose="amalia", directions=1440).conditions(Statistics(), 0)
    values = Polynomials.of(rose.direction, rose.weight[:, 0], 60)(rose.direction)
    np.testing.assert_allclose(values.T @ (rose.weight * values), np.eye(61), atol=1e-10)


def test_few_points_limit_the_degree_and_are_their_own_rule():
    family = Polynomials.of(np.array([8.0, 4, 8, 6, 9]), np.array([1.0, 2, 1, 0, 4]), 10)
    assert family.degree == 2
    np.testing.assert_allclose(family.gauss(), [[4, 8, 9], [0.25, 0.25, 0.5]])


@pytest.mark.filterwarnings("ignore")
def test_gauss_rule_of_a_truncated_weibull_matches_chaospy():
    chaospy = pytest.importorskip("chaospy")
    speed = chaospy.Trunc(chaospy.Weibull(1.8, 12.55), 3, 25)
    nodes, weights = chaospy.generate_quadrature(7, speed, rule="gaussian")
    wind = Wind(rose="amalia", weibull={"shape": 1.8, "scale": 12.55, "min": 3, "max": 25})
    ours = wind.conditions(Statistics(method="pc-quadrature", samples=64), 0)
    np.testing.assert_allclose(ours.speed[0], nodes[0], atol=1e-3)
    np.testing.assert_allclose(ours.weight.sum(axis=0), weights, atol=5e-5)
