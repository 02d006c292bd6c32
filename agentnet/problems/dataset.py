"""Rows of features with a target each, from a table or a LIBSVM file."""

import math
import re
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Unpack

import numpy as np

from agentnet import limits
from agentnet.arrays import Bools, Floats
from agentnet.errors import InputError, suggest
from agentnet.files.cells import counts_up, is_blank, is_numeric, split_unit, to_number
from agentnet.files.layout import numeric_columns
from agentnet.files.libsvm import is_libsvm, parse_libsvm
from agentnet.files.tables import ROW_NAMES, Dialect, Table
from agentnet.files.text import folded, read_text

Column = str | int
"""A name in any letter case, or a number from 0. Negative numbers count from the end."""

MOST_CATEGORIES = 64
_DROP = 'fill it in, or set missing = "drop" to leave such rows out'


@dataclass(frozen=True)
class Dataset:
    """`features` is rows by `columns`. A target that is text is held as its place in `labels`."""

    features: Floats
    targets: Floats
    columns: list[str]
    labels: list[str] | None
    target: str
    """The file and column that the targets came from, for messages."""
    notes: list[str]

    def signs(self) -> Floats:
        """Two labels as -1 and +1. The larger number, or the later in the alphabet, is +1."""
        distinct = np.unique(self.targets)
        if len(distinct) != 2:
            shown = self.labels or [f"{value:g}" for value in distinct[:7]]
            raise InputError(
                f"{self.target} should hold two labels, and holds {len(distinct)}: "
                f"{', '.join(shown[:6]):.200}{', ...' if len(shown) > 6 else ''}; "
                "set target to the column of labels"
            )
        return np.where(self.targets == distinct[1], 1.0, -1.0)

    def numbers(self) -> Floats:
        """The targets as quantities. Two labels that are text count as -1 and +1."""
        if self.labels is None:
            return self.targets
        if len(self.labels) == 2:
            return self.signs()
        raise InputError(
            f"{self.target} holds text, such as {self.labels[0]!r:.40}; "
            "set target to a column of numbers"
        )


def read_dataset(
    path: str | Path,
    *,
    target: Column | None = None,
    ignore: Iterable[Column] = (),
    missing: Literal["error", "drop"] = "error",
    format: str | None = None,
    **dialect: Unpack[Dialect],
) -> Dataset:
    """Read a data set. The target is the last column unless `target` names another."""
    path = Path(path)
    if format not in (None, "csv", "libsvm"):
        raise InputError(f"{path}: unknown format {format!r}; {suggest(format, ['csv', 'libsvm'])}")
    ignored: list[Column] = [ignore] if isinstance(ignore, str | int) else list(ignore)
    notes: list[str] = []
    text = read_text(path, dialect.get("encoding"), notes=notes)
    if format == "libsvm" or (format is None and is_libsvm(text)):
        if target is not None:
            raise InputError(f"{path} is LIBSVM, whose target starts each row; leave target out")
        return _from_libsvm(path, text, ignored, missing == "drop", notes)
    if re.match(r'\s*(\{\s*"|\[\s*[\[{]|<[?!])', text) or re.search(r"(?im)^@data\s*$", text):
        raise InputError(f"{path} is neither CSV nor LIBSVM; export the table as CSV")
    table = _with_header(Table(path, text, notes, dialect))
    return _from_table(table, target, ignored, missing == "drop")


def _from_libsvm(
    path: Path, text: str, ignore: list[Column], drop: bool, notes: list[str]
) -> Dataset:
    sparse = parse_libsvm(path, text, notes)
    names = [str(sparse.first + column) for column in range(sparse.features.shape[1])]
    features = sparse.features
    if unwanted := {str(column) for column in ignore}:
        if unknown := unwanted.difference(names):
            raise InputError(
                f"{path}: ignore names {min(unknown)!r}, but the indices in this LIBSVM file "
                f"run from {names[0]} to {names[-1]}"
            )
        features = features[:, [name not in unwanted for name in names]]
        names = [name for name in names if name not in unwanted]
    numbers = [math.nan if is_blank(label) else to_number(label) for label in sparse.labels]
    targets, labels = np.array(numbers, dtype=float), None
    if None in numbers:
        categories = _Categories()
        targets, labels = categories.sort(np.array([categories.code(x) for x in sparse.labels]))

    def describe(column: int) -> str:
        return f"index {names[column]}" if column < len(names) else "the label"

    whole = _complete_rows(path, features, targets, sparse.lines, describe, drop, notes)
    return _dataset(features[whole], targets[whole], names, labels, f"{path}: the label", notes)


def _with_header(table: Table) -> Table:
    """Finds the headers that are not text above numbers: 0, 1, 2, ... and text above text."""
    if not table.header_is_open or len(table.sample) < 3:
        return table
    first, *below = (row.cells for row in table.sample)
    numbers = first[1:] if not first[0] else first
    numbers = numbers if is_numeric(numbers[-1]) else numbers[:-1]
    alone = not is_numeric(first[-1]) and all(cells[-1] != first[-1] for cells in below)
    if len(numbers) > 2 - (not first[0]) and (alone or numbers[0] == "0") and counts_up(numbers):
        table.notes.append(
            f"{table.path}: took the first row, which counts up, as a header; "
            "if it is data, set header = false"
        )
        return table.with_header()
    if not any(map(is_numeric, first)) and not numeric_columns(below):
        recurs = (cell == name for cells in below for cell, name in zip(cells, first, strict=False))
        return table if any(recurs) else table.with_header()
    return table


def _from_table(table: Table, target: Column | None, ignore: list[Column], drop: bool) -> Dataset:
    path, width, notes = table.path, table.width, table.notes
    heading = table.header or table.commented_header or []
    names = (heading + [""] * width)[:width]
    unwanted = {_find(table, names, column, "ignore") for column in ignore}
    chosen = None if target is None else _find(table, names, target, "target")
    used = [column for column in range(width) if column not in unwanted or column == chosen]
    for column in [column for column in used if column != chosen]:
        if reason := _reason_to_skip(table, column):
            used.remove(column)
            notes.append(f"{path}: left out {table.column_name(column)}, which {reason}")
    if len(used) < 2:
        raise InputError(
            f"{path}: a target and at least one feature are needed, and {len(used)} of its "
            f"{width} columns can be used; check separator and ignore"
        )
    chosen = used[-1] if chosen is None else chosen
    used = [*(column for column in used if column != chosen), chosen]
    block, lines, categories = _read_columns(table, used)

    parts: list[Floats] = []
    columns: list[str] = []
    sources: list[int] = []
    for place, column in enumerate(used[:-1]):
        values, name = block[:, place], names[column] or str(column)
        if np.isnan(values).all():
            notes.append(f"{path}: left out {table.column_name(column)}, which is empty")
            continue
        if column in categories:
            encoded = _indicators(table, column, *categories[column].sort(values))
            new = {f"{name}={label}": indicator for label, indicator in encoded.items()}
        else:
            new = {name: values}
            if place == 0 and _looks_like_ids(values):
                notes.append(
                    f"{path}: {table.column_name(column)} is used as a feature but looks like ids; "
                    f"if it is, set ignore = [{column}]"
                )
        parts += new.values()
        columns += new
        sources += [column] * len(new)
        if len(parts) * len(block) > limits.STATE_NUMBERS:
            raise InputError(f"{path} has over {limits.STATE_NUMBERS:,} numbers; use a part of it")
    features = np.column_stack(parts) if parts else np.empty((len(block), 0))
    targets, labels = block[:, -1], None
    if chosen in categories:
        targets, labels = categories[chosen].sort(targets)

    def describe(place: int) -> str:
        return table.column_name([*sources, chosen][place])

    whole = _complete_rows(path, features, targets, lines, describe, drop, notes)
    where = f"{path}: {table.column_name(chosen)}"
    return _dataset(features[whole], targets[whole], columns, labels, where, notes)


def _find(table: Table, names: list[str], column: Column, key: str) -> int:
    if isinstance(column, str):
        found = [place for place, name in enumerate(names) if name and name == column] or [
            place for place, name in enumerate(names) if name and _word(name) == _word(column)
        ]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{table.path}: columns {found} are all called {column!r}; give {key} a number"
            )
        if not re.fullmatch(r"-?\d{1,9}", column):
            advice = "it has no header, so give a number from 0, or set header = true"
            if any(names):
                advice = suggest(column, filter(None, names))
            raise InputError(f"{table.path} has no column {column!r} for {key}; {advice}")
    if not -len(names) <= int(column) < len(names):
        raise InputError(
            f"{table.path} has no column {column} for {key}; "
            f"its columns are numbered from 0 to {len(names) - 1}"
        )
    return int(column) % len(names)


def _word(name: str) -> str:
    return re.sub(r"[ _-]", "", folded(name))


def _reason_to_skip(table: Table, column: int) -> str | None:
    if table.header is None or column >= len(table.header):
        return None
    name = folded(re.sub(r"(?<=[a-z])I[dD]$", " id", table.header[column]))
    cells = [row.cells[column] for row in table.sample if column < len(row.cells)]
    whole = all(cell.isdecimal() or not is_numeric(cell) for cell in cells)
    if not ROW_NAMES.fullmatch(name):
        return None
    if name == "unnamed: 0" or (column == 0 and not name):
        return "is the index that pandas or R wrote"
    if whole and len(set(cells)) > 0.8 * len(table.sample):
        return "names or numbers the rows"
    if whole and name:
        table.notes.append(
            f"{table.path}: {table.column_name(column)} is used; if it holds ids, list it in ignore"
        )
    return None


class _Categories:
    """Numbers the labels in a column of text as they are met. Letter case does not part them."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._labels: list[str] = []

    def code(self, cell: str) -> float:
        if is_blank(cell) and cell.lower() not in ("none", "-"):  # these two can be labels
            return math.nan
        code = self._codes.setdefault(folded(cell).rstrip("."), len(self._codes))
        if code == len(self._labels):
            self._labels.append(cell)
        return code

    def sort(self, codes: Floats) -> tuple[Floats, list[str]]:
        """The codes and labels in alphabetical order, so that the order of rows does not matter."""
        order = [self._codes[key] for key in sorted(self._codes)]
        rank = np.append(np.argsort(order), math.nan)
        return rank[np.nan_to_num(codes, nan=-1).astype(int)], [self._labels[c] for c in order]


def _read_columns(
    table: Table, used: list[int]
) -> tuple[Floats, list[int], dict[int, _Categories]]:
    rows = [row.cells for row in table.sample]
    numeric = numeric_columns(rows)
    filled = {column for cells in rows for column, cell in enumerate(cells) if not is_blank(cell)}
    categories = {c: _Categories() for c in used if c in filled and c not in numeric}
    units = {
        column: unit
        for cells in rows
        for column in used
        if column < len(cells) and (unit := split_unit(cells[column])[1])
        if column in numeric or re.search(r"\d[ .,]", cells[column])
    }
    for column, unit in list(units.items()):
        cells = [row[column] for row in rows if column < len(row) and not is_blank(row[column])]
        if all(split_unit(cell)[1] == unit for cell in cells):
            categories.pop(column, None)
            table.notes.append(f"{table.path}: read {table.column_name(column)} in {unit}")
        else:
            del units[column]
    plain = [column for column in used if column not in categories]
    values, lines = array("d"), []
    for row in table:
        cells = table.padded(row, table.width)
        for column, unit in units.items():
            cells[column] = cells[column].removesuffix(unit).rstrip()
        values.extend(table.numbers(cells, row.line, plain))
        values.extend([each.code(cells[column]) for column, each in categories.items()])
        lines.append(row.line)
        if len(values) > limits.STATE_NUMBERS:
            raise table.error(row.line, f"a table holds at most {limits.STATE_NUMBERS:,} numbers")
    block = np.asarray(values).reshape(len(lines), len(used))
    places = {column: place for place, column in enumerate([*plain, *categories])}
    return block[:, [places[column] for column in used]], lines, categories


def _indicators(table: Table, column: int, codes: Floats, labels: list[str]) -> dict[str, Floats]:
    """A 0/1 feature for each label but the first, which an intercept stands for."""
    name = table.column_name(column)
    if len(labels) > MOST_CATEGORIES or len(labels) > max(2, 0.8 * len(codes)):
        table.notes.append(
            f"{table.path}: left out {name}, which is text with {len(labels)} different values"
        )
        return {}
    table.notes.append(
        f"{table.path}: {name} is text, and became a 0/1 feature for each value but "
        f"{labels[0]!r:.40}; list it in ignore to leave it out"
    )
    blank = np.where(np.isnan(codes), math.nan, 0.0)
    return {label: blank + (codes == code) for code, label in enumerate(labels) if code}


def _looks_like_ids(values: Floats) -> bool:
    if len(values) < 10 or not (values == np.floor(values)).all():
        return False
    rising = (values[1:] > values[:-1]).mean() > 0.9
    return len(np.unique(values)) > 0.9 * len(values) and bool(rising or values.min() >= 1000)


def _complete_rows(
    path: Path,
    features: Floats,
    targets: Floats,
    lines: list[int],
    describe: Callable[[int], str],
    drop: bool,
    notes: list[str],
) -> Bools | slice:
    blank = np.column_stack([np.isnan(features), ~np.isfinite(targets)])
    whole: Bools = ~np.logical_or.reduce(blank, axis=1)
    if whole.all():
        return slice(None)
    row = int(whole.argmin())
    where = f"{path}, line {lines[row]}, {describe(int(blank[row].argmax()))}"
    count = f"{len(whole) - whole.sum():,} of {len(whole):,} rows"
    if not whole.any():
        raise InputError(f"{where}: the value is missing, and no row is complete; set ignore")
    if not drop:
        raise InputError(f"{where}: a value is missing, as in {count}; {_DROP}")
    notes.append(f"{path}: dropped {count}, which have a missing value")
    return whole


def _dataset(
    features: Floats,
    targets: Floats,
    columns: list[str],
    labels: list[str] | None,
    target: str,
    notes: list[str],
) -> Dataset:
    if not columns:
        raise InputError(f"{target} has no features beside it that can be used; check ignore")
    if labels is not None:  # a label may have gone with the rows that were dropped
        kept, places = np.unique(targets, return_inverse=True)
        targets, labels = places.astype(float), [labels[int(code)] for code in kept]
    features, targets = np.ascontiguousarray(features), np.ascontiguousarray(targets)
    return Dataset(features, targets, columns, labels, target, notes)
