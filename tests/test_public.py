"""What users get hold of can never be taken back, so none of it may be there by accident."""

import inspect
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import typer.main

import agentnet
from agentnet.cli.app import app
from agentnet.testing import Cluster, check_policy
from tests.surface import TINY, names, public

DOCS = Path(__file__).parent.parent / "docs"


def undocumented(names, pages):
    texts = (page.read_text("utf-8") for page in DOCS.glob(pages))
    code = " ".join(span for text in texts for span in re.findall(r"(?s)```.*?```|`.*?`", text))
    return set(names) - set(re.findall(r"[\w-]+", code))


def test_no_released_name_is_gone_or_has_moved():
    released = (Path(__file__).parent / "stored/names.txt").read_text("utf-8").splitlines()
    assert len(released) > 500
    assert set(released) - set(names()) == set()


def test_every_attribute_is_documented():
    scenario = agentnet.Scenario(TINY)
    with ThreadPoolExecutor(1) as thread, Cluster(scenario, on="sim") as net:
        sweep = agentnet.sweep(scenario, 1, executor=thread)
        assert not undocumented(public(scenario) + public(net.finish()), "python.md")
        assert not undocumented(public(sweep) + public(sweep.cases[0]), "sweeps.md")
        assert not undocumented(public(net), "testing.md")


def test_every_command_flag_and_variable_is_documented():
    commands = typer.main.get_command(app).commands
    parameters = [each for command in commands.values() for each in command.params]
    flags = [flag for each in parameters for flag in each.opts if flag.startswith("-")]
    variables = [each.envvar for each in parameters if each.envvar]
    assert not undocumented([*commands, *flags, *variables], "*.md")


@pytest.mark.parametrize(
    "function",
    [
        *(getattr(agentnet, name) for name in agentnet.__all__ if name.islower()),
        *(agentnet.Scenario, agentnet.Result.plot, agentnet.Sweep.plot, Cluster, check_policy),
    ],
)
def test_only_a_first_argument_is_both_optional_and_positional(function):
    _, *later = (p for p in inspect.signature(function).parameters.values() if p.name != "self")
    optional = [each for each in later if each.default is not each.empty]
    assert {each.kind for each in optional} == {inspect.Parameter.KEYWORD_ONLY}
