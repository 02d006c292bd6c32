import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear, minimize

from agentnet.errors import InputError
from tests.problems.building import build, observe

RAW = {"standardize": False, "intercept": False}


@pytest.fixture
def heart(shared):
    return {"kind": "logistic", "file": shared / "data/learning/heart_scale", "l2": 0.01, **RAW}


@pytest.fixture
def wine(shared):
    return {"kind": "least-squares", "file": shared / "data/learning/winequality-red.csv"}


def test_reference_optima(heart, wine):
    assert build(11, **heart).optimum() == pytest.approx(0.3787752433, abs=1e-10)
    for standardize in (True, False):
        optimum = build(7, standardize=standardize, **wine).optimum()
        assert optimum == pytest.approx(0.2083835836, abs=1e-10)


def test_split_by_label_leaves_at_most_one_agent_with_both(heart):
    def mixed(split):
        targets = build(10, split=split, **heart)._targets
        return np.sum((targets.min(axis=1) < 0) & (targets.max(axis=1) > 0))

    assert (mixed("by-label"), mixed("random")) == (1, 10)


@pytest.mark.parametrize("standardize", [True, False])
def test_least_squares_in_a_box_matches_a_general_solver(wine, standardize):
    box = {"kind": "box", "low": -0.1, "high": 2}
    problem = build(3, set=box, standardize=standardize, **wine)
    expected = lsq_linear(problem.features, problem.targets, (-0.1, 2), method="bvls", tol=1e-14)
    assert problem.optimum() == pytest.approx(expected.cost / 1599, rel=1e-8)


def test_logistic_in_a_ball_matches_a_general_solver(heart):
    problem = build(3, set={"kind": "ball"}, **heart)
    inside = {"type": "ineq", "fun": lambda x: 1 - x @ x}
    expected = minimize(problem.objective, np.zeros(13), constraints=inside, tol=1e-13)
    assert problem.optimum() == pytest.approx(expected.fun, rel=1e-8)


def test_separable_labels_have_an_optimum_only_in_a_bounded_set(tmp_path):
    (tmp_path / "two.csv").write_text("x,label\n-1,no\n1,yes\n")
    table = {"kind": "logistic", "file": tmp_path / "two.csv", **RAW}
    assert build(2, **table).optimum() is None
    bounded = build(2, set={"kind": "ball", "radius": 2}, **table)
    assert bounded.optimum() == pytest.approx(np.log1p(np.exp(-2)))
    assert_allclose(observe(bounded, [[[1e4], [-1e4]]] * 2), [[0, 1e4]] * 2)


def test_an_exact_fit_with_a_constant_column_has_optimum_zero(tmp_path):
    (tmp_path / "line.csv").write_text("a,b,y\n0.1,0.1,1.3\n0.7,0.1,3.1\n0.4,0.1,2.2\n")
    assert build(3, kind="least-squares", file=tmp_path / "line.csv").optimum() == 0
    with pytest.raises(InputError, match="has 3 rows, too few for 4 agents"):
        build(4, kind="least-squares", file=tmp_path / "line.csv")


def test_the_readers_keys_are_passed_on(shared):
    table = {"kind": "logistic", "file": shared / "data/learning/breast-cancer-wisconsin.data"}
    with pytest.raises(InputError, match=r'^problem\.file: .*missing = "drop"'):
        build(4, **table)
    with pytest.raises(InputError, match=r"^problem\.format: should be 'csv' or 'libsvm'"):
        build(4, format="arff", **table)
    problem = build(4, ignore=0, missing="drop", target=-1, separator=",", header=False, **table)
    assert problem.features.shape == (683, 10)
    assert any("dropped 16" in note for note in problem.notes)
