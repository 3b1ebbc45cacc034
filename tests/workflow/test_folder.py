"""Which results survive which edit, and that the user's files survive everything."""

import json
import shutil

import pytest

from bfnflow import InputError
from bfnflow.files import write_text
from bfnflow.spec import load_spec
from bfnflow.stored import Request
from bfnflow.workflow import folder as results
from bfnflow.workflow.stages import STAGES, file_names, stage_keys, wanted_stages

EVERYTHING = {"synthesis", "trim", "yield", "board", "circuit", "layout", "plan", "check", "report"}


def request_for(spec_file, changes=None, em=False):
    spec = load_spec(spec_file, changes)
    return Request(spec, em, stage_keys(spec, em))


def adopt(out, request):
    results.adopt(out, request, results.earlier_request(out))


def fill(out, request):
    """Publish a token file for each result, and a check made by hand."""
    adopt(out, request)
    for stage in [*wanted_stages(request.spec, request.em)[:-1], "check", "report"]:
        with results.publishing(out, stage) as scratch:
            for name in file_names(stage, request.spec) + ["fab/order.zip"] * (stage == "layout"):
                write_text(scratch / name, stage)


def stages_in(out):
    return {text for path in visible(out) if (text := (out / path).read_text()) in STAGES}


def visible(out):
    paths = (path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file())
    return {path for path in paths if not path.startswith(".")}


@pytest.fixture
def out(tmp_path, spec_file):
    fill(tmp_path / "out", request_for(spec_file))
    return tmp_path / "out"


@pytest.mark.parametrize(
    ("changes", "removed"),
    [
        ({}, set()),
        ({"frequency_ghz": "3.50"}, set()),
        ({"substrate.dk": 3.5}, EVERYTHING),
        ({"beams.1.ripple_db": 2}, EVERYTHING),
        ({"production.centre": True}, EVERYTHING),
        ({"layout.output_pitch": "array"}, EVERYTHING - {"synthesis"}),
        ({"name": "other"}, {"layout", "plan", "report"}),
        ({"fab.finish": "OSP"}, {"layout", "report"}),
        ({"production.dk_tolerance": 0.1}, {"yield", "report"}),
        ({"return_loss_db": 20}, EVERYTHING - {"synthesis"}),
        ({"measurement.phase_deg": 3}, {"plan", "check", "report"}),
    ],
    ids=lambda value: "" if isinstance(value, set) else str(value),
)
def test_an_edit_removes_just_what_it_affects(out, spec_file, changes, removed):
    adopt(out, request_for(spec_file, changes))
    assert stages_in(out) == EVERYTHING - removed


def test_another_port_count_leaves_nothing_behind(out, spec_file):
    adopt(out, request_for(spec_file, {"array.elements": 3}))
    assert visible(out) == {"spec.json"}
    assert not (out / "fab").exists()


def test_adding_and_dropping_em(out, spec_file):
    untouched = {"synthesis", "trim", "yield"}
    adopt(out, request_for(spec_file, em=True))
    assert stages_in(out) == untouched
    fill(out, request_for(spec_file, em=True))
    for name in ("em/round1/plan.json", "em-cache/piece"):
        write_text(out / ".bfnflow" / name, "")
    assert {"em.s3p", "em/board.json"} <= visible(out)
    adopt(out, request_for(spec_file))
    assert stages_in(out) == untouched
    assert [path.name for path in (out / ".bfnflow").glob("em*")] == ["em-cache"]


def test_a_new_measurement_redoes_the_check(tmp_path, spec_file):
    (tmp_path / "board.s3p").write_text("first")
    fill(tmp_path / "out", request_for(spec_file, {"measurement.files": ["board.s3p"]}))
    (tmp_path / "board.s3p").write_text("again")
    adopt(tmp_path / "out", request_for(spec_file, {"measurement.files": ["board.s3p"]}))
    assert stages_in(tmp_path / "out") == EVERYTHING - {"check", "report"}


@pytest.mark.parametrize(("name", "stage"), [("fab/order.zip", "layout"), ("check.json", "check")])
def test_a_deleted_file_takes_its_stage_and_the_report_with_it(out, spec_file, name, stage):
    (out / name).unlink()
    adopt(out, request_for(spec_file))
    assert stages_in(out) == EVERYTHING - {stage, "report"}


def test_the_users_files_stay_and_their_edits_are_kept(out, spec_file):
    for name in ("fab/quote.pdf", "P1P2.s2p", "em.s3p", "fab/order.zip", "layout.gds"):
        write_text(out / name, "mine")
    adopt(out, request_for(spec_file, {"substrate.dk": 3.5}))
    mine = {"fab/quote.pdf", "P1P2.s2p", "em.s3p", "kept/1/fab/order.zip", "kept/1/layout.gds"}
    assert visible(out) == {"spec.json", *mine}
    assert {(out / name).read_text() for name in mine} == {"mine"}


def test_a_copy_without_receipts_keeps_no_stale_result_in_place(out, spec_file):
    shutil.rmtree(out / ".bfnflow")
    adopt(out, request_for(spec_file, {"array.elements": 3}))
    assert {name for name in visible(out) if not name.startswith("kept/")} == {"spec.json"}
    assert {"kept/1/circuit.s3p", "kept/1/fab/order.zip"} <= visible(out)


def test_a_stage_that_fails_publishes_nothing(out):
    before = visible(out)
    with pytest.raises(InputError), results.publishing(out, "layout") as scratch:
        write_text(scratch / "layout.gds", "half")
        raise InputError("no")
    assert visible(out) == before
    assert (out / "layout.gds").read_text() == "layout"


@pytest.mark.parametrize("name", ["report.html", "spec.json", "check.json", "layout.gds", "logs/report.log"])
def test_a_folder_that_is_not_ours_is_refused_if_a_name_is_taken(tmp_path, spec_file, name):
    results.refuse_clashes(tmp_path, request_for(spec_file), [spec_file])
    write_text(tmp_path / name, "mine")
    with pytest.raises(InputError, match=f"{name}: a result would replace this file"):
        results.refuse_clashes(tmp_path, request_for(spec_file), [spec_file])


@pytest.mark.parametrize("name", ["circuit.s3p", "fab/order.zip"])
def test_an_input_is_never_taken_for_a_result(out, spec_file, name):
    with pytest.raises(InputError, match="would replace"):
        results.refuse_clashes(out, request_for(spec_file), [out / name])


def test_a_receipt_has_no_say_outside_its_folder(out, spec_file):
    receipt = {"format": 1, "key": "", "files": {f"../{spec_file.name}": None}}
    (out / ".bfnflow/receipts/plan.json").write_text(json.dumps(receipt))
    adopt(out, request_for(spec_file))
    assert spec_file.exists()


def test_forcing_clears_every_stage(out):
    results.clear(out)
    assert visible(out) == {"spec.json"}


def test_one_run_at_a_time(out):
    with results.locked(out), pytest.raises(InputError, match="another run"), results.locked(out):
        pass
