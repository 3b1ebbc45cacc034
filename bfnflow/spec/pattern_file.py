"""Read one cut of an element pattern from a table, as HFSS and CST export them."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bfnflow.arrays import Real
from bfnflow.errors import InputError
from bfnflow.text import read_text

LIMIT_BYTES = 50_000_000
_FLOOR_DB = -200.0
_GHZ = {"ghz": 1.0, "mhz": 1e-3, "khz": 1e-6, "hz": 1e-9}
_COMMENT = re.compile(r"[!%]|//|#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0!
_THETA = re.compile(r"(theta|θ|angle)(?![a-z(])", re.IGNORECASE)
_PHI = re.compile(r"(phi|φ)(?![a-z(])", re.IGNORECASE)
_FREQUENCY = re.compile(r"freq", re.IGNORECASE)
_PHASE = re.compile(r"phase|c?ang(_deg|_rad)?(_val)?\(|arg\(", re.IGNORECASE)
_LEVEL = re.compile(r"db|gain|dir|abs\(|mag|field|amplitude|power|^re\(|^re(theta|phi|total)", re.IGNORECASE)
_POWER = re.compile(r"gain|dir|grlz|power", re.IGNORECASE)
_FIELD = re.compile(r"\bre[a-z]|\[.?v|field|amplitude|mag", re.IGNORECASE)
_TOTAL = re.compile(r"total|abs\((dir|gain|grlz|e|h|p)\b", re.IGNORECASE)
# HFSS puts the other variables of a sweep in the heading: dB(GainTotal) [] - Freq='3.5GHz' Phi='0deg'
_SETTING = re.compile(r"(freq|phi)\s*=\s*'?([-+]?\d*\.?\d+(?:e[-+]?\d+)?)\s*([a-z]*)", re.IGNORECASE)


@dataclass(frozen=True)
class Cut:
    """Which part of a file to use. What is None must leave no choice."""

    phi_deg: float | None = None
    frequency_ghz: float | None = None
    column: str | None = None


@dataclass(frozen=True)
class _Table:
    headings: list[str]
    rows: list[list[str]]
    line_numbers: list[int]

    def find(self, pattern: re.Pattern[str]) -> int | None:
        return next((index for index, name in enumerate(self.headings) if pattern.match(name)), None)

    def column(self, index: int) -> Real:
        """Only the columns in use need hold numbers. An exact null may be −inf dB."""
        values = np.array([_number(row[index]) for row in self.rows])
        if "db" in self.headings[index].lower():
            values = np.maximum(values, _FLOOR_DB)
        if len(bad := np.flatnonzero(~(np.abs(values) < 1e30))):
            raise ValueError(
                f"line {self.line_numbers[bad[0]]} has {self.rows[bad[0]][index].strip()[:30]!r} under "
                f"{self.headings[index]!r}, which is not a finite number"
            )
        return values

    def degrees(self, index: int) -> Real:
        in_radians = re.search(r"(?<![a-z])rad", self.headings[index].split(" - ")[0], re.IGNORECASE)
        return np.degrees(self.column(index)) if in_radians else self.column(index)


def read_pattern(path: Path, cut: Cut, with_phase: bool) -> tuple[Real, Real, Real | None]:
    """Angles from broadside, rising, the level in dB and, if wanted and present, the phase in degrees."""
    text = read_text(path, limit_bytes=LIMIT_BYTES)
    try:
        return _extract(_parse(text), cut, with_phase)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _parse(text: str) -> _Table:
    """The headings are the last line that names the angle before the numbers. Rows alone may follow them."""
    numbered = enumerate(text.replace("−", "-").split("\n"), 1)
    lines = [(number, line.strip()) for number, line in numbered if line.strip(" \t-,;")]
    first = next((k for k, (_, line) in enumerate(lines) if _mostly_numbers(line)), None)
    if first is None:
        raise ValueError("holds no rows of numbers")
    named = [k for k in range(first) if re.search("theta|θ|angle", lines[k][1], re.IGNORECASE)]
    if not named:
        raise ValueError("needs a line of headings, such as `Theta [deg],Gain [dB]`")
    title, sample = lines[named[-1]][1].lstrip("#!%/ "), lines[first][1]
    # Commas beside other separators are decimal commas.
    spaced = "," not in sample or re.search(r"\d +[-+]?\d", sample)
    separator = next((each for each in ";\t" if each in sample), None if spaced else ",")
    bracketed = separator is None and "[" in title and '"' not in title
    headings = re.findall(r"\S.*?\]", title) if bracketed else _cells(title, separator)
    body = lines[named[-1] + 1 :]
    rows = {number: _cells(line, separator) for number, line in body if not _COMMENT.match(line)}
    for number, cells in rows.items():
        if len(cells) != len(headings):
            raise ValueError(f"line {number} has {len(cells)} values under {len(headings)} headings")
    return _Table([" ".join(each.split()) for each in headings], list(rows.values()), list(rows))


def _mostly_numbers(line: str) -> bool:
    words = re.findall(r'[^\s,;"]+', line)
    return not _COMMENT.match(line) and 2 * sum(not math.isnan(_number(each)) for each in words) > len(words)


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _cells(line: str, separator: str | None) -> list[str]:
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    else:
        cells = line.split(separator)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _extract(table: _Table, cut: Cut, with_phase: bool) -> tuple[Real, Real, Real | None]:
    theta_column = table.find(_THETA)
    if theta_column is None:
        raise ValueError(f"has no Theta column among {_listed(table.headings)}")
    levels = _level_columns(table, cut.column, with_phase)
    theta = np.tile(table.degrees(theta_column), len(levels))
    gain, phase = (np.concatenate(each) for each in zip(*(_values(table, k) for k in levels), strict=True))
    frequency, phi = (
        np.concatenate([_setting(table, k, name) for k in levels]) for name in (_FREQUENCY, _PHI)
    )
    frequency_ghz = _chosen(frequency, cut.frequency_ghz, "frequency_ghz")
    rows = (
        np.abs(frequency - frequency_ghz) < 1e-6
        if np.isfinite(frequency).all()
        else np.full(len(theta), True)
    )
    if np.isfinite(phi).all():
        plane = _chosen(phi[rows] % 180, None if cut.phi_deg is None else cut.phi_deg % 180, "phi_deg")
        turn = (phi - (plane if cut.phi_deg is None else cut.phi_deg) + 90) % 360 - 90
        behind = np.abs(turn - 180) < 1e-3
        rows &= behind | (np.abs(turn) < 1e-3)
        theta = np.where(behind, -theta, theta)
        if re.search("theta|phi", _component(table.headings[levels[0]])):
            phase = phase + 180 * behind  # the unit vectors θ and φ both reverse across the axis
    theta = ((theta + 180) % 360 - 180).round(6)
    return _front(
        theta[rows], gain[rows], phase[rows] if with_phase and np.isfinite(phase[rows]).any() else None
    )


def _front(theta: Real, gain: Real, phase: Real | None) -> tuple[Real, Real, Real | None]:
    """Each angle once, from the last at or before −90° to the first at or after 90°."""
    angles, first, group = np.unique(theta, return_index=True, return_inverse=True)
    front = np.abs(theta) < 90
    field = 10 ** ((gain - gain.max()) / 20)
    if (clash := front & (np.abs(field - field[first][group]) > 0.02)).any():
        raise ValueError(
            f"gives two different levels at {theta[clash][0]:g}°; export one cut at one frequency"
        )
    kept = first[max(0, np.searchsorted(angles, -90, "right") - 1) : np.searchsorted(angles, 90) + 1]
    return theta[kept], gain[kept], None if phase is None else phase[kept]


def _level_columns(table: _Table, wanted: str | None, with_phase: bool) -> list[int]:
    """The columns of the one quantity to use: several if the headings hold a sweep."""
    groups: dict[str, list[int]] = {}
    for index, heading in enumerate(table.headings):
        name = _SETTING.sub("", heading).strip(" -'")
        other = any(each.match(name) for each in (_THETA, _PHI, _FREQUENCY)) or _PHASE.search(name)
        usable = _LEVEL.search(name) and not other and not re.search(r"ratio|^im\(", name, re.IGNORECASE)
        if usable and (wanted is None or _squeezed(wanted) in _squeezed(heading)):
            groups.setdefault(name, []).append(index)
    exact = [name for name in groups if wanted and _squeezed(name.split("[")[0]) == _squeezed(wanted)]
    phased = [name for name in groups if with_phase and _phase_column(table, groups[name][0]) is not None]
    if phased and wanted is None:
        return groups[max(phased, key=lambda name: _values(table, groups[name][0])[0].max())]
    names = exact or [name for name in groups if _TOTAL.search(name)] or list(groups)
    if len(names) != 1:
        problem = (
            "more than one level column"
            if names
            else f"no level column{f' like {wanted!r}' if wanted else ''}"
        )
        raise ValueError(f"has {problem}; set `column` to one of {_listed(names or table.headings)}")
    return groups[names[0]]


def _values(table: _Table, index: int) -> tuple[Real, Real]:
    """A column's level in dB, and its phase in degrees or NaN."""
    heading, values = table.headings[index], table.column(index)
    partner = _phase_column(table, index)
    phase = np.full(len(values), np.nan) if partner is None else table.degrees(partner)
    if heading.lower().startswith("re("):
        if partner is None:
            raise ValueError(f"has {heading!r} but no matching im(...) column")
        field = values + 1j * table.column(partner)
        return 20 * np.log10(np.maximum(np.abs(field), 1e-10)), np.angle(field, deg=True)
    if "db" in heading.lower():
        return values, phase
    if (values < 0).any():
        raise ValueError(f"has negative values under {heading!r}; if they are in dB, say so in the heading")
    per_decade = 20 if _FIELD.search(heading) and not _POWER.search(heading) else 10
    return np.maximum(per_decade * np.log10(np.maximum(values, 1e-30)), _FLOOR_DB), phase


def _phase_column(table: _Table, index: int) -> int | None:
    """The column with the phase of the same component and sweep, or with the imaginary part."""
    heading = table.headings[index]
    kind = re.compile(r"^im\(", re.IGNORECASE) if heading.lower().startswith("re(") else _PHASE
    for other, name in enumerate(table.headings):
        alike = _component(name) in ("", _component(heading)) and _SETTING.findall(name) == _SETTING.findall(
            heading
        )
        if kind.search(name) and alike:
            return other
    return None


def _component(heading: str) -> str:
    """`theta` for dB(GainTheta), ang_deg(rETheta) and Phase(Theta) alike; empty if none is named."""
    inside = re.search(r"\(([^()]*)\)", heading)
    return (
        re.sub(r"^(realizedgain|gain|dir|re|deg\w*|rad\w*|dbi?)", "", _squeezed(inside[1])) if inside else ""
    )


def _setting(table: _Table, index: int, name: re.Pattern[str]) -> Real:
    """The frequency in GHz, or φ in degrees, of each of a column's values; NaN if the file does not say."""
    for key, number, unit in _SETTING.findall(table.headings[index]):
        if name.match(key):
            return np.full(len(table.rows), float(number) * {**_GHZ, "rad": 180 / np.pi}.get(unit.lower(), 1))
    column = table.find(name)
    if column is None:
        return np.full(len(table.rows), np.nan)
    unit = re.search(r"[gmk]?hz", table.headings[column].lower())
    return table.column(column) * _GHZ[unit[0]] if unit else table.degrees(column)


def _chosen(values: Real, wanted: float | None, key: str) -> float:
    """The value to use: the one asked for, or the only one."""
    found = np.unique(values[np.isfinite(values)].round(6))
    if wanted is None and len(found) > 1:
        raise ValueError(
            f"holds more than one cut; set `{key}` to one of {_listed([f'{v:g}' for v in found])}"
        )
    if wanted is not None and len(found) and np.abs(found - wanted).min() > 1e-3:
        raise ValueError(f"has nothing at {key} {wanted:g}, only at {_listed([f'{v:g}' for v in found])}")
    return float(found[np.abs(found - (wanted or 0)).argmin()]) if len(found) else np.nan


def _squeezed(text: str) -> str:
    return "".join(text.lower().split())


def _listed(names: list[str]) -> str:
    return ", ".join(name[:60] for name in names[:8]) + (", ..." if len(names) > 8 else "")
