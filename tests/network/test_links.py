import pytest

from tests.network.building import MS, build


@pytest.mark.parametrize(
    ("text", "bytes_a_second"),
    [("8Mbit/s", 1e6), ("8 mbit", 1e6), ("1.5kB/s", 1500), ("1MiB/s", 2**20), ("unlimited", 0)],
)
def test_bandwidth_units(text, bytes_a_second):
    assert (
        build(2, links={"bandwidth": text}).segment(0, 1).models["bandwidth"][0] == bytes_a_second
    )


def test_keys_refine_a_preset_and_a_preset_replaces_a_link():
    links = {
        "preset": "satellite",
        "loss": 0.2,
        "override": [{"from": 1, "to": 0, "preset": "lan"}],
    }
    models = build(2, links=links).segment(0, 1).models[["delay", "loss", "bandwidth"]]
    assert models.tolist() == [(MS / 4, 0, 125e6), (300 * MS, 0.2, 1.25e6)]
