"""Time and memory of `bfnflow run`, from nothing to the report: python benchmarks/workflow.py [SPEC]."""

import contextlib
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

DEFAULT = Path(__file__).parent.parent / "configs/flat_top_2x6.yaml"


def memory_mb(pid: int) -> float:
    """Of a process and all its descendants together."""
    total = 0
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in (parent, *parent.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
    return total / 1e6


def cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(label: str, spec: str, out: str) -> None:
    command = [sys.executable, "-m", "bfnflow", "run", spec, "--out", out, "--cores", "2"]
    start_s, start_cpu_s, peak_mb = time.monotonic(), cpu_s(), 0.0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            peak_mb = max(peak_mb, memory_mb(run.pid))
            time.sleep(0.1)
    wall_s, used_s = time.monotonic() - start_s, cpu_s() - start_cpu_s
    print(
        f"{label}: {wall_s:.1f} s, {used_s:.1f} CPU-s, {peak_mb:.0f} MB at most, exit code {run.returncode}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in ("From nothing", "Again, with nothing to do"):
            measure(name, sys.argv[1] if sys.argv[1:] else str(DEFAULT), folder)
