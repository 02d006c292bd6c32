"""The example notebook, in a real kernel."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

NOTEBOOK = Path(__file__).parents[2] / "examples/notebook.ipynb"
FAILING = """\
def broken(agent, x):
    return x[0] + {}["nothing"]

try:
    settings = {"problem.cost": broken, "record.objective": False}
    await agentnet.run_async(mine, workers=1, settings=settings)
except agentnet.RunError as error:
    print(error)
"""


def test_it_executes_and_a_workers_error_shows_the_line_of_its_cell(tmp_path, monkeypatch):
    for variable in "IPYTHONDIR", "JUPYTER_DATA_DIR":
        monkeypatch.setenv(variable, str(tmp_path / variable))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(FAILING))
    config = Config({"KernelManager": {"transport": "tcp", "ip": "127.0.0.1"}})
    where = {"metadata": {"path": str(tmp_path)}}
    NotebookClient(notebook, config=config, timeout=200, resources=where).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert {"text/html", "image/png"} <= {kind for each in outputs for kind in each.get("data", ())}
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    assert "same digest: True\nbeacon at: [ 1.  -0.5]" in printed
    assert "while it is down: [0. 0.]\nafter its restart: [ 1.  -0.5]" in printed
    assert 'line 2: return x[0] + {}["nothing"])' in printed
