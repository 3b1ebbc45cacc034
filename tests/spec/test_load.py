import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bfnflow import InputError, Spec, load_spec
from bfnflow.spec.load import LIMIT_BYTES

TEXT = """\
name: trial
frequency_ghz: 3.5
substrate:
  preset: RO4350B-10mil
array:
  elements: 6
  spacing_wavelengths: 0.7
beams:
  - {direction_deg: 25, width_deg: 20, transition_deg: 15, ripple_db: 1, sidelobe_db: -5}
  - {direction_deg: -25, width_deg: 20, transition_deg: 15, ripple_db: 2, sidelobe_db: -5}
"""


@pytest.fixture
def load(tmp_path):
    def load(text=TEXT, changes=None):
        path = tmp_path / "my spec.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_spec(path, changes)

    return load


def test_every_example_loads_and_survives_being_stored(configs):
    paths = list(configs.glob("*.yaml"))
    assert len(paths) >= 7
    for path in paths:
        spec = load_spec(path)
        assert Spec.model_validate(spec.model_dump(mode="json")) == spec


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n"),
        TEXT.encode("utf-16"),
        ("# ±25°\n" + TEXT).encode("cp1252"),
        TEXT.replace("3.5", "35e-1").replace("0.7", "7E-1"),
        TEXT.replace("3.5", "'3.5'"),
        TEXT.replace("width_deg: 20", "width_deg: 020"),
        TEXT.replace(": -", ": −"),
        TEXT.replace(" ", "\u00a0"),
        f"---\n{TEXT}---\n",
        TEXT + "network:\n  # topology: full\n",
        TEXT.replace("- {direction_deg: 25", "- &first {direction_deg: 25").replace(
            "-25, width_deg: 20, transition_deg: 15", "-25, <<: *first"
        ),
    ],
    ids=range(12),
)
def test_other_spellings_mean_the_same(load, saved):
    assert load(saved) == load()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("frequency_ghz", "frequncy_ghz", ":2: frequncy_ghz: unknown key; did you mean `frequency_ghz`?"),
        ("ripple_db: 2", "ripple: 2", ":10: beams.2.ripple: unknown key; did you mean `ripple_db`?"),
        ("preset", "presett", ":4: substrate.presett: unknown key; did you mean `preset`?"),
        ("10mil", "10mil\n  er: 3", ":5: substrate.er: unknown key; did you mean `dk`?"),
        ("name: trial", "colour: red", ":1: colour: unknown key; the keys here are name, frequency_ghz,"),
        ("name: trial", "dk: 3.5", ":1: dk: is in the wrong place; it belongs under `substrate`"),
        ("name: trial", "frequency_ghz: 2", ":2: `frequency_ghz` is given twice; it is also on line 1"),
        ("ripple_db: 2", "ripple_db: 2, ripple_db: 1", ":10: `ripple_db` is given twice"),
        ("ghz: 3.5", "mhz: 3500", ":2: frequency_mhz: has the wrong unit; write `frequency_ghz: 3.5`"),
        (
            "10mil",
            "10mil\n  height_mil: 20",
            ":5: substrate.height_mil: has the wrong unit; write `height_mm: 0.508`",
        ),
        (
            "3.5",
            "3500 MHz",
            ":2: frequency_ghz: must be a number, not 3500 MHz; the key is in GHz, so write 3.5",
        ),
        ("3.5", "3500", ":2: frequency_ghz: must be at most 40, not 3500 (the unit is GHz)"),
        ("3.5", "3,5", ":2: frequency_ghz: must be a number, not 3,5; write numbers with a decimal point"),
        (
            "ripple_db: 2",
            "ripple_db: 1,5",
            ":10: beams.2.5: is not a key; write numbers with a decimal point",
        ),
        ("ripple_db: 2", "ripple_db:2", ":10: beams.2.ripple_db:2: needs a space after the colon"),
        ("3.5", "true", ":2: frequency_ghz: cannot be true or false"),
        ("3.5", "yes", ":2: frequency_ghz: must be a number, not yes"),
        ("name: trial", "band_ghz: [true, 4]", ":1: band_ghz: cannot be true or false"),
        ("3.5", "nan", ":2: frequency_ghz: must be a finite number"),
        ("3.5", "1e999", ":2: frequency_ghz: must be a finite number"),
        ("3.5", "", ":2: frequency_ghz: must be a number, but has no value"),
        (
            "width_deg: 20, transition_deg: 15, ripple_db: 2",
            "width_deg: 1:30, transition_deg: 15, ripple_db: 2",
            ":10: beams.2.width_deg: must be a number",
        ),
        ("elements: 6", "elements: 6.5", ":6: array.elements: must be a whole number"),
        ("elements: 6", "elements: 1", ":8: beams: 2 beams need at least 2 elements"),
        (", ripple_db: 2", "", ":10: beams.2.ripple_db: is missing"),
        ("10mil", "10mils", "not RO4350B-10mils; did you mean RO4350B-10mil?"),
        ("\n  preset:", "", ":3: substrate: must hold keys; write {preset: RO4350B-10mil}"),
        ("name: trial", "band_ghz: [3.6, 3.4]", ":1: band_ghz: must be [low, high]"),
        ("name: trial", "band_ghz: [2.4, 2.5]", ":1: band_ghz: 2.4 to 2.5 GHz must include 3.5 GHz"),
        ("name: trial", "network: {excitations: buttler}", "did you mean butler?"),
        ("name: trial", "network: {excitations: [[{phase: 3}]]}", "did you mean `phase_deg`?"),
        ("trial", "../up", ":1: name: names a folder"),
        ("trial", '"a\\nb"', ":1: name: must be one line"),
        ("trial", '"C:\\my\\design"', ":1: a backslash cannot stand in double quotes"),
        ("  elements", "\telements", ":6: is indented with a tab"),
        ("  spacing", "    spacing", ":7: a colon is out of place"),
        ("trial", "!!python/name:os.getcwd ''", ":1: a spec takes no YAML tags"),
        ("trial", "&a [*a]", ":1: *a names no anchor"),
        ("trial", "[" * 20 + "]" * 20, ":1: a spec may be nested at most"),
        ("array:", "---\narray:", ":6: a second document starts here"),
        (TEXT, "# nothing yet\n", ": is empty"),
        (TEXT, "- 1\n", ": holds no `key: value` lines"),
    ],
    ids=lambda text: text[:20],
)
def test_one_fault_gets_one_line_with_its_place_and_remedy(load, old, new, message):
    with pytest.raises(InputError) as caught:
        load(TEXT.replace(old, new))
    (line,) = str(caught.value).splitlines()
    assert "my spec.yaml" in line
    assert message in line


def test_several_faults_come_in_the_order_of_the_file(load):
    with pytest.raises(InputError, match=r":2: frequency_ghz.*\n.*:6: array.elements.*\n.*:11: sede"):
        load(TEXT.replace("3.5", "0").replace("elements: 6", "elements: 65") + "sede: 1\n")


def test_size_limits(load):
    with pytest.raises(InputError, match="larger than the limit"):
        load(TEXT + "#" * LIMIT_BYTES)
    doubling = "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
    with pytest.raises(InputError, match="at most 200,000 values"):
        load("a0: &a0 1\n" + doubling)


def test_the_name_is_text_as_written_or_else_the_files(load):
    assert load(TEXT.replace("trial", "1.10")).name == "1.10"
    assert load(TEXT.replace("name: trial\n", "")).name == "my spec"
    spec = load(TEXT.replace("trial", "'Rev {B} $(x); <i>'"))
    assert (spec.name, spec.slug) == ("Rev {B} $(x); <i>", "Rev _B_ _x_ _i_")


def test_a_chip_size_needs_no_quotes(load):
    assert load(TEXT + "layout: {load: 0603}\n").layout.load == "0603"
    assert load(TEXT.replace("elements: 6", "elements: 010")).array.elements == 10


def test_paths_are_relative_to_the_spec(load, tmp_path):
    assert load(TEXT + "measurement: {files: [lab]}\n").measurement.files == (tmp_path / "lab",)


def test_changes_reach_sections_one_entry_or_all(load):
    spec = load(changes={"fab.coupon": True, "beams.2.width_deg": 10, "beams.sidelobe_db": -7})
    assert spec.fab.coupon
    assert [(beam.width_deg, beam.sidelobe_db) for beam in spec.beams] == [(20, -7), (10, -7)]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("substrate.dkk", "as changed: substrate.dkk: unknown key; did you mean `dk`"),
        ("beams.3.width_deg", "the list has entries 1 to 2"),
        ("frequency_ghz.low", "there are no keys under `frequency_ghz`"),
    ],
)
def test_bad_changes(load, key, message):
    with pytest.raises(InputError, match=message):
        load(changes={key: 3})


@given(st.integers(0, len(TEXT)), st.integers(0, 30), st.text("{}[]:,-&*!|>'\"#%\n\t 0e.<?", max_size=6))
def test_any_damage_gives_a_spec_or_a_message(tmp_path_factory, start, length, patch):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_text(TEXT[:start] + patch + TEXT[start + length :])
    try:
        assert load_spec(path).inputs >= 1
    except InputError as error:
        assert str(error).startswith(str(path))
