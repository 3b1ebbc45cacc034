"""What a run is to make, and where."""

from dataclasses import dataclass
from pathlib import Path

from bfnflow.files import read_record, write_record
from bfnflow.workflow.designs import Design
from bfnflow.workflow.events import Event, read_events
from bfnflow.workflow.folder import CURRENT, has_receipt, refuse_clashes, refuse_names
from bfnflow.workflow.stages import file_names, wanted_stages

FORMAT = 1
COMPARISON = ("comparison.csv", "comparison.html")


@dataclass(frozen=True)
class Order:
    designs: list[Design]
    root: str
    """Relative to Snakemake's working directory."""
    nested: bool
    """Whether each design has a folder of its own under the root."""
    compared: bool
    until: str | None = None

    def folder(self, design: Design) -> Path:
        return Path(self.root, design.label if self.nested else "")

    def files(self, design: Design) -> list[str]:
        """The files that show a design to be finished, relative to its folder."""
        spec = design.request.spec
        return [file_names(stage, spec)[0] for stage in wanted_stages(spec, design.request.em, self.until)]

    def failures(self, design: Design, folder: Path) -> list[Event]:
        """What went wrong in the latest run. A job that a cluster ends leaves only a missing file."""
        told = [event for event in dict.fromkeys(read_events(folder)) if event.kind != "progress"]
        missing = [name for name in (CURRENT, *self.files(design)) if not (folder / name).is_file()]
        if missing and not told:
            return [Event("fault", "the run ended before its results were complete")]
        return told

    def comparison(self) -> list[str]:
        return [str(Path(self.root, name)) for name in COMPARISON]

    def refuse_clashes(self, workdir: Path) -> None:
        """Raise InputError if a result would replace one of the user's files."""
        inputs = [path for design in self.designs for path in design.inputs()]
        for design in self.designs:
            refuse_clashes(workdir / self.folder(design), design.request, inputs)
        if self.compared:
            root = workdir / self.root
            refuse_names(root, COMPARISON, inputs, ours=has_receipt(root, "comparison"))

    def write(self, path: Path) -> None:
        write_record(path, self, FORMAT)


def read_order(path: Path) -> Order:
    return read_record(path, Order, FORMAT)
