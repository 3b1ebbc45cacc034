"""The `bfnflow` command, with Snakemake really running."""

import csv
import json
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import bfnflow
from bfnflow.cli import main
from bfnflow.workflow.events import read_events


def command(*arguments):
    return main([str(each) for each in arguments])


def stamps(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    names = {path.relative_to(folder).as_posix(): path.stat().st_mtime_ns for path in files}
    return {name: stamp for name, stamp in names.items() if not name.startswith((".", "logs/"))}


def test_the_life_of_a_design(tmp_path, small, monkeypatch, capsys):
    out = tmp_path / "my {board} $HOME's"
    out.mkdir()
    spec = out / "small.yaml"
    spec.write_text(small)
    monkeypatch.chdir(out)
    monkeypatch.setenv("HOME", str(spec))  # nothing can be made under a file, not even by root
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)

    assert command("run", spec, "--out", ".") == 0
    first = stamps(out)
    assert {
        "synthesis.json",
        "circuit.s3p",
        "layout.gds",
        "ports.json",
        "fab/small.zip",
        "report.html",
    } <= set(first)
    assert "small: SPEC MET" in capsys.readouterr().out

    assert command("simulate", out, out / "lab") == 0
    assert command("check", out, out / "lab") == 0
    assert command("check", out, out / "lab", "--return-loss-db", "60") == 1
    assert json.loads((out / "check.json").read_text())["passed"] is False
    assert "Spec missed" in (out / "report.html").read_text()
    assert command("check", out, out / "absent") == 2

    spec.write_text(small + "measurement: {files: lab, return_loss_db: 59}\n")
    capsys.readouterr()
    assert command("run", spec, "--out", out) == 1
    assert "59 dB" in capsys.readouterr().out
    second = stamps(out)
    redone = {"small.yaml", "spec.json", "measurement-plan.md", "report.html"}
    assert {name for name in first if second[name] != first[name]} == redone

    assert command("run", spec, "--out", out) == 1
    assert stamps(out) == second

    spec.write_text(small.replace("sidelobe_db: -8", "sidelobe_db: -30"))
    assert command("run", spec, "--out", out, "--until", "synthesis") == 1
    assert {name for name in stamps(out) if not name.startswith("lab/")} == {
        "small.yaml",
        "spec.json",
        "synthesis.json",
    }


def test_a_sweep_ends_in_a_table_even_if_a_design_is_refused(tmp_path, spec_file, capsys):
    out = tmp_path / "sweep"
    sweep = ("--sweep", "substrate.height_mm=0.254,0.05", "--until", "synthesis")
    assert command("run", spec_file, "--out", out, *sweep) == 2
    printed = capsys.readouterr()
    assert "error: small_height_mm_0.05: substrate: " in printed.err
    assert "Traceback" not in printed.err
    with (out / "comparison.csv").open(newline="") as file:
        met, refused = csv.DictReader(file)
    assert (met["verdict"], met["couplers"], met["substrate.height_mm"]) == ("met", "1", "0.254")
    half_step_rad = np.pi / 2 * np.sin(np.radians(10))
    assert float(met["ripple_db"]) == pytest.approx(-20 * np.log10(np.cos(half_step_rad)), abs=1e-3)
    assert refused["verdict"] == "failed"
    assert "fab.min_width_mm" in refused["reasons"]


def test_a_killed_run_leaves_no_process_and_resumes(tmp_path, spec_file):
    out = tmp_path / "out"
    arguments = ["run", str(spec_file), "--out", str(out), "--until", "circuit"]
    with subprocess.Popen([sys.executable, "-m", "bfnflow", *arguments], stderr=subprocess.DEVNULL) as run:
        while not any(event.text.startswith("Placing") for event in read_events(out)):
            assert run.poll() is None
            time.sleep(0.05)
        children = psutil.Process(run.pid).children(recursive=True)
        run.kill()
    _, alive = psutil.wait_procs(children, timeout=30)
    assert children
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in alive)
    synthesised = stamps(out)["synthesis.json"]
    assert "circuit.s3p" not in stamps(out)

    results = bfnflow.run(bfnflow.load_spec(spec_file), out, until="circuit")
    assert stamps(out)["synthesis.json"] == synthesised
    assert results.passed
    assert abs(results.circuit["3.5ghz"].s[0, 1:, 0]) == pytest.approx([0.68, 0.68], abs=0.03)
    assert results.fab is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.yaml"], "absent.yaml: no such file"),
        (["run", "small.yaml", "--out", "small.yaml"], "small.yaml: is a file"),
        (["run", "small.yaml", "--profile", "absent"], "--profile absent"),
        (["check", ".", "small.yaml"], "is not a results folder"),
        (["init", "small.yaml"], "exists already"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(spec_file, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(spec_file.parent)
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
    assert list(spec_file.parent.iterdir()) == [spec_file]
