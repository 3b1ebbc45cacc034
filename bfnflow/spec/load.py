"""Read a spec file."""

from pathlib import Path

import yaml

from bfnflow.spec.model import Spec


def load_spec(path: str | Path) -> Spec:
    """Read and validate a YAML spec."""
    path = Path(path)
    return Spec.model_validate(yaml.safe_load(path.read_bytes()), context={"folder": path.parent})
