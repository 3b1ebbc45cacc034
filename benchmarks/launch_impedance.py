"""How far a connector's ground lands pull the feed's impedance below that of plain microstrip.

Solves Laplace's equation on half of the cross-section by finite volumes, with and without the land.
"""

import numpy as np
import scipy.sparse as sparse
from scipy.constants import epsilon_0, speed_of_light
from scipy.sparse.linalg import spsolve

from bfnflow.layout.connectors import connector_for, land_gap_mm
from bfnflow.microstrip.line import Medium, width_for
from bfnflow.spec import Spec

SUBSTRATES = [
    (0.254, 3.66),
    (0.508, 3.66),
    (0.762, 3.66),
    (0.635, 10.2),
    (1.6, 4.4),
    (1.575, 2.2),
]


def axis(edges):
    """Nodes that crowd towards each edge."""
    crowded = (1 - np.cos(np.linspace(0, np.pi, 50))) / 2
    return np.unique(np.round(edges[:-1, None] + np.diff(edges)[:, None] * crowded, 9))


def capacitance(x, z, permittivity, strip, ground):
    """Per metre, for both halves. `permittivity` belongs to each layer of cells."""

    def chain(nodes, weight):
        steps = sparse.diags([-1.0, 1.0], [0, 1], shape=(len(nodes) - 1, len(nodes)))
        cells = np.diff(nodes) * weight / 2
        return steps.T @ sparse.diags(weight / np.diff(nodes)) @ steps, sparse.diags(abs(steps).T @ cells)

    (along_x, share_x), (along_z, share_z) = chain(x, 1.0), chain(z, permittivity)
    matrix = (sparse.kron(along_x, share_z) + sparse.kron(share_x, along_z)).tocsr()
    volts, free = strip.ravel().astype(float), ~(strip | ground).ravel()
    volts[free] = spsolve(matrix[free][:, free].tocsc(), -(matrix @ volts)[free])
    return 2 * epsilon_0 * volts @ matrix @ volts


def impedances(height, dk, copper, width, gap):
    """Of the plain line, and of the line between lands whose vias form a wall 0.15 mm behind their edge."""
    land = width / 2 + gap
    x = axis(np.array([0, width / 2, land, land + 0.15, 80 * height]))
    z = axis(np.array([0, height, height + copper, 80 * height]))
    across, up = np.meshgrid(x, z, indexing="ij")
    under, metal = up <= height + copper + 1e-8, up >= height - 1e-8
    strip = under & metal & (across <= width / 2 + 1e-8)
    lands = under & (across >= np.where(metal, land, land + 0.15) - 1e-8)
    layers = np.where(z[1:] <= height + 1e-8, dk, 1.0)
    for ground in (up == 0, (up == 0) | lands):
        filled, empty = (capacitance(x, z, each, strip, ground) for each in (layers, np.ones_like(layers)))
        yield 1 / (speed_of_light * np.sqrt(filled * empty))


def main():
    print(
        "| laminate | connector | feed | gap to the lands | plain line | change |\n|---|---|---|---|---|---|"
    )
    for height, dk in SUBSTRATES:
        spec = Spec.model_validate(
            {
                "name": "launch",
                "frequency_ghz": 1,
                "substrate": {"dk": dk, "tan_delta": 0, "height_mm": height},
                "array": {"elements": 2, "spacing_wavelengths": 0.5},
                "network": {"excitations": "butler"},
            }
        )
        width = float(width_for(Medium.of(spec.substrate, 1), 50))
        row = f"| {height} mm, Dk {dk} | {connector_for(spec).kind} | {width:.2f} mm"
        gap = land_gap_mm(spec, width)
        plain, landed = impedances(height, dk, spec.substrate.copper_um / 1000, width, gap)
        print(f"{row} | {gap:.2f} mm | {plain:.1f} Ω | {100 * (landed / plain - 1):+.1f} % |")


if __name__ == "__main__":
    main()
