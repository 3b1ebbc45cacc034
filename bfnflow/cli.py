"""The `bfnflow` command."""

import argparse
import contextlib
import io
import logging
import shlex
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from bfnflow import __version__, stored
from bfnflow.errors import InputError
from bfnflow.measurement import command as measurement_flags
from bfnflow.spec.starter import schema_text, write_starter
from bfnflow.workflow.batch import Batch
from bfnflow.workflow.designs import load_designs, parse_sweeps
from bfnflow.workflow.driver import Settings, WorkflowFault, execute, noting_refusal
from bfnflow.workflow.events import read_events
from bfnflow.workflow.folder import COMPARISON, earlier_request
from bfnflow.workflow.stages import REPORT, UNTIL

MET, MISSED, BAD_INPUT, FAULT, INTERRUPTED = 0, 1, 2, 3, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a terminal may lack ° and Ω
    options = _parser().parse_args((sys.argv[1:] if arguments is None else arguments) or ["--help"])
    try:
        with _libraries_silent():
            return options.command(options)
    except InputError as error:
        _warn(f"error: {error}")
        return BAD_INPUT
    except OSError as error:
        _warn(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return BAD_INPUT
    except WorkflowFault as error:
        _warn(f"error: {error}")
        return FAULT
    except KeyboardInterrupt:
        _warn("Stopped. The same command resumes the run.")
        return INTERRUPTED
    except Exception:  # Python's own exit code would read as a missed spec
        traceback.print_exc()
        return FAULT


@contextlib.contextmanager
def _libraries_silent() -> Iterator[None]:
    """A library's warnings mean nothing to the user. `python -W error` still raises them."""
    with warnings.catch_warnings(record=True):
        logging.disable()
        try:
            yield
        finally:
            logging.disable(logging.NOTSET)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bfnflow",
        description="From a beam spec to a microstrip beamforming network, and its measurement check.",
        epilog="Exit codes: 0 the spec is met, 1 it is missed, 2 bad input, 3 the run broke.",
    )
    parser.add_argument("--version", action="version", version=f"bfnflow {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    init = commands.add_parser("init", help="write a commented spec to start from")
    init.add_argument("path", nargs="?", type=Path, default=Path("design.yaml"), help="default: design.yaml")
    init.set_defaults(command=_init)

    run = commands.add_parser("run", help="design the board of a spec")
    run.add_argument("specs", nargs="+", type=Path, metavar="SPEC", help="several end in a comparison")
    run.add_argument(
        "--out", "-o", type=Path, metavar="DIR", help="default: results/NAME, or results for several"
    )
    run.add_argument("--until", choices=UNTIL, help="stop after this stage")
    run.add_argument("--em", action="store_true", help="tune and verify the copper with finite elements too")
    run.add_argument(
        "--quick", action="store_true", help="no whole-board solve: sets em.whole_board to false"
    )
    run.add_argument(
        "--sweep", action="append", default=[], metavar="KEY=A,B", help="one design for each value"
    )
    run.add_argument("--cores", "-c", type=_count, metavar="N", help="default: all")
    run.add_argument("--profile", help="`slurm`, or the folder of a Snakemake profile")
    run.add_argument("--force", action="store_true", help="redo every stage and every field solve")
    run.add_argument("--verbose", "-v", action="store_true", help="show Snakemake's log")
    run.set_defaults(command=_run)

    check = commands.add_parser("check", help="compare measurements with a design")
    check.add_argument("folder", type=Path, metavar="DIR", help="the design's results folder")
    check.add_argument(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="the analyser's or the chamber's files, or folders of them",
    )
    measurement_flags.add_arguments(check)
    check.set_defaults(command=_check)

    simulate = commands.add_parser("simulate", help="write simulated measurements, to try the check on")
    simulate.add_argument("folder", type=Path, metavar="DIR", help="the design's results folder")
    simulate.add_argument("out", type=Path, metavar="OUT", help="the folder to write them to")
    measurement_flags.add_simulate_arguments(simulate)
    simulate.set_defaults(command=_simulate)

    schema = commands.add_parser("schema", help="print the JSON Schema of a spec, for editors")
    schema.set_defaults(command=_schema)
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, not {text!r}")
    return int(text)


def _init(options: argparse.Namespace) -> int:
    path = write_starter(options.path)
    _say(f"Wrote {path}. Edit it, then: bfnflow run {shlex.quote(str(path))}")
    return MET


def _schema(options: argparse.Namespace) -> int:
    _say(schema_text())
    return MET


def _run(options: argparse.Namespace) -> int:
    sweeps = parse_sweeps(options.sweep)
    several = len(options.specs) > 1 or bool(sweeps)
    try:
        with noting_refusal(None if several else options.out):
            changes = {"em.whole_board": False} if options.quick else None
            designs = load_designs(options.specs, sweeps, em=options.em, until=options.until, changes=changes)
    except InputError as error:
        if (options.out or Path("results")).is_dir():
            raise InputError(f"{error}\nNothing was run, and any earlier results are unchanged.") from None
        raise
    batch = Batch(designs, nested=several, compared=several)
    out = options.out or Path("results", "" if several else designs[0].label)
    settings = Settings(options.cores, options.profile, options.verbose, options.force)
    failed = execute(batch, out, settings, say=_warn)

    from bfnflow.results import open_results

    codes = []
    for design in designs:
        folder = batch.folder(out, design)
        for event in failed.get(design.label, ()):
            _warn(f"error: {design.label if several else options.specs[0]}: {event.text}")
            codes.append(BAD_INPUT if event.kind == "refusal" else FAULT)
        if design.label not in failed:
            verdict = open_results(folder).verdict
            _say(verdict.line(design.label) if several else verdict.text(design.request.spec.name))
            codes.append(MET if verdict.passed else MISSED)
        elif earlier_request(folder) and stored.refused_since(folder):
            _warn(f"{folder} still holds the last good results, which are of an earlier run.")
    if several and (out / COMPARISON[1]).is_file():
        _say(f"Comparison: {out / COMPARISON[1]}")
    elif not failed:
        _say(f"Report: {out / REPORT}" if (out / REPORT).is_file() else f"Results so far: {out}")
    return max(codes)


def _check(options: argparse.Namespace) -> int:
    from bfnflow.measurement.summary import summary
    from bfnflow.workflow.checking import check_by_hand

    told = len(read_events(options.folder))
    try:
        result = check_by_hand(options.folder, options.paths, measurement_flags.options_from(options))
    except InputError as error:
        kept = (
            "\ncheck.json and the report still hold the check before."
            * (options.folder / "check.json").is_file()
        )
        raise InputError(f"{error}{kept}") from None
    for event in read_events(options.folder)[told:]:
        _warn(event.text)
    _say(summary(result))
    _say(f"Report: {options.folder / REPORT}")
    return MET if result.passed else MISSED


def _simulate(options: argparse.Namespace) -> int:
    from bfnflow.contents import read_design, read_residual
    from bfnflow.measurement.simulate import simulate

    spec, _, board = read_design(options.folder)
    if board is None:
        raise InputError(f"{options.folder}: holds no board; run the design at least --until circuit")
    settings = {name: getattr(options, name) for name in ("fault", "dk_shift", "etch_mm", "seed")}
    _say(simulate(spec, board, options.out, residual=read_residual(options.folder, board), **settings))
    return MET


def _say(text: str) -> None:
    with contextlib.suppress(BrokenPipeError):
        print(text, flush=True)


def _warn(text: str) -> None:
    """Progress and errors, which stay out of piped output."""
    with contextlib.suppress(BrokenPipeError):
        print(text, file=sys.stderr, flush=True)
