"""The uniform microstrip line. Every function broadcasts over its array arguments."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self, TypeAlias

import numpy as np
from scipy import constants
from scipy.optimize import brentq
from skrf.media import mline

from bfnflow.spec.substrate import Substrate

Value: TypeAlias = Any
"""A number, or an array of them."""

Z0_OHM = 50.0
ETA_OHM = constants.mu_0 * constants.c
LIGHT_MM_PER_NS = constants.c * 1e-6
MU0_NH_PER_MM = constants.mu_0 * 1e6
EPS0_PF_PER_MM = constants.epsilon_0 * 1e9
_DEBYE_GHZ = (1e-6, 1e3)
_RECESSION_MM = 1e-4
_NICKEL_OHM_M = 7e-7
"""Electroless nickel holds about 9 % of phosphorus, which makes it this resistive and hardly magnetic.

It is a typical value, and was not fitted to the measurements in docs/figures.md.
"""
_GOLD_OHM_M, _GOLD_UM = 2.44e-8, 0.05


@dataclass(frozen=True)
class Medium:
    """A laminate whose `dk` and `tan_delta` are quoted at `design_ghz`."""

    dk: Value
    tan_delta: Value
    height_mm: Value
    copper_mm: Value
    resistivity_ohm_m: float
    roughness_um: float
    design_ghz: float
    nickel_um: float = 0.0
    """Of ENIG, on the strip's top and sides."""

    @classmethod
    def of(cls, substrate: Substrate, design_ghz: float) -> Self:
        return cls(
            dk=substrate.dk,
            tan_delta=substrate.tan_delta,
            height_mm=substrate.height_mm,
            copper_mm=substrate.copper_um * 1e-3,
            resistivity_ohm_m=substrate.resistivity_ohm_m,
            roughness_um=substrate.roughness_um,
            design_ghz=design_ghz,
            nickel_um=substrate.nickel_um or 0.0,
        )

    def permittivity(self, f_ghz: Value) -> Value:
        """Complex relative permittivity, by the causal model of Djordjevic and others (2001)."""
        low, high = _DEBYE_GHZ
        here, there = (np.log((high + 1j * f) / (low + 1j * f)) for f in (f_ghz, self.design_ghz))
        return self.dk * (1 - self.tan_delta * (here - there.real) / there.imag)

    def surface_ohm(self, f_ghz: Value, width_mm: Value = None) -> Value:
        """The one surface resistance that gives a line of this width, or else of 50 Ω, its conductor loss.

        The copper has the roughness factor of Hammerstad and Jensen (1980). ENIG adds to it in proportion
        to the loss on the plated faces.
        """
        skin_m = _skin_m(self.resistivity_ohm_m, f_ghz)
        smooth_ohm = self.resistivity_ohm_m / skin_m
        copper_ohm = smooth_ohm * (1 + 2 / np.pi * np.arctan(1.4 * (self.roughness_um * 1e-6 / skin_m) ** 2))
        if not self.nickel_um:
            return copper_ohm
        layers = ((_NICKEL_OHM_M, self.nickel_um), (_GOLD_OHM_M, _GOLD_UM))
        plated_ohm = plated_impedance_ohm(self.resistivity_ohm_m, layers, f_ghz).real
        share = plated_share(self, feed_width_mm(self) if width_mm is None else width_mm)
        return copper_ohm + share * (plated_ohm - smooth_ohm)


def _skin_m(resistivity_ohm_m: float, f_ghz: Value) -> Value:
    return np.sqrt(resistivity_ohm_m / (np.pi * f_ghz * 1e9 * constants.mu_0))


def plated_impedance_ohm(base_ohm_m: float, layers: Iterable[tuple[float, float]], f_ghz: Value) -> Value:
    """The surface impedance of thick metal under `layers` of (resistivity in Ω·m, µm), the innermost first.

    Each layer transforms the impedance below it, as a lossy transmission line transforms its load.
    """
    surface = (1 + 1j) * base_ohm_m / _skin_m(base_ohm_m, f_ghz)
    for resistivity_ohm_m, thickness_um in layers:
        gamma_per_m = (1 + 1j) / _skin_m(resistivity_ohm_m, f_ghz)
        own, tanh = resistivity_ohm_m * gamma_per_m, np.tanh(gamma_per_m * thickness_um * 1e-6)
        surface = own * (surface + own * tanh) / (own + surface * tanh)
    return surface


@dataclass(frozen=True)
class Line:
    """A line's constants at some frequency."""

    z0_ohm: Value
    gamma_per_mm: Value
    eps_eff: Value

    @property
    def wavelength_mm(self) -> Value:
        return 2 * np.pi / self.gamma_per_mm.imag

    @property
    def nh_per_mm(self) -> Value:
        return self.z0_ohm * np.sqrt(self.eps_eff) / LIGHT_MM_PER_NS

    @property
    def pf_per_mm(self) -> Value:
        return 1e3 * np.sqrt(self.eps_eff) / (self.z0_ohm * LIGHT_MM_PER_NS)


def _growth(ratio: Value, thick: Value) -> Value:
    """By how many heights its thickness widens a strip in air."""
    return thick / np.pi * np.log(1 + 4 * np.e / thick * np.tanh(np.sqrt(6.517 * ratio)) ** 2)


def _air_ohm(medium: Medium, width_mm: Value, receded_mm: float = 0.0) -> Value:
    """The impedance without the dielectric, every metal surface having receded by `receded_mm`."""
    height_mm = medium.height_mm + 2 * receded_mm
    ratio = (width_mm - 2 * receded_mm) / height_mm
    return mline.hammerstad_zl(ratio + _growth(ratio, (medium.copper_mm - 2 * receded_mm) / height_mm))


def plated_share(medium: Medium, width_mm: Value) -> Value:
    """The share of a bare line's conductor loss that lies on the strip's top and sides.

    By Wheeler's rule, it is the rise in impedance when only those faces recede, over that when all do.
    """
    air_ohm, thinner = _air_ohm(medium, width_mm), replace(medium, copper_mm=medium.copper_mm - _RECESSION_MM)
    plated = _air_ohm(thinner, width_mm - 2 * _RECESSION_MM) - air_ohm
    return plated / (_air_ohm(medium, width_mm, _RECESSION_MM) - air_ohm)


def line(medium: Medium, width_mm: Value, f_ghz: Value) -> Line:
    """Hammerstad and Jensen (1980) for thick copper; Kirschning and Jansen (1982) for dispersion.

    Copper loss is by Wheeler's incremental inductance rule (1942). The copper's internal inductance is
    left out, as it is when a laminate's design Dk is measured.
    """
    permittivity = medium.permittivity(f_ghz)
    dk, ratio = permittivity.real, width_mm / medium.height_mm
    mixed = (
        ratio + _growth(ratio, medium.copper_mm / medium.height_mm) * (1 + 1 / np.cosh(np.sqrt(dk - 1))) / 2
    )
    thin_eps = mline.hammerstad_er(mixed, dk, *mline.hammerstad_ab(mixed, dk))
    mixed_ohm, air_ohm = mline.hammerstad_zl(mixed), _air_ohm(medium, width_mm)
    static_eps = thin_eps * (air_ohm / mixed_ohm) ** 2

    ghz_mm = f_ghz * medium.height_mm
    eps_eff = mline.kirsching_er(mixed, ghz_mm, dk, static_eps)
    z0_ohm, _ = mline.kirsching_zl(mixed, ghz_mm, dk, static_eps, eps_eff, mixed_ohm / np.sqrt(thin_eps))

    wavenumber = 2 * np.pi * f_ghz / LIGHT_MM_PER_NS
    dielectric = -wavenumber / 2 * permittivity.imag * (eps_eff - 1) / (dk - 1) / np.sqrt(eps_eff)
    ohm_per_mm = (_air_ohm(medium, width_mm, _RECESSION_MM) - air_ohm) / _RECESSION_MM
    conductor = medium.surface_ohm(f_ghz, width_mm) * ohm_per_mm / (2 * z0_ohm * ETA_OHM)
    return Line(z0_ohm, dielectric + conductor + 1j * wavenumber * np.sqrt(eps_eff), eps_eff)


@lru_cache(maxsize=4096)
def design_line(medium: Medium, width_mm: float) -> Line:
    """The line at the design frequency."""
    return line(medium, width_mm, medium.design_ghz)


@lru_cache(maxsize=1024)
def width_for(medium: Medium, z_ohm: float) -> float:
    """The width in mm that gives `z_ohm` at the design frequency, held within 0.01 to 100 heights."""

    def excess_ohm(width_mm: float) -> float:
        return float(line(medium, width_mm, medium.design_ghz).z0_ohm - z_ohm)

    narrowest, widest = 0.01 * medium.height_mm, 100 * medium.height_mm
    if excess_ohm(narrowest) < 0:
        return narrowest
    if excess_ohm(widest) > 0:
        return widest
    return brentq(excess_ohm, narrowest, widest, xtol=1e-9)


def feed_width_mm(medium: Medium) -> float:
    """The width of a 50 Ω line, to the micrometre."""
    return round(width_for(medium, Z0_OHM), 3)
