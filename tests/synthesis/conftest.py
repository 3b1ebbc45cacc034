import numpy as np
import pytest

from bfnflow.spec.model import Spec


@pytest.fixture(scope="session")
def make_spec():
    """A spec whose beams are (direction, width, transition, ripple, sidelobe[, min gain]) or mappings."""
    keys = ("direction_deg", "width_deg", "transition_deg", "ripple_db", "sidelobe_db", "min_gain_db")

    def make(elements, beams=(), *, spacing=0.5, cos_power=1, array=None, folder=None, **rest):
        even = {"spacing_wavelengths": spacing, "element": {"cos_power": cos_power}}
        data = {
            "name": "test",
            "frequency_ghz": 3.5,
            "substrate": {"preset": "RO4350B-10mil"},
            "array": {"elements": elements, **(array or even)},
            "beams": [
                each if isinstance(each, dict) else dict(zip(keys, each, strict=False)) for each in beams
            ],
            **rest,
        }
        return Spec.model_validate(data, context={"folder": folder} if folder else None)

    return make


@pytest.fixture(scope="session")
def plain_figures():
    """Each beam's ripple, sidelobe level and least gain, from the definitions, for cos^q elements."""

    def figures(spec, excitations, scale=1.0):
        theta = np.arange(-900, 901) / 10
        u = scale * spec.array.spacing_wavelengths * np.sin(np.radians(theta))
        rows = []
        for beam, weights in zip(spec.beams, excitations.T, strict=True):
            factor = np.polyval(weights[::-1], np.exp(2j * np.pi * u))
            gain = 20 * np.log10(
                abs(factor) * np.cos(np.radians(theta)) ** spec.array.element.cos_power + 1e-30
            )
            off = abs(theta - beam.direction_deg) - beam.width_deg / 2
            top, side = gain[off <= 1e-9], gain[off >= beam.transition_deg - 1e-9]
            rows.append((np.ptp(top), side.max() - top.max(), top.min()))
        return np.array(rows)

    return figures


@pytest.fixture(scope="session")
def plain_margin(plain_figures):
    def margin(spec, excitations, scale=1.0):
        return min(
            min(beam.ripple_db - ripple, beam.sidelobe_db - side, gain - (beam.min_gain_db or -99))
            for beam, (ripple, side, gain) in zip(
                spec.beams, plain_figures(spec, excitations, scale), strict=True
            )
        )

    return margin
