import numpy as np
import pytest
from scipy.signal.windows import chebwin

from bfnflow.synthesis.mask import judge, lossless, margin_db, outline, slack_weights, slacks_db
from bfnflow.synthesis.pattern import gain_db

UNIFORM = np.full((8, 1), 8**-0.5, dtype=complex)
SHAPED = {
    "direction_deg": 25,
    "width_deg": 30,
    "transition_deg": 15,
    "ripple_db": 2,
    "sidelobe_db": -15,
    "min_gain_db": -5,
    "shape": "cosecant_squared",
    "nulls": [{"direction_deg": -30, "width_deg": 4, "level_db": -30}],
}


def random_excitations(*shape):
    rng = np.random.default_rng(0)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def test_a_delay_along_the_array_steers_to_positive_angles(make_spec):
    spec = make_spec(8, [(30, 0, 20, 1, -10)], cos_power=0)
    steered = UNIFORM * np.exp(-1j * np.pi / 2 * np.arange(8))[:, None]
    assert gain_db(spec, steered, [30], 3.5).item() == pytest.approx(10 * np.log10(8))
    squinted = np.degrees(np.arcsin(0.5 / 1.1))
    assert gain_db(spec, steered, [squinted], 3.85).item() == pytest.approx(10 * np.log10(8))


def test_positions_in_millimetres_and_wavelengths_agree(make_spec):
    places, beams = np.array([-0.3, 0.2, 1.1]), [(0, 10, 20, 1, -10)]
    in_wavelengths = make_spec(
        3, beams, array={"positions_wavelengths": places.tolist(), "element": "isotropic"}
    )
    in_mm = make_spec(3, beams, array={"positions_mm": (places * 299.792458 / 3.5).tolist()})
    wanted = 20 * np.log10(abs(np.exp(2j * np.pi * places * 0.5).sum()))
    for spec in (in_wavelengths, in_mm):
        assert gain_db(spec, np.ones((3, 1)), [30], 3.5).item() == pytest.approx(wanted)


@pytest.mark.parametrize("plane", ["E", "H"])
def test_the_patch_is_two_slots(make_spec, plane):
    """Against the magnetic currents of the two edges, summed point by point."""
    patch = {"length_mm": 21, "width_mm": 28, "plane": plane}
    spec = make_spec(1, [(0, 10, 20, 1, -10)], array={"spacing_mm": 40, "element": {"patch": patch}})
    theta = np.radians([0, 20, 50, 80])
    sources = np.array([-10.5, 10.5]) if plane == "E" else (np.arange(400) - 199.5) * 28 / 400
    field = np.exp(2j * np.pi * 3.5 / 299.792458 * np.outer(np.sin(theta), sources)).mean(axis=1)
    wanted = 20 * np.log10(abs(field) * (np.cos(theta) if plane == "H" else 1))
    np.testing.assert_allclose(
        gain_db(spec, np.ones((1, 1)), np.degrees(theta), 3.5)[:, 0], wanted, atol=1e-3
    )


def test_chebyshev_sidelobes(make_spec):
    weights = chebwin(8, 50)[:, None]
    (met,) = judge(make_spec(8, [(0, 0, 35, 1, -49.9)], cos_power=0), weights, 3.5)
    (missed,) = judge(make_spec(8, [(0, 0, 35, 1, -50.1)], cos_power=0), weights, 3.5)
    assert met.sidelobe_db == pytest.approx(-50, abs=0.01)
    assert (met.passed, met.misses, missed.passed) == (True, (), False)
    assert "sidelobe" in missed.misses[0]


def test_verdicts_follow_the_definitions(make_spec, plain_figures):
    spec = make_spec(8, [(20, 15, 10, 1, -10, 3), (-33.3, 7, 12, 2, -12)], spacing=0.6, cos_power=1.5)
    excitations = random_excitations(8, 2)
    found = [(each.ripple_db, each.sidelobe_db, each.min_gain_db) for each in judge(spec, excitations, 3.5)]
    np.testing.assert_allclose(found, plain_figures(spec, excitations), atol=1e-9)


def test_ripple_is_measured_about_the_shape_and_nulls_are_judged(make_spec):
    angles = np.arange(-10, 10.05, 0.1)
    plain = {"direction_deg": 0, "width_deg": 20, "transition_deg": 10, "ripple_db": 0.1, "sidelobe_db": -12}
    own = gain_db(make_spec(8, [plain]), UNIFORM, angles, 3.5)[:, 0]
    nulls = [{"direction_deg": 30, "level_db": -80}, {"direction_deg": 40, "level_db": -40}]
    spec = make_spec(8, [{**plain, "shape": np.column_stack([angles, own + 7]).tolist(), "nulls": nulls}])
    (verdict,) = judge(spec, UNIFORM, 3.5)
    assert verdict.ripple_db < 1e-6
    assert len(verdict.misses) == 1
    assert "null at 40°" in verdict.misses[0]


def test_slacks_margins_and_verdicts_agree(make_spec):
    spec, stack = make_spec(8, [SHAPED, (-40, 10, 15, 1, -10)]), random_excitations(3, 2, 8, 2)
    slacks, margins = slacks_db(spec, stack, 3.5), margin_db(spec, stack, 3.5)
    np.testing.assert_allclose(slacks.min(axis=-1), margins.min(axis=-1))
    np.testing.assert_allclose([each.margin_db for each in judge(spec, stack[2, 1], 3.5)], margins[2, 1])
    assert slack_weights(spec).shape == slacks.shape[-1:]


def test_the_outline_is_where_the_verdict_draws_the_line(make_spec):
    spec, excitations = make_spec(8, [SHAPED]), random_excitations(8, 1)
    slacks = []
    for limit in outline(spec, 1, excitations, 3.5):
        theta = np.arange(limit.theta_deg[0], limit.theta_deg[-1] + 0.01, 0.1)
        above = gain_db(spec, excitations, theta, 3.5)[:, 0] - np.interp(
            theta, limit.theta_deg, limit.level_db
        )
        if limit.kind != "top":
            slacks.append((-above if limit.upper else above).min())
    assert min(slacks) == pytest.approx(judge(spec, excitations, 3.5)[0].margin_db, abs=1e-6)


def test_loss_is_removed_before_judging():
    np.testing.assert_allclose(lossless(0.5j * UNIFORM, UNIFORM), 1j * UNIFORM)


def test_no_masks_give_empty_results(make_spec):
    spec, excitations = make_spec(2, network={"excitations": "butler"}), np.eye(2, dtype=complex)
    assert judge(spec, excitations, 3.5) == outline(spec, 1, excitations, 3.5) == ()
    assert margin_db(spec, excitations, 3.5).shape == slacks_db(spec, excitations, 3.5).shape == (0,)
