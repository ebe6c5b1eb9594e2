import math

import numpy as np
import pytest

import bifurc


def test_neves_maia(words):
    result = bifurc.growth("neves-maia", {"rho": [0.01, 0.04, 0.05, 0.06]})
    assert words(result["growth"]) == ["subcritical", "subcritical", "critical", "supercritical"]
    np.testing.assert_allclose(result["equilibrium"], [12.625, 52, np.nan, np.nan])
    np.testing.assert_allclose(result["slope"], [np.nan, np.nan, 1, np.nan])
    assert result["growth_rate"][3] == pytest.approx(0.017868978401, abs=1e-12)
    assert bifurc.growth("neves-maia", {"omega": 30, "rho": 0.04})["growth_rate"] == pytest.approx(
        0.010134129236, abs=1e-12
    )


@pytest.mark.parametrize("omega", [2, 50, 99, 300])
def test_the_critical_line_despite_round_off(omega, words):
    result = bifurc.growth("neves-maia", {"omega": omega, "rho": f"1/{omega - 1}"})
    assert words(result["growth"]) == "critical"
    assert result["slope"] == pytest.approx(20 / (omega - 1), rel=1e-8)


def test_a_users_own_stages(words):
    result = bifurc.growth("J = f*A + 5*A/(1+A); A = J/2", {"f": [1, 2, 3]})
    assert words(result["growth"]) == ["subcritical", "critical", "supercritical"]
    # J = 2 A and A = 4 at equilibrium. When critical, J gains 5 in two steps and A half of that.
    found = (result["equilibrium"][0], result["slope"][1], result["growth_rate"][2])
    assert found == pytest.approx((12, 3.75, math.log(1.5) / 2), rel=1e-8)


def test_a_self_limiting_map(words):
    result = bifurc.growth("hassell", {"s": 2})
    assert (words(result["growth"]), result["equilibrium"]) == ("subcritical", pytest.approx(9))


@pytest.mark.parametrize("name", ["henon", "logistic", "x^2", "-2*x", "nicholson-bailey"])
def test_where_the_question_has_no_meaning(name):
    with pytest.raises(bifurc.BifurcError, match="no meaning"):
        bifurc.growth(name)


def test_allee_basins_divide_at_the_unstable_point(words):
    result = bifurc.basins("r*x^2*(1-x)", {"r": 4.5}, box=(0, 1))
    assert words(result["regime"]) == ["monotone", "extinction"]
    upper = (1 + 3**0.5) / 3  # the other preimage of 1/3
    x = result["x"].values
    assert ((result["attractor"] == 0) == ((x > 1 / 3) & (x < upper))).all()
    assert result["fraction"][0] == pytest.approx(upper - 1 / 3, abs=1e-3)


def test_mirrored_chaotic_attractors_are_two_and_a_merged_one_is_one():
    assert bifurc.basins("2.5*x - x^3", box=(-1.5, 1.5))["fraction"].values.tolist() == [0.5, 0.5]
    assert bifurc.basins("2.8*x - x^3", box=(-1.5, 1.5))["fraction"].values.tolist() == [1]
    assert bifurc.basins("lpa", count=100)["fraction"].values.tolist() == [1]


def test_a_plane_of_starts():
    result = bifurc.basins("x = 1.5*x - x^3; y = y^2", box=[(-1, 1), (0, 2)], count=20)
    assert result["attractor"].dims == ("x", "y")
    assert ((result["attractor"] == -1) == (result["y"] > 1)).all()
    assert result["fraction"].values.tolist() == [0.25, 0.25]


def test_cycles_that_differ_only_in_phase_are_told_apart():
    result = bifurc.basins(
        "x = 3.2*x*(1-x); y = 3.2*y*(1-y)", box=[(0, 1), (0.001, 0.998)], count=30
    )
    assert result["period"].values.tolist() == [2, 2]
