from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from bfnflow.components.base import Pin
from bfnflow.components.branch_line import BranchLineCoupler
from bfnflow.components.transmission_line import TransmissionLine
from bfnflow.em.cutting import pieces_of
from bfnflow.em.errors import SolverError
from bfnflow.em.fem.grading import RECIPES, grading_for, mesh_for
from bfnflow.em.fem.plane import mesh_plane
from bfnflow.em.piece import Piece, piece_of, straight
from bfnflow.microstrip.line import Medium
from bfnflow.spec.substrate import Substrate


def assert_sound(piece, grading):
    """The cells are convex, meet edge to edge, leave no hole, and follow the copper exactly."""
    plane = mesh_plane(piece, grading)
    corners = [plane.points_mm[list(cell)] for cell in plane.cells]
    for each in corners:
        steps = np.roll(each, -1) - each
        assert (np.roll(steps, 1).conj() * steps).imag.min() > 1e-11
    shapes = np.array([shapely.Polygon(np.column_stack([each.real, each.imag])) for each in corners])
    whole = shapely.union_all(shapes)
    assert not whole.interiors
    assert shapely.area(shapes).sum() == pytest.approx(whole.area, rel=1e-9)
    sides = Counter(frozenset(side) for cell in plane.cells for side in pairwise((*cell, cell[0])))
    rim = sum(abs(np.subtract(*plane.points_mm[list(side)])) for side, count in sides.items() if count == 1)
    assert rim == pytest.approx(whole.length, rel=1e-9)

    copper = shapely.union_all(shapes[plane.copper])
    leads = len(piece.pins) * grading.lead_mm * piece.pins[0].width_mm
    assert piece.copper().difference(copper.buffer(2e-4)).is_empty
    assert copper.area == pytest.approx(piece.copper().area + leads, abs=1e-4 * copper.length)
    drilled = sum(np.pi * via.drill_mm**2 / 4 for via in piece.vias)
    assert shapely.area(shapes[plane.via]).sum() == pytest.approx(drilled, rel=1e-4)
    for film, chip in zip(plane.films, piece.resistors, strict=True):
        assert shapely.area(shapes[film]).sum() == pytest.approx(shapely.box(*chip.bounds_mm).area, rel=1e-4)


def test_every_piece_of_a_real_board_is_meshed_soundly(paper, medium):
    spec, _, board = paper
    for piece in pieces_of(spec, board).values():
        assert_sound(piece.local(), grading_for(medium))


@given(st.floats(0.15, 3.4), st.floats(0.15, 3), st.floats(-3, 3), st.sampled_from(list(RECIPES)))
def test_any_coupler_is_meshed_soundly(medium, through, cross, lean, mesh):
    coupler = BranchLineCoupler.of_arms((through, cross), 12 - lean, 12 + lean, 13, 0.523).with_length(24)
    assert_sound(piece_of(coupler).local(), grading_for(medium, mesh))


@given(st.floats(1.1, 20), st.floats(1.1, 4), st.floats(-2, 2), st.floats(0.3, 0.7), st.floats(1, 12))
def test_any_meander_is_meshed_soundly(depth, pitch, jog, mitre, f_ghz):
    points = (0, 0), (2, 0), (2, depth), (2 + pitch, depth), (2 + pitch, 0), (8, 0), (11, jog), (13, jog)
    grading = grading_for(Medium.of(Substrate(preset="RO4350B-10mil"), f_ghz))
    assert_sound(piece_of(TransmissionLine(points, 0.523, mitre)).local(), grading)


def test_every_lead_is_meshed_like_the_standards(paper, medium):
    grading = grading_for(medium)

    def beside_lead(piece, pin):
        facing = 1 if pin.direction_deg == 0 else -1
        points = (mesh_plane(piece, grading).points_mm - complex(pin.x_mm, pin.y_mm)) * facing
        near = points[
            (points.real > 0.05) & (points.real < grading.lead_mm + 0.3) & (abs(points.imag) < 0.55)
        ]
        return near

    standard = straight(paper[2].port_pins()[0].width_mm, 5)
    wanted = beside_lead(standard, standard.pins[1])
    for part in paper[2].parts.values():
        piece = piece_of(part.component).local()
        found = beside_lead(piece, piece.pins[-1])
        assert len(found) == len(wanted) > 5
        assert abs(found[:, None] - wanted).min(axis=1).max() < 1e-3


def test_a_pin_that_is_no_line_end_is_refused(medium):
    piece = Piece.of(shapely.box(0, -0.25, 5, 0.25), [Pin(2, 0, 0.5, 0)])
    with pytest.raises(SolverError, match="not the free end of a line"):
        mesh_plane(piece, grading_for(medium))


@pytest.mark.parametrize(
    ("f_ghz", "meshes"), [(2.45, ["coarse", "normal", "fine"]), (5.8, ["normal", "fine", "fine"])]
)
def test_a_thick_laminate_takes_the_next_finer_mesh(f_ghz, meshes):
    medium = Medium(4.4, 0.02, 1.6, 0.035, 1.72e-8, 1.0, f_ghz)
    assert [mesh_for(medium, each) for each in ("coarse", "normal", "fine")] == meshes
