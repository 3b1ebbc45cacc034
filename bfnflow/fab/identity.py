"""The design ID: a short name that follows from a board's top copper alone."""

import hashlib

import numpy as np
import shapely

_LETTERS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
"""Crockford's base 32, which has no I, L, O or U to misread on silk."""
_LENGTH = 7
_STRAIGHT_MM = 1e-4
"""A vertex this near to the line between its neighbours is no corner."""
_GRID_MM = 0.01
"""Finer than a fab can etch, and a thousand times coarser than the rounding in the files."""
_GRID_OFFSET = 0.3255
"""Drawn dimensions are often half micrometres, which must not lie on the boundary between two grid points."""


def design_id(copper: shapely.Geometry) -> str:
    """A digest of the copper's corners, to 10 µm.

    Differences of a nanometre rarely change it. Those of 0.1 µm usually do, as some corner then crosses a
    line of the grid.
    """
    corners = shapely.get_coordinates(copper.simplify(_STRAIGHT_MM))
    on_grid = np.unique(np.floor(corners / _GRID_MM + _GRID_OFFSET).astype("<i8"), axis=0)
    digest = hashlib.sha256(on_grid.tobytes()).digest()
    return "".join(_LETTERS[byte % len(_LETTERS)] for byte in digest[:_LENGTH])
