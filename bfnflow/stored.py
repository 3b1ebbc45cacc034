"""spec.json: the validated spec that every result in its folder belongs to."""

from dataclasses import dataclass
from pathlib import Path

from bfnflow import __version__
from bfnflow.errors import InputError
from bfnflow.files import read_record, write_record
from bfnflow.spec import Spec

FORMAT = 1
FILE = "spec.json"


@dataclass(frozen=True)
class Request:
    """What a run was asked for."""

    spec: Spec
    em: bool
    keys: dict[str, str]
    """For each stage, a digest of all that its results depend on."""
    bfnflow: str = __version__


def write_request(folder: Path, request: Request) -> None:
    write_record(folder / FILE, request, FORMAT)


def read_request(folder: Path) -> Request:
    path = folder / FILE
    if not path.is_file():
        cause = f"it has no {FILE}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder}: is not a results folder ({cause}); give the --out of `bfnflow run`")
    return read_record(path, Request, FORMAT)
