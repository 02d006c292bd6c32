"""`agentnet report`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Format(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


def report(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Run or sweep folders.")],
    figures: Annotated[
        list[Format] | None,
        Option(case_sensitive=False, help="Also write each figure into DIR/figures. Repeatable."),
    ] = None,
) -> None:
    """Write report.html into the first DIR."""
    from agentnet.results.folder import RunFolder
    from agentnet.results.report.page import Report
    from agentnet.results.report.subjects import load

    made = Report(*load(folders))
    path = made.write(folders[0] / RunFolder(folders[0]).report.name)
    print(f"Wrote {path}. Open it in a browser.")
    for format in figures or ():
        written = made.export(folder := folders[0] / "figures", format.value)
        print(f"Wrote {len(written)} {format.name} figures into {folder}.")
