"""The cascade of couplers, or how to find it."""

from __future__ import annotations

import cmath
import math
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bfnflow.arrays import Complex
from bfnflow.spec.base import Section

if TYPE_CHECKING:
    from bfnflow.spec.model import Spec

# Targets rounded to two or three digits overlap by less than this; beams that truly overlap, by more.
ROUNDING_OVERLAP = 0.02
MAX_APERTURE_WAVELENGTHS = 100


class CouplerSpec(Section):
    """One coupler of a given cascade. What is left out is optimised."""

    lines: tuple[int, int]
    """The two lines that it joins, the lower first."""
    c: float | None = Field(None, ge=0, le=1)
    """The through amplitude; 1 is no coupler."""
    phi_deg: float | None = Field(None, ge=-720, le=720)
    """The phase of the coupled wave."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 1 <= self.lines[0] < self.lines[1]:
            raise ValueError(f"lines {list(self.lines)} must be two lines from 1 up, the lower first")
        return self

    @property
    def given(self) -> bool:
        """Whether nothing is left to optimise."""
        return self.c == 1 or (self.c is not None and self.phi_deg is not None)


class Polar(Section):
    """An excitation by amplitude and phase."""

    amplitude: float | None = Field(None, ge=0)
    """Linear amplitude; 1 if neither this nor amplitude_db is given."""
    amplitude_db: float | None = Field(None, ge=-300, le=300)
    """Amplitude in dB."""
    phase_deg: float = 0
    """Phase; a delay is negative."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.amplitude is not None and self.amplitude_db is not None:
            raise ValueError("give amplitude or amplitude_db, not both")
        return self


def _complex(entry: tuple[float, float] | Polar) -> complex:
    if not isinstance(entry, Polar):
        return complex(*entry)
    size = 10 ** ((entry.amplitude_db or 0) / 20) if entry.amplitude is None else entry.amplitude
    return cmath.rect(size, math.radians(entry.phase_deg))


class Network(Section):
    """The cascade of couplers, or how to find it."""

    topology: Literal["full", "auto", "nolen", "blass"] | None = None
    """`auto`: the fewest couplers that meet the mask (the default). `full`: a shallow mesh for any lossless
    excitations (the default for targets). `nolen`: the series-fed mesh. `blass`: that mesh with loads, for
    beams that are not orthogonal."""
    coupler_count: int | None = Field(None, ge=0, le=2016)
    """With `auto`: the best design of at most this many couplers, in place of the fewest."""
    input_lines: tuple[int, ...] | None = None
    """With `couplers`: the line on which each beam enters."""
    couplers: tuple[CouplerSpec, ...] | None = Field(None, max_length=2016)
    """A given cascade, in signal order, in place of `topology`."""
    output_phases_deg: tuple[float, ...] | None = None
    """With `couplers`: a phase at each element. Left out, they are optimised if any coupler is, else 0."""
    excitations: Literal["butler"] | tuple[tuple[tuple[float, float] | Polar, ...], ...] | None = None
    """Targets to realise: `butler`, or a row per element with an entry per beam, each [re, im] or
    {amplitude, phase_deg}. Each beam is scaled to unit power. Any `beams` are then only judged."""
    rotations: Literal["complex", "real"] = "complex"
    """`real` keeps every phase at 0° or 180°, which makes the beams symmetric about broadside."""
    optimiser: Literal["minimax", "differential_evolution"] = "minimax"
    """`differential_evolution` is the paper's method, on its summed-difference cost."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        cascade, targets = self.couplers is not None, self.excitations is not None
        evolving = self.optimiser == "differential_evolution"
        faults = {
            "give topology or couplers, not both": cascade and self.topology is not None,
            "give excitations or couplers, not both": cascade and targets,
            "couplers need input_lines, the line on which each beam enters": cascade and not self.input_lines,
            "input_lines and output_phases_deg go with couplers; a topology finds its own": not cascade
            and (self.input_lines is not None or self.output_phases_deg is not None),
            "coupler_count goes with topology: auto and a mask": self.coupler_count is not None
            and (targets or self.method != "auto"),
            "differential_evolution needs a mask, and couplers or topology: full or nolen": evolving
            and (targets or self.method in ("auto", "blass")),
        }
        for message, found in faults.items():
            if found:
                raise ValueError(message)
        return self

    @property
    def method(self) -> str:
        """The topology with its default filled in, or `given` for a given cascade."""
        if self.couplers is not None:
            return "given"
        return self.topology or ("auto" if self.excitations is None else "full")

    def input_count(self) -> int | None:
        """M as the targets or the cascade fix it. None otherwise; a Butler matrix then has M = N."""
        if isinstance(self.excitations, tuple):
            return len(self.excitations[0]) if self.excitations else 0
        return len(self.input_lines) if self.input_lines else None

    def targets(self, elements: int) -> Complex | None:
        """The target excitations as [element, beam], each beam of unit power."""
        if self.excitations is None:
            return None
        if self.excitations == "butler":
            steps = (2 * np.arange(elements) + 1 - elements) * np.pi / elements
            return np.exp(-1j * np.outer(np.arange(elements), steps)) / math.sqrt(elements)
        values = np.array([[_complex(entry) for entry in row] for row in self.excitations])
        values = values / np.abs(values).max(axis=0)
        return values / np.linalg.norm(values, axis=0)


def input_count(spec: Spec) -> int:
    """M, the number of beam inputs."""
    if spec.network.excitations == "butler":
        return spec.array.elements
    return spec.network.input_count() or len(spec.beams)


def check_design(spec: Spec) -> None:
    """Raise ValueError where the array, the beams and the network disagree."""
    network, elements, inputs = spec.network, spec.array.elements, input_count(spec)
    if isinstance(network.excitations, tuple):
        _check_table(network.excitations, elements)
    if not spec.beams and network.excitations is None:
        if network.couplers is None or not all(each.given for each in network.couplers):
            raise ValueError("beams: give a mask for each beam, or network.excitations")
    elif spec.beams and len(spec.beams) != inputs:
        raise ValueError(f"beams: there are {len(spec.beams)} masks, but the network has {inputs} inputs")
    if inputs > elements:
        raise ValueError(f"beams: {inputs} beams need at least {inputs} elements, and there are {elements}")
    aperture = spec.array.positions(spec.frequency_ghz)[-1]
    if aperture > MAX_APERTURE_WAVELENGTHS:
        raise ValueError(
            f"array: it spans {aperture:.0f} wavelengths; past {MAX_APERTURE_WAVELENGTHS}, "
            "lobes fall between the mask's 0.1° samples"
        )
    if network.coupler_count is not None and network.coupler_count < elements - 1:
        raise ValueError(
            f"network.coupler_count: feeding {elements} elements takes at least {elements - 1} couplers"
        )
    _check_cascade(network, elements)
    _check_targets(network, elements)


def _check_table(rows: tuple[tuple[tuple[float, float] | Polar, ...], ...], elements: int) -> None:
    if len(rows) != elements:
        raise ValueError(f"network.excitations: needs a row for each of {elements} elements, not {len(rows)}")
    if not rows[0] or any(len(row) != len(rows[0]) for row in rows):
        raise ValueError("network.excitations: every row needs the same number of entries, one per beam")
    for beam, column in enumerate(zip(*rows, strict=True), 1):
        if not any(_complex(entry) for entry in column):
            raise ValueError(f"network.excitations: beam {beam} is zero at every element")


def _check_cascade(network: Network, elements: int) -> None:
    lines = network.input_lines or ()
    if len(set(lines)) != len(lines) or not all(1 <= line <= elements for line in lines):
        raise ValueError(f"network.input_lines: must be different lines from 1 to {elements}")
    phases = network.output_phases_deg
    if phases is not None and len(phases) != elements:
        raise ValueError(f"network.output_phases_deg: has {len(phases)} entries for {elements} elements")
    for number, coupler in enumerate(network.couplers or (), 1):
        if coupler.lines[1] > elements:
            raise ValueError(
                f"network.couplers: coupler {number} is on line {coupler.lines[1]}, of {elements} lines"
            )
    given = [*(phases or ()), *(each.phi_deg or 0 for each in network.couplers or ())]
    if network.rotations == "real" and any(phase % 180 for phase in given):
        raise ValueError("network: with rotations: real, every given phase must be 0° or 180°")


def _check_targets(network: Network, elements: int) -> None:
    targets = network.targets(elements)
    if targets is None:
        return
    if network.rotations == "real" and np.abs(targets.imag).max() > 1e-9:
        raise ValueError("network.excitations: with rotations: real, every phase must be 0° or 180°")
    overlap = np.abs(np.triu(targets.conj().T @ targets, 1))
    if network.method != "blass" and overlap.max() > ROUNDING_OVERLAP:
        first, second = np.unravel_index(overlap.argmax(), overlap.shape)
        raise ValueError(
            f"network.excitations: beams {first + 1} and {second + 1} are not orthogonal (overlap "
            f"{overlap.max():.3f}), so no lossless network forms them. Correct them, or use topology: blass, "
            f"which loses {20 * math.log10(np.linalg.norm(targets, 2)):.2f} dB in its loads"
        )
