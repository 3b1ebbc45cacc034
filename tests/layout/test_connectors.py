import math
from itertools import combinations

import pytest
import shapely

from bfnflow.components.base import Pin
from bfnflow.em.cutting import launch_piece
from bfnflow.em.planar import Moments
from bfnflow.errors import DrawingError
from bfnflow.layout.connectors import connector_for, launch_at
from bfnflow.microstrip.line import Medium, feed_width_mm
from bfnflow.spec.fab import Fab
from bfnflow.spec.load import load_spec


@pytest.fixture
def on(configs):
    spec = load_spec(configs / "paper_2x6.yaml")

    def laminate(height_mm, **fab):
        substrate = spec.substrate.model_copy(update={"height_mm": height_mm})
        return spec.model_copy(update={"substrate": substrate, "fab": Fab(**fab)})

    return laminate


def test_the_connector_suits_the_thickness_unless_one_is_chosen(on):
    kinds = [connector_for(on(height)).kind for height in (0.254, 0.508, 0.762, 1.6, 2.4)]
    assert kinds == ["clamp", "clamp", "solder", "solder", "clamp"]
    assert connector_for(on(1.6, connector="clamp")).kind == "clamp"


@pytest.mark.parametrize(("x", "direction", "hole_x"), [(0.25, 180, 2.79), (49.75, 0, 47.21)])
def test_a_clamp_has_its_holes_and_its_lands_stand_off_the_feed(on, x, direction, hole_x):
    launch = launch_at(on(0.254), Pin(x, 10, 0.52, direction))
    upper, lower = launch.screws
    assert (upper.x_mm, abs(upper.y_mm - lower.y_mm), upper.drill_mm) == pytest.approx((hole_x, 9.53, 2.06))
    feed = shapely.box(0, 10 - 0.26, 50, 10 + 0.26)
    assert feed.distance(launch.lands) == pytest.approx([3 * 0.254] * 2)


def test_a_launch_may_face_along_y(on):
    launch = launch_at(on(0.254), Pin(10, 49.75, 0.52, 90))
    assert [complex(hole.x_mm, hole.y_mm) for hole in launch.screws] == pytest.approx(
        [14.765 + 47.21j, 5.235 + 47.21j]
    )


@pytest.mark.parametrize(("height", "width"), [(0.127, 0.25), (0.508, 1.1), (1.6, 3), (2.4, 2.2)])
@pytest.mark.parametrize("rules", [{}, {"drill_mm": 0.6, "ring_mm": 0.3}])
def test_every_land_has_vias_that_keep_their_ring_and_their_distance(on, height, width, rules):
    spec = on(height, **rules)
    launch = launch_at(spec, Pin(0.25, 0, width, 180))
    lands = shapely.MultiPolygon(launch.lands)
    holes = [*launch.vias, *launch.screws]
    assert len(launch.vias) >= 4
    for hole in holes:
        place = (hole.x_mm, hole.y_mm)
        assert lands.contains(shapely.Point(place).buffer(hole.drill_mm / 2 + spec.fab.ring_mm - 1e-9))
        for other in (other for other in holes if other is not hole):
            assert math.dist(place, (other.x_mm, other.y_mm)) - (hole.drill_mm + other.drill_mm) / 2 > 0.4


def test_a_line_too_wide_for_any_jack_is_refused_with_a_remedy_that_works(on):
    pin = Pin(0.25, 0, 9.7, 180)
    with pytest.raises(DrawingError, match=r"9\.70 mm wide.*fab\.connector to none"):
        launch_at(on(3.2), pin)
    assert launch_at(on(3.2, connector="none"), pin).lands == ()


@pytest.mark.parametrize(
    ("change", "interface", "kind"),
    [
        ({"frequency_ghz": 18}, "SMA", "solder"),
        ({"frequency_ghz": 18, "band_ghz": (17.5, 18.5)}, "2.92 mm", "clamp"),
        ({"frequency_ghz": 28}, "2.92 mm", "clamp"),
    ],
)
def test_no_sma_jack_is_used_above_its_rating(on, change, interface, kind):
    connector = connector_for(on(0.762).model_copy(update=change))
    assert f"{interface} jack" in connector.description and connector.kind == kind


def test_a_setback_that_would_cut_the_screw_holes_is_refused_with_a_remedy_that_works(on):
    with pytest.raises(DrawingError, match=r"fab\.launch_edge_mm to 1\.66 or less"):
        launch_at(on(0.254, edge_mm=2), Pin(2, 0, 0.52, 180))
    launch = launch_at(on(0.254, edge_mm=2, launch_edge_mm=1.65), Pin(1.65, 0, 0.52, 180))
    assert launch.lands[0].bounds[0] == pytest.approx(1.65)


@pytest.mark.parametrize("rules", [{}, {"drill_mm": 0.6, "ring_mm": 0.3}])
def test_above_18_ghz_the_ground_closes_in_and_has_vias_all_over(on, rules):
    spec = on(0.254, **rules).model_copy(update={"frequency_ghz": 28})
    launch = launch_at(spec, Pin(0.25, 0, 0.55, 180))
    lands, holes = shapely.union_all(launch.lands), [*launch.vias, *launch.screws]
    gaps_mm = [lands.distance(shapely.Point(x_mm, 0.275)) for x_mm in (0.3, 5)]
    assert gaps_mm == pytest.approx([0.254, 3 * 0.254])
    discs = [shapely.Point(each.x_mm, each.y_mm).buffer(each.drill_mm / 2) for each in holes]
    assert all(lands.contains(each.buffer(spec.fab.ring_mm - 1e-6)) for each in discs)
    assert min(first.distance(second) for first, second in combinations(discs, 2)) > 0.4
    quarter_mm = 299.8 / 28 / math.sqrt(3.66) / 4  # no copper lies so far from a via that it could resonate
    assert shapely.union_all(discs).buffer(quarter_mm).contains(lands)


def test_the_launch_is_matched_at_28_ghz(on):
    spec = on(0.254).model_copy(update={"frequency_ghz": 28})
    medium = Medium.of(spec.substrate, 28)
    s = Moments(medium, (26.0, 28.0, 30.0)).solve(launch_piece(spec, feed_width_mm(medium))).s
    assert abs(s[:, 0, 0]).max() < 0.03 and abs(s[:, 1, 0]).min() > 0.97


@pytest.mark.parametrize("rules", [{}, {"min_width_mm": 0.2}, {"drill_mm": 0.6, "ring_mm": 0.3}])
def test_above_18_ghz_the_feed_tapers_in_the_throat_and_can_be_etched(on, rules):
    spec = on(0.254, **rules).model_copy(update={"frequency_ghz": 28})
    feed, least_mm = launch_piece(spec, 0.526).copper() & shapely.box(-1, -0.3, 9, 0.3), spec.fab.min_width_mm
    widths_mm = [(feed & shapely.LineString([(x, -1), (x, 1)])).length for x in (0, least_mm, 0.5, 4)]
    # Finite volumes give 49.6 Ω for the plain line, and the same between these lands at about 0.475 mm.
    assert widths_mm == pytest.approx([0.526, 0.526, 0.475, 0.526], abs=0.008)
    assert launch_at(on(0.254), Pin(0, 0, 0.526, 180)).notches == ()
