"""The field solver."""

from pathlib import Path
from typing import Literal

from pydantic import ValidationInfo, field_validator

from bfnflow.spec.base import Section


class Em(Section):
    """The field solver."""

    mesh: Literal["coarse", "normal", "fine"] = "normal"
    """How finely the copper is meshed. `fine` takes about eight times as long as `normal`."""
    touchstone: Path | None = None
    """Your own HFSS or CST result for the whole board, between the planes in ports.json. It is judged in
    place of the built-in solver's. Keep or leave out --em as in the run whose copper you solved."""

    @field_validator("touchstone")
    @classmethod
    def _beside_spec(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        folder = Path((info.context or {}).get("folder", "."))
        return path and (folder / path.expanduser()).absolute()
