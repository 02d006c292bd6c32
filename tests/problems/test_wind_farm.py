import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from agentnet.errors import InputError
from tests.problems.building import build, differences


def powers(farm):
    greedy = farm.objective(np.array(farm.layout.starts))
    return -farm.count * greedy, -farm.count * farm.optimum()


def test_three_in_a_row():
    farm = build(kind="wind-farm", rows=1, columns=3, spacing=400)
    assert powers(farm) == pytest.approx((0.892442, 1.037891), abs=1e-6)
    assert [list(each) for each in farm.affects()] == [[0, 1, 2], [1, 2], [2]]


@pytest.mark.parametrize(
    ("direction", "expected"), [(270, (17.89551, 23.97072)), (222, (26.29054, 29.79991))]
)
def test_horns_rev(shared, direction, expected):
    file = shared / "data/windfarms/HR_coordinates.dat"
    farm = build(kind="wind-farm", file=file, direction=direction)
    assert powers(farm) == pytest.approx(expected, abs=1e-5)
    assert_array_equal(farm.layout.positions[0], [423974, 6151447])


def test_turbines_side_by_side_reach_the_betz_limit():
    farm = build(3, kind="wind-farm", rows=1, direction=0)
    assert powers(farm) == pytest.approx((3 * 16 / 27,) * 2)


def test_a_set_narrows_the_settings():
    farm = build(1, kind="wind-farm", set={"kind": "box", "high": 0.2})
    assert farm.optimum() == pytest.approx(-4 * 0.2 * 0.8**2)
    assert_array_equal(farm.layout.sets[0].width, 0.2)


def test_gradient_and_dependence_agree_with_the_costs():
    farm = build(9, kind="wind-farm", direction=262)
    actions = np.random.default_rng(0).uniform(0.1, 0.45, (9, 1))
    assert_allclose(farm.gradient(actions), differences(farm.objective, actions), atol=1e-8)
    for agent, affected in enumerate(farm.affects()):
        moved = actions + 0.01 * (np.arange(9) == agent)[:, None]
        assert_array_equal(
            np.flatnonzero(farm.costs(moved, 0, 0) - farm.costs(actions, 0, 0)), affected
        )


@pytest.mark.parametrize(
    "text",
    [
        "0 10.5\n400 20\n800 30\n",
        "Layout\n\nX [m];Y [m]\n0;10,5\n400;20\n\n800;30\n",
        "northing,easting\n10.5,0\n20,400\n30,800\n",
        "name,type,utm_x,utm_y,hub\nA,V80,0,10.5,70\nB,V80,400,20,70\nC,V80,800,30,70\n",
        "1 0 10.5\n2 400 20\n3 800 30\n",
        "name,x,y\nA,0,10.5\nB,400,20\nC,800,30\nTotal,1200,60.5\n",
        "A1,0,10.5\nA2,400,20\nA3,800,30\n",
    ],
)
def test_positions_as_people_save_them(tmp_path, text):
    (tmp_path / "farm.txt").write_text(text, encoding="utf-16")
    farm = build(kind="wind-farm", file=tmp_path / "farm.txt")
    assert_array_equal(farm.layout.positions, [[0, 10.5], [400, 20], [800, 30]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("7.80 55.50\n7.81 55.50\n", "turbines 0 and 1 are 0.01 m apart"),
        ("lon,lat\n7.80,55.50\n7.81,55.50\n", "'lon' is not in metres"),
        ("0 0 70\n400 0 70\n800 0 70\n", "cannot tell which of its 3 columns"),
        ("x,y\n0,0\n400,\n", "line 3.*the coordinate is missing"),
    ],
)
def test_doubtful_positions_are_refused(tmp_path, text, message):
    (tmp_path / "farm.txt").write_text(text)
    with pytest.raises(InputError, match=f"^problem.file: .*{message}"):
        build(kind="wind-farm", file=tmp_path / "farm.txt")
