import pytest

from bfnflow.spec.model import Spec

BEAM = {"direction_deg": 20, "width_deg": 20, "transition_deg": 15, "ripple_db": 1, "sidelobe_db": -10}
ARRAY = {"elements": 3, "spacing_wavelengths": 0.5}
PAIR = {"lines": [1, 2]}
EVEN = [[[1, 0], [1, 0]], [[1, 0], [1, 0]], [[1, 0], [0, 1]]]


def spec(**keys):
    base = {"name": "t", "frequency_ghz": 3.5, "substrate": {"preset": "RO4350B-10mil"}}
    return Spec.model_validate({**base, "array": ARRAY, "beams": [BEAM], **keys})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"beams": []}, "give a mask for each beam"),
        ({"beams": [BEAM] * 4}, "4 beams need at least 4 elements"),
        ({"beams": [{**BEAM, "sidelobe_db": 10}]}, "less than or equal to 0"),
        ({"beams": [{**BEAM, "nulls": [{"direction_deg": 25, "level_db": -30}]}]}, "overlaps the flat top"),
        ({"beams": [{**BEAM, "shape": [[12, 0], [30, -5]]}]}, "cover the whole top"),
        ({"beams": [{**BEAM, "direction_deg": 5, "shape": "cosecant_squared"}]}, "infinite at 0°"),
        ({"array": {"elements": 3}}, "exactly one of"),
        ({"array": {"elements": 3, "positions_mm": [0, 40]}}, "2 entries for 3 elements"),
        ({"array": {"elements": 3, "positions_mm": [0, 40, 40]}}, "must rise"),
        ({"array": {"elements": 3, "spacing_mm": 40_000}}, "spans 934 wavelengths"),
        ({"network": {"couplers": [PAIR]}}, "need input_lines"),
        ({"network": {"input_lines": [1], "couplers": [PAIR], "topology": "full"}}, "not both"),
        ({"network": {"input_lines": [4], "couplers": [PAIR]}}, "from 1 to 3"),
        ({"network": {"input_lines": [1, 2], "couplers": [PAIR]}}, "1 masks, but the network has 2 inputs"),
        ({"network": {"input_lines": [1], "couplers": [{"lines": [3, 4]}]}}, "coupler 1 is on line 4"),
        ({"network": {"input_lines": [1], "couplers": [{"lines": [2, 1]}]}}, "the lower first"),
        ({"network": {"coupler_count": 1}}, "at least 2 couplers"),
        ({"network": {"optimiser": "differential_evolution"}}, "topology: full"),
        (
            {"beams": [], "network": {"excitations": EVEN}},
            "beams 1 and 2 are not orthogonal .* topology: blass",
        ),
        ({"beams": [], "network": {"excitations": EVEN[:2]}}, "a row for each of 3 elements"),
        ({"network": {"excitations": [[[0, 0]]] * 3}}, "zero at every element"),
        ({"beams": [], "network": {"excitations": "butler", "rotations": "real"}}, "0° or 180°"),
    ],
)
def test_impossible_designs_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        spec(**keys)


def test_targets_in_every_notation_survive_storage():
    rows = [[[0, -2]], [{"amplitude": 2, "phase_deg": 180}], [{"amplitude_db": 0}]]
    given = spec(beams=[], network={"excitations": rows})
    stored = Spec.model_validate(given.model_dump(mode="json"))
    assert stored.inputs == 1
    assert stored.network.targets(3)[:, 0] == pytest.approx([-2j / 3, -2 / 3, 1 / 3])
