"""`Result`: a run, read back from its folder."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from agentnet.arrays import Floats, Ints
from agentnet.errors import InputError
from agentnet.results.folder import RunFolder
from agentnet.results.metrics_file import read_metrics
from agentnet.results.storage import read_records
from agentnet.scenario.reading import read_table
from agentnet.scenario.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(eq=False, repr=False)
class Result:
    """What a run gave. Arrays over agents are padded with NaN where dimensions differ."""

    summary: dict[str, Any]
    """As in `summary.json`. Of a run that has not ended, only `status` ("running") and counts."""
    metrics: dict[str, Floats]
    """The columns of `metrics.csv`, with NaN where a value is unknown."""
    events: list[dict[str, Any]]
    settings: dict[str, Any]
    """The scenario as the run stored it, with its defaults filled in."""
    states: Floats | None
    """(agents, dimension): every agent's last `x`."""
    estimates: Floats | None
    trajectory: Floats | None
    """(rows of `metrics`, agents, dimension), with `record.states = true`."""
    staleness: Ints | None
    """(agents, origins): round minus stamp in the last round; -1 for an origin that is not kept."""
    delays: Floats | None
    """Of a realtime run, (messages, 2): the delay asked and the delay achieved, in ms."""
    folder: Path | None
    """None if the run was not asked to keep one."""
    _scenario: Scenario | None = field(default=None)

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Result:
        """Read a run folder, finished or still going. None of the scenario's code is run."""
        files = RunFolder(folder)
        manifest, settings = files.manifest(), read_table(files.scenario)
        metrics = read_metrics(files.metrics)
        try:
            if files.summary.exists():
                summary = json.loads(files.summary.read_bytes())
            else:
                rounds = int(metrics["round"].max(initial=0))
                summary = {"format": manifest.format, "status": "running", "rounds": rounds}
                summary |= {"agents": settings["agents"], "workers": manifest.workers}
            stored = files.states, files.estimates, files.trajectory, files.staleness, files.delays
            states, estimates, trajectory, staleness, delays = map(_array, stored)
            events = read_records(files.events)
        except (ValueError, EOFError) as error:
            raise InputError(f"a file in {files.path} is damaged: {error}") from None
        arrays = states, estimates, trajectory, staleness, delays
        return cls(summary, metrics, events, settings, *arrays, files.path)

    @property
    def solution(self) -> Any:
        """Consensus: the mean of the agents' estimates, an array. Coupled: a list of arrays."""
        solution = self.summary.get("solution")
        if solution and isinstance(solution[0], list):
            return [np.array(action) for action in solution]
        return None if solution is None else np.array(solution, dtype=np.float64)

    @property
    def objective(self) -> float | None:
        return self.summary.get("objective")

    @property
    def gap(self) -> float | None:
        return self.summary.get("gap")

    @property
    def digest(self) -> str | None:
        return self.summary.get("digest")

    @property
    def warnings(self) -> list[str]:
        return list(self.summary.get("warnings", ()))

    def to_dataframe(self) -> Any:
        """The metrics as a pandas DataFrame, with a row for each recorded round."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from None
        return pandas.DataFrame(self.metrics)

    def plot(
        self, y: str | None = None, x: str = "round", ax: Axes | None = None, *, label: str = ""
    ) -> Axes:
        """Draw a metric against "round", "queries", "bytes" or "seconds", with faults marked.

        `y` is by default the gap, else the objective, else the consensus error. Without `ax` it
        makes a pyplot figure. A `label` enters the legend, for several runs on one `ax`.
        """
        from agentnet.results.figures.curves import draw_curves
        from agentnet.results.figures.series import Series

        return draw_curves(ax, [Series(label, [self.metrics], self.events)], y, x)

    def report(self, path: str | PathLike[str] | None = None) -> Path:
        """Write the HTML report, and return its path.

        Given a folder, it writes `report.html` there; by default in the run's, else the current.
        """
        from agentnet.results.report.page import Report
        from agentnet.results.report.subjects import of_run

        target = Path(path or self.folder or ".")
        title = self.folder.name if self.folder else "run"
        report = Report(title, [of_run(self, title)])
        return report.write(RunFolder(target).report if target.is_dir() else target)

    def _repr_html_(self) -> str:
        from agentnet.results.report.card import card
        from agentnet.results.report.subjects import of_run

        return card(of_run(self, ""))

    def __repr__(self) -> str:
        summary = self.summary
        numbers = (
            f"{k} {summary[k]:.6g}" for k in ("objective", "gap") if summary.get(k) is not None
        )
        told = ", ".join([f"{summary['agents']} agents", f"{summary['rounds']} rounds", *numbers])
        return f"<Result: {summary['status']}, {told}>"


def _array(path: Path) -> NDArray[Any] | None:
    return np.load(path) if path.exists() else None
