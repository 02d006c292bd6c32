import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from tests.problems.building import build, observe


def test_the_instance_follows_the_paper():
    problem = build(50, kind="phase-retrieval")
    a = problem.sensors[:, :30] + 1j * problem.sensors[:, 30:]
    starts = np.array(problem.layout.starts)
    assert a.shape == (50, 30, 64)
    assert np.mean(np.abs(a) ** 2) == pytest.approx(1, abs=0.02)
    assert np.std(np.sqrt(problem.readings) - np.abs(a[..., 0])) == pytest.approx(0.01, rel=0.1)
    assert starts.var() == pytest.approx(1 / 64, rel=0.1)
    expected = [
        np.mean((y - np.abs(rows @ x) ** 2) ** 2)
        for rows, y, x in zip(a, problem.readings, starts, strict=True)
    ]
    assert_allclose(observe(problem, starts[:, None])[:, 0], expected)


def test_the_optimum_is_the_best_that_a_general_solver_finds():
    problem = build(4, kind="phase-retrieval", dimension=6)
    found = [minimize(problem.objective, start, tol=1e-9).fun for start in problem.layout.starts]
    assert problem.optimum() == pytest.approx(min(found), rel=1e-6)


def test_the_optimum_is_exact_without_noise_and_unknown_where_doubtful():
    assert build(2, kind="phase-retrieval", measurement_noise=0).optimum() == 0
    assert build(2, kind="phase-retrieval").optimum() is None
    assert build(20, kind="phase-retrieval", set={"kind": "ball", "radius": 0.5}).optimum() is None
