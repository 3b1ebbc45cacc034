"""The field solver."""

from typing import Literal

from bfnflow.spec.base import Section
from bfnflow.spec.measurement import Located


class Em(Section):
    """The field solver."""

    mesh: Literal["coarse", "normal", "fine"] = "normal"
    """How finely the copper is meshed. `fine` takes about four times as long as `normal`."""
    touchstone: Located | None = None
    """Your own HFSS or CST result for the whole board, between the planes in ports.json. It is judged in
    place of the built-in solver's. Keep or leave out --em as in the run whose copper you solved."""
