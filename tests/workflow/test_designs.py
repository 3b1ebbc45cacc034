import pytest

from bfnflow import InputError
from bfnflow.workflow.designs import load_designs, parse_sweeps


def test_swept_keys_give_every_combination_a_folder(spec_file):
    sweeps = parse_sweeps(["substrate.tan_delta=1e-3, 0.004", "band_ghz=[3.4,3.6],[3.3,3.7]"])
    designs = load_designs([spec_file], sweeps, em=False)
    assert [(each.request.spec.substrate.tan_delta, each.request.spec.band_ghz) for each in designs] == [
        (loss, band) for loss in (0.001, 0.004) for band in ((3.4, 3.6), (3.3, 3.7))
    ]
    assert designs[0].label == "small_tan_delta_0.001_band_ghz_3.4-3.6"


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["seed"], "write KEY=A,B,C"),
        (["seed=1", "seed=2"], "swept twice"),
        (["seed=1,1"], "list each value once"),
        (["seed=1,-1"], "as changed: seed: must be at least 0"),
        (["seed=1,[2"], "sweep 'seed=1,"),
        (["seed=" + ",".join(map(str, range(201)))], "1 to 200 designs, not 201"),
        (["measurement.files=absent.s3p"], "absent.s3p.*no such file"),
    ],
    ids=range(7),
)
def test_a_bad_sweep_is_refused_before_anything_runs(spec_file, texts, message):
    with pytest.raises(InputError, match=message):
        load_designs([spec_file], parse_sweeps(texts), em=False)


def test_two_specs_cannot_share_a_name(spec_file, small):
    other = spec_file.with_name("other.yaml")
    other.write_text(small.replace("name: small", "name: Small"))
    with pytest.raises(InputError, match="give each its own `name`"):
        load_designs([spec_file, other], {}, em=False)


def test_em_without_the_solver_says_how_to_get_it(spec_file, monkeypatch):
    monkeypatch.setattr("bfnflow.em.available.find_spec", lambda name: None)
    with pytest.raises(InputError, match="make em"):
        load_designs([spec_file], {}, em=True)
