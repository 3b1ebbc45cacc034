"""Tune and verify a spec from nothing, on two cores: each round's figures, the time and the peak memory."""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from em_common import heading, row

from bfnflow.em.result import read_em


def memory_mb(process):
    """Of a process and all that it has started."""
    total = 0
    for each in (process, *process.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += each.memory_info().rss
    return total / 1e6


def measure(spec, out):
    command = [sys.executable, "-m", "bfnflow", "run", spec, "--out", out, "--em", "--cores", "2"]
    started, peak_mb = time.monotonic(), 0
    with psutil.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                peak_mb = max(peak_mb, memory_mb(process))
            time.sleep(0.25)
    if not (out / "em.json").exists():
        sys.exit(f"The run failed. To see why: bfnflow run {spec} --em")
    cpu_s = os.times().children_user + os.times().children_system
    print(f"{time.monotonic() - started:.0f} s, {cpu_s:.0f} CPU s, {peak_mb:.0f} MB in all")
    heading("round", "error vector, dB", "from the design", "return loss", "isolation", "spec")
    for number, each in enumerate(read_em(out / "em.json").rounds, 1):
        errors = ", ".join(f"{error:.1f}" for error in each.error_db)
        figures = each.departure_db, each.return_loss_db, each.isolation_db
        row(number, errors, *(f"{x:.1f}" if x else "" for x in figures), "met" if each.passed else "missed")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", type=Path)
    parser.add_argument("--out", type=Path, help="a new folder to keep the results in")
    options = parser.parse_args()
    if options.out and options.out.exists():
        parser.error(f"{options.out} exists, so the run would not start from nothing")
    with tempfile.TemporaryDirectory() as scratch:
        measure(options.spec, options.out or Path(scratch))
