import math

import numpy as np
import pytest

import bifurc


@pytest.mark.parametrize("steps", [50, 120_000])
def test_an_orbit_is_the_plain_loop(steps):
    states = [0.2]
    for _ in range(steps + 5):
        states.append(3.9 * states[-1] * (1 - states[-1]))
    result = bifurc.orbit("logistic", {"r": 3.9}, x0=0.2, transient=5, steps=steps)
    assert result["state"].values[:, 0].tolist() == states[5:]
    assert result["time"].values[[0, -1]].tolist() == [5, steps + 5]


def test_a_chaotic_orbit_with_exponentials_and_powers_is_the_plain_loop():
    states = [0.2]
    for _ in range(500):
        states.append(states[-1] ** 0.9 * math.exp(3.3 * (1 - states[-1])))
    result = bifurc.orbit("x^0.9*exp(r*(1-x))", {"r": [2, 3.3]}, x0=0.2, steps=500)
    assert result["state"].values[1, :, 0].tolist() == states


def test_a_single_start_is_the_newborn_class():
    assert bifurc.orbit("neves-maia", {"omega": 3}, x0=7)["state"].values[0].tolist() == [0, 0, 7]


def test_orbits_that_fail_say_so(words):
    escaped, negative = (
        bifurc.orbit("henon", {"a": 1.75}),
        bifurc.orbit("quadratic", {"r": 3.5}, x0=0.7),
    )
    assert (words(escaped["status"]), words(negative["status"])) == ("diverged", "left_domain")
    assert not np.isinf(escaped["state"]).any()
    assert not (negative["state"] < 0).any()


@pytest.mark.parametrize("steps", [5000, 150_000])
def test_unbounded_growth_never_overflows(steps, words):
    result = bifurc.orbit("1.5*x", x0=1, steps=steps)
    assert words(result["status"]) == "ok"
    assert result["log10_size"].values[-1] == pytest.approx(steps * math.log10(1.5), rel=1e-12)
    assert result["state"].values[1700, 0] == pytest.approx(1.5**1700, rel=1e-12)
    assert not np.isinf(result["state"]).any()


def test_a_diagram_of_growth(words):
    result = bifurc.diagram("neves-maia", {"rho": [0.04, 0.05, 0.06, 0.9]}).isel(start=0)
    assert words(result["regime"]) == ["monotone", "unbounded", "unbounded", "unbounded"]
    assert words(result["status"]) == ["ok"] * 4
    assert not np.isinf(result["orbit"]).any()
    np.testing.assert_allclose(result["orbit"][0], 52)
    assert np.diff(np.log(result["orbit"][2]))[-1] == pytest.approx(0.017868978401, rel=1e-6)


def test_slow_convergence_near_a_flip_is_no_smear():
    result = bifurc.diagram("logistic", {"r": [3 - 1e-4, 3, 3 + 1e-4]})
    assert (result["period"].values == np.array([[1], [1], [2]])).all()
    np.testing.assert_allclose(result["orbit"][0], 1 - 1 / (3 - 1e-4), rtol=1e-10)


def test_coexisting_attractors_both_show():
    values = np.unique(bifurc.diagram("r*x^2*(1-x)", {"r": [4.5]})["orbit"].round(9))
    np.testing.assert_allclose(values, [0, 2 / 3])
    symmetric = bifurc.diagram("r*x - x^3", {"r": [2.5]})["orbit"]
    assert symmetric.min() < -1 < 1 < symmetric.max()


def test_cells_are_independent_after_extinction():
    np.testing.assert_allclose(
        bifurc.diagram("logistic", {"r": [0.5, 2]})["orbit"][:, 0, 0], [0, 0.5]
    )


def test_the_tent_of_slope_two_is_filled():
    samples = bifurc.diagram("tent", {"b": [2]})["orbit"].values.ravel()
    assert np.histogram(samples, 10, (0, 200))[0].min() > 0.05 * samples.size


@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize("formula", ["ricker", "x*exp(r*(1 - x/K))"])
def test_the_unit_does_not_matter(formula, unit):
    result = bifurc.diagram(formula, {"r": [1.5, 2.5, 2.6, 3.13, 3], "K": unit})
    assert result["period"].values[:, 0].tolist() == [1, 2, 4, 3, 0]
    np.testing.assert_allclose(
        np.unique((result["orbit"][1] / unit).round(7)), [0.2895882, 1.7104118]
    )
