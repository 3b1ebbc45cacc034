"""The pattern of the array's elements."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from bfnflow.errors import InputError
from bfnflow.spec.base import Section
from bfnflow.spec.pattern_file import Cut, read_pattern

_WIDEST_GAP_DEG = 15
_WEAKEST_BROADSIDE_DB = 30


class Patch(Section):
    """A rectangular patch, as two radiating slots over an infinite ground."""

    length_mm: float = Field(gt=0, le=1000)
    """The resonant length."""
    width_mm: float = Field(gt=0, le=1000)
    """The length of the radiating edges."""
    height_mm: float = Field(0, ge=0, le=100)
    """Height over the ground."""
    plane: Literal["E", "H"]
    """The plane of the patch in which the array lies: E when the patches line up along their length."""


class PatternTable(Section):
    """A pattern in the array's plane, from −90° to 90°."""

    theta_deg: tuple[float, ...] = Field(min_length=2, max_length=20_000)
    """Angles from broadside, rising; positive is towards the last element."""
    gain_db: tuple[float, ...]
    """The level at each angle, over any reference."""
    phase_deg: tuple[float, ...] | None = None
    """The phase at each angle."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if fault := _table_fault(self.theta_deg, self.gain_db, self.phase_deg):
            raise ValueError(f"the table {fault}")
        return self


def _table_fault(theta: Any, gain: Any, phase: Any) -> str | None:
    if len(gain) != len(theta) or (phase is not None and len(phase) != len(theta)):
        return "needs one level, and one phase if any, for each angle"
    if theta[0] > -89 or theta[-1] < 89:
        return (
            f"covers {theta[0]:g}° to {theta[-1]:g}°, not −90° to 90° (or 0° to 90° at both φ and φ + 180°)"
        )
    if not 0 < np.diff(theta).min() <= np.diff(theta).max() <= _WIDEST_GAP_DEG:
        return f"needs rising angles at most {_WIDEST_GAP_DEG}° apart"
    if np.abs(gain).max() > 1000:
        return "holds a level beyond ±1000 dB"
    if np.interp(0, theta, gain) < np.max(gain) - _WEAKEST_BROADSIDE_DB:
        return "has a null at 0°, where gain is referred to; θ must be measured from the array's broadside"
    return None


class _Source(Section):
    """The keys that say where tables are to be read from."""

    file: str | tuple[str, ...] | None = Field(None, min_length=1)
    """A pattern exported from HFSS or CST, or a list with one per element. It is read into `tables`."""
    column: str | tuple[str, ...] | None = Field(None, min_length=1)
    """Part of the heading of the column to use, if the file has several; or a list, one per element."""
    phi_deg: float | None = None
    """The cut that runs along the array towards its last element, where the file has several."""
    frequency_ghz: float | None = Field(None, gt=0)
    """The frequency to use, where the file has several."""

    def read(self, folder: Path) -> list[dict[str, Any]]:
        files, columns = (each if isinstance(each, tuple) else (each,) for each in (self.file, self.column))
        count = max(len(files), len(columns))
        if {len(files), len(columns)} - {1, count} or count > 64:
            raise ValueError("lists of files and of columns need one entry per element")
        tables = []
        for index in range(count):
            path = folder / Path(str(files[index % len(files)])).expanduser()
            cut = Cut(self.phi_deg, self.frequency_ghz, columns[index % len(columns)])
            found = read_pattern(path, cut, with_phase=count > 1)
            if fault := _table_fault(*found):
                raise InputError(f"{path}: {fault}")
            lists = (None if each is None else each.tolist() for each in found)
            tables.append(dict(zip(PatternTable.model_fields, lists, strict=True)))
        return tables


class Element(_Source):
    """The field pattern of the elements: `isotropic`, or one of cos_power, patch, file and tables."""

    cos_power: float = Field(0, ge=0, le=20)
    """The field goes as cos^q θ; 0 is isotropic."""
    patch: Patch | None = None
    """A rectangular patch."""
    tables: tuple[PatternTable, ...] | None = Field(None, min_length=1, max_length=64)
    """One pattern for all elements, or one for each."""
    phase_origin: Literal["element", "array"] | None = None
    """Where the phases of per-element patterns are referred to: each `element`'s own position, or one point
    for the whole `array`, as in a simulation of all elements together."""

    @model_validator(mode="before")
    @classmethod
    def _read_files(cls, data: Any, info: ValidationInfo) -> Any:
        """Files are read now, so that a stored spec needs nothing beside it."""
        if isinstance(data, str):
            if data != "isotropic":
                raise ValueError("must be `isotropic`, or hold one of cos_power, patch and file")
            return {}
        if not isinstance(data, dict) or data.get("file") is None or data.get("tables") is not None:
            return data
        source = _Source.model_validate({key: data[key] for key in _Source.model_fields if key in data})
        rest = {key: value for key, value in data.items() if key not in _Source.model_fields}
        return {**rest, "tables": source.read(Path((info.context or {}).get("folder", ".")))}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.cos_power, self.patch, self.tables, self.file))) > 1:
            raise ValueError("give only one of cos_power, patch, file and tables")
        if any(getattr(self, key) is not None for key in _Source.model_fields):
            raise ValueError("column, phi_deg and frequency_ghz go with file")
        phased = [table.phase_deg is not None for table in self.tables or ()]
        if any(phased) and not all(phased):
            raise ValueError("some elements' patterns have phases and some have none")
        if len(phased) > 1 and all(phased) and self.phase_origin is None:
            raise ValueError(
                "the patterns have phases, so set phase_origin: `array` if they share one origin, "
                "or `element` if each is about its own element"
            )
        return self
