"""The keys that say how a problem's table file is written, where detection is not enough."""

from agentnet.files.tables import Dialect
from agentnet.problems.settings import ProblemSettings


class TableFileSettings(ProblemSettings):
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None

    def dialect(self) -> Dialect:
        return Dialect(
            encoding=self.encoding,
            separator=self.separator,
            decimal=self.decimal,
            header=self.header,
        )
