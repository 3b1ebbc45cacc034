"""Each stage as a call into the library. Imports are local, so that a job loads only its own."""

from collections.abc import Callable
from pathlib import Path

from bfnflow import __version__
from bfnflow.files import write_text
from bfnflow.spec import Spec
from bfnflow.workflow.folder import STATE, publishing, read_spec
from bfnflow.workflow.stages import file_names


def perform(folder: Path, stage: str) -> None:
    with publishing(folder, stage) as out:
        _STEPS[stage](read_spec(folder), folder, out)


def compare(root: Path) -> None:
    from bfnflow.report.comparison import Entry, comparison_csv, comparison_html
    from bfnflow.workflow.events import failures
    from bfnflow.workflow.order import COMPARISON, read_order

    order = read_order(root / STATE / "compared.json")
    entries = [
        Entry.of(root / design.label, design.swept, [event.text for event in failures(root / design.label)])
        for design in order.designs
    ]
    with publishing(root, "comparison", key=__version__) as out:
        for name, text in zip(COMPARISON, (comparison_csv(entries), comparison_html(entries)), strict=True):
            write_text(out / name, text)


def _synthesis(spec: Spec, folder: Path, out: Path) -> None:
    from bfnflow.microstrip.coupler import buildable_range
    from bfnflow.synthesis.design import synthesise
    from bfnflow.synthesis.result import write_synthesis

    write_synthesis(out / "synthesis.json", synthesise(spec, buildable_range(spec)))


def _trim(spec: Spec, folder: Path, out: Path) -> None:
    from bfnflow.circuit.design import design_board
    from bfnflow.layout.board import write_board
    from bfnflow.synthesis.result import read_synthesis

    write_board(out / "untuned/board.json", design_board(spec, read_synthesis(folder / "synthesis.json")))


def _circuit(spec: Spec, folder: Path, out: Path) -> None:
    from bfnflow.circuit.network import board_network, sweep_ghz, write_touchstone
    from bfnflow.layout.board import read_board

    comment = (
        f"Simulated: the circuit model of bfnflow {__version__}\n"
        f"The first {spec.inputs} of the ports are beam inputs; the others feed the elements in order."
    )
    network = board_network(read_board(folder / "board.json"), sweep_ghz(spec))
    write_touchstone(out / file_names("circuit", spec)[0], network, comment)


def _layout(spec: Spec, folder: Path, out: Path) -> None:
    from bfnflow.fab.export import export
    from bfnflow.layout.board import read_board

    export(spec, read_board(folder / "board.json"), out)


def _report(spec: Spec, folder: Path, out: Path) -> None:
    from bfnflow.report.build import report_html
    from bfnflow.results import open_results

    write_text(out / "report.html", report_html(open_results(folder)))


_STEPS: dict[str, Callable[[Spec, Path, Path], None]] = {
    "synthesis": _synthesis,
    "trim": _trim,
    "circuit": _circuit,
    "layout": _layout,
    "report": _report,
}
