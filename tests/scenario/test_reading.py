import pytest

from agentnet import InputError, Scenario
from agentnet.scenario.reading import apply_settings, parse_setting

CLEAN = """# Café
agents = 3
algorithm = "average"
[problem]
kind = "quadratic"
dimension = 2
[links]
loss = "5%"
"""


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(" ", "\u00a0").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("agents", "Agents")
        .replace("links", "LINKS")
        .replace("quad", "Quad")
        .encode(),
    ],
    ids=["bom", "utf-16", "utf-16 unmarked", "cp1252", "pasted", "old mac", "capitals"],
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "clean.toml").write_bytes(CLEAN.encode())
    (tmp_path / "saved.toml").write_bytes(saved)
    assert (
        Scenario(tmp_path / "saved.toml").to_dict() == Scenario(tmp_path / "clean.toml").to_dict()
    )


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("period = 40ms", "in quotes"),
        ("period = \u201c40ms\u201d", "curly quotes"),
        ("seed = 0,5", "decimal point"),
        ('include = ["C:\\data\\x.csv"]', "single quotes"),
        ("record.states = True", "lower case"),
        ("My scenario", "# before a comment"),
    ],
)
def test_a_slip_of_syntax_gets_its_line_and_its_fix(tmp_path, line, advice):
    (tmp_path / "slip.toml").write_text(f"rounds = 5\n{line}\n{CLEAN}", encoding="utf-8")
    with pytest.raises(InputError, match=f"slip.toml: .*line 2.*{advice}"):
        Scenario(tmp_path / "slip.toml")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a=.2", 0.2),
        ("a=False", False),
        ("a=1", 1),
        ("a=5%", "5%"),
        ("a = [1, 2.5]", [1, 2.5]),
        ("a=x=y", "x=y"),
        ('a="1"', "1"),
    ],
)
def test_a_setting_is_toml_or_else_a_bare_string(text, value):
    assert parse_setting(text) == ("a", value)


def test_a_new_kind_drops_the_files_keys_but_not_other_settings():
    table = {"algorithm": {"kind": "zfo", "shrink": 0.1}}
    changed = apply_settings(table, {"algorithm.radius": 2, "algorithm.kind": "two-point"})
    assert changed == {"algorithm": {"kind": "two-point", "radius": 2}}
    assert apply_settings(table, {"algorithm.kind": "zfo"}) == table
    assert table == {"algorithm": {"kind": "zfo", "shrink": 0.1}}


def test_settings_reach_into_lists_and_schedules():
    table = {"events": [{"round": 1}], "step": 0.5}
    changed = apply_settings(table, {"events[0].round": 7, "step.power": 1})
    assert changed == {"events": [{"round": 7}], "step": {"scale": 0.5, "power": 1}}
    with pytest.raises(InputError, match=r"events\.3\.round.*list of 1"):
        apply_settings(table, {"events.3.round": 7})
