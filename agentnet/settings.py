"""The parts that every table of a scenario is made of: checked keys, units, files and code.

A table is a `Section`. It validates from TOML values, and dumps back to them with its defaults
filled in. Its validators raise `ValueError` with the cause and the fix; `parse` adds the key.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from agentnet import plugins
from agentnet.errors import InputError, suggest

S = TypeVar("S", bound="Section")

IN_MEMORY = "in-memory:"
"""Starts the name that stands in a stored scenario for a Python object with no file."""


@dataclass
class Sources:
    """Where a scenario's files and objects come from, and which of them it has named."""

    base: Path
    objects: dict[str, Any] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)

    def locate(self, name: str | Path) -> Path:
        path = self.base / Path(name).expanduser()
        if not path.exists() and "\\" in str(name):
            path = self.base / str(name).replace("\\", "/")
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file")
        if not path.exists():
            raise InputError(f"there is no file {path}; paths are relative to the scenario")
        path = path.parent.resolve() / path.name
        if path not in self.files:
            self.files.append(path)
        return path

    def code(self, value: Any) -> Code:
        """Load the code that `value` names, or adopt `value` if it is an object already."""
        if isinstance(value, Code):
            return value
        if isinstance(value, Real | list | dict | None):
            raise InputError(f"{value!r} is not code; write 'mine.py:name' or 'module:name'")
        if not isinstance(value, str):
            label = getattr(value, "__name__", type(value).__name__)
            name = f"{IN_MEMORY}{label}#{len(self.objects)}"
            self.objects[name] = value
            return Code(value, name)
        if value.startswith(IN_MEMORY):
            if value not in self.objects:
                label = value.removeprefix(IN_MEMORY).partition("#")[0]
                raise InputError(
                    f"{label} existed only in the script or notebook that began this run; "
                    "put it in a file and name it as 'mine.py:name'"
                )
            return Code(self.objects[value], value)
        place, _, name = value.rpartition(":")
        if not place or not name:
            raise InputError(f"{value!r} names no code; write 'mine.py:name' or 'module:name'")
        if not place.lower().endswith(".py"):
            return Code(plugins.member(plugins.load_module(place), name, place), value)
        path = self.locate(place)
        target = plugins.member(plugins.load_file(path), name, place)
        for sibling in plugins.siblings(path):
            self.locate(sibling)
        return Code(target, name, path)


@dataclass(frozen=True)
class Code:
    """A user's function or class (`target`), and the name by which it is found again."""

    target: Any
    name: str
    file: Path | None = None

    def text(self, rename: Callable[[Path], str] = str) -> str:
        return f"{rename(self.file)}:{self.name}" if self.file else self.name


class Section(BaseModel):
    """A table whose unknown keys are errors that suggest the nearest known one."""

    model_config = ConfigDict(
        frozen=True,
        defer_build=True,
        arbitrary_types_allowed=True,
        allow_inf_nan=False,
        serialize_by_alias=True,
    )

    @classmethod
    def known_keys(cls) -> list[str]:
        return [info.alias or name for name, info in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            check_keys(table, cls.known_keys())
        return table

    def table(self, rename: Callable[[Path], str] = str) -> dict[str, Any]:
        """The TOML values that give this section back, each file under the name `rename` gives."""
        return self.model_dump(exclude_none=True, context=rename)


def check_keys(table: Mapping[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            advice = suggest(str(key), known) if known else "this table takes no other keys"
            raise InputError(f"unknown key {key!r}; {advice}")


def parse(section: type[S], table: Any, where: str, sources: Sources) -> S:
    """Validate `table`, which stands at the key `where`. Raises `InputError` naming the key."""
    try:
        return section.model_validate(table, context=sources)
    except ValidationError as error:
        raise explain(error, where) from None


def explain(error: ValidationError, where: str) -> InputError:
    """The deepest of pydantic's complaints, as one line that starts with the key."""
    problem = max(error.errors(), key=lambda each: len(each["loc"]))
    for part in problem["loc"]:
        if isinstance(part, int):
            where += f"[{part}]"
        elif re.fullmatch(r"[a-z_0-9]+", part) and part not in ("int", "float", "str", "bool"):
            where += f".{part}"  # anything else is pydantic's label for a branch of a union
    if problem["type"] == "value_error":
        text = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        text = "this key is missing; add it"
    elif problem["type"] in ("model_type", "dict_type"):
        text = f"should be a table, not {problem['input']!r:.60}"
    else:
        wanted = problem["msg"].removeprefix("Input ").partition(", unable")[0]
        text = f"{wanted}, not {problem['input']!r:.60}"
    return InputError(f"{where.lstrip('.')}: {text}" if where else text)


def quantity(value: Any, units: Mapping[str, int], example: str) -> int:
    """A text such as "40ms" as a whole number of the smallest unit."""
    found = re.fullmatch(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d{1,2})?)\s*([^\d\s]\S*)\s*", str(value))
    if not isinstance(value, str) or not found or found[1].count(".") > 1 or found[1] == ".":
        raise InputError(f"{value!r} needs a number and a unit, as in {example!r}")
    if found[2] not in units:
        raise InputError(f"unknown unit {found[2]!r} in {value!r}; use {', '.join(units)}")
    if found[1].startswith("-"):
        raise InputError(f"{value!r} is negative; use 0 or more")
    amount = round(Decimal(found[1]) * units[found[2]])
    if amount >= 2**56:
        raise InputError(f"{value!r} is too large")
    return amount


def spell(amount: int, units: Mapping[str, int]) -> str:
    """The inverse of `quantity`, in the largest unit that is exact."""
    exact = [unit for unit, size in units.items() if amount % size == 0]
    unit = max(exact, key=units.__getitem__) if amount else next(iter(units))
    return f"{amount // units[unit]}{unit}"


SECOND = 10**9
TIME_UNITS = {"ms": 10**6, "ns": 1, "us": 1000, "µs": 1000, "s": SECOND, "min": 60 * SECOND}
TIME_UNITS |= {"h": 3600 * SECOND, "d": 86400 * SECOND}
SIZE_UNITS = {"B": 1, "kB": 10**3, "MB": 10**6, "GB": 10**9}
SIZE_UNITS |= {"KiB": 2**10, "MiB": 2**20, "GiB": 2**30}


def nanoseconds(value: Any) -> int:
    if value in (0, "0"):
        return 0
    return quantity(value.lower() if isinstance(value, str) else value, TIME_UNITS, "40ms")


def probability(value: Any) -> float:
    share = math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        share = float(value)
    elif isinstance(value, str) and re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", value):
        share = float(Decimal(value.strip()[:-1]) / 100)
    if not 0 <= share <= 1:
        raise InputError(f'{value!r} is no probability; write 0.05 or "5%", from 0 to 1')
    return share


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"should be a number, not {str(value).lower()}")
    return int(value) if isinstance(value, Integral) else value


def _locate(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path):
        raise InputError(f"should be the name of a file, not {value!r}")
    return sources_of(info).locate(value)


def _function(value: Any, info: ValidationInfo) -> Code:
    code = sources_of(info).code(value)
    if not callable(code.target):
        raise InputError(f"{code.name} is not a function")
    return code


def sources_of(info: ValidationInfo) -> Sources:
    return info.context or Sources(Path.cwd())


def _file_text(path: Path, info: SerializationInfo) -> str:
    return str((info.context or str)(path))


def _code_text(code: Code, info: SerializationInfo) -> str:
    return code.text(info.context or str)


Whole = Annotated[int, BeforeValidator(_number), Field(ge=0)]
Count = Annotated[int, BeforeValidator(_number), Field(ge=1)]
Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, BeforeValidator(_number), Field(gt=0)]
NonNegative = Annotated[float, BeforeValidator(_number), Field(ge=0)]
Probability = Annotated[float, PlainValidator(probability)]
Duration = Annotated[
    int, PlainValidator(nanoseconds), PlainSerializer(lambda time: spell(time, TIME_UNITS))
]
"""Written with a unit, held in nanoseconds."""
Size = Annotated[
    int,
    PlainValidator(lambda value: quantity(value, SIZE_UNITS, "64MB")),
    PlainSerializer(lambda size: spell(size, SIZE_UNITS)),
]
"""Written with a unit, held in bytes."""
InputFile = Annotated[Path, PlainValidator(_locate), PlainSerializer(_file_text)]
Function = Annotated[Code, PlainValidator(_function), PlainSerializer(_code_text)]
