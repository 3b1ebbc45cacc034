"""The mask of a beam."""

from pydantic import Field

from bfnflow.spec.base import Section


class Beam(Section):
    """The mask of one beam."""

    direction_deg: float = Field(ge=-90, le=90)
    """Centre of the flat top, from broadside."""
    width_deg: float = Field(ge=0, le=180)
    """Width of the flat top."""
    transition_deg: float = Field(ge=0, le=180)
    """The free zone on either side of the flat top."""
    ripple_db: float = Field(gt=0)
    """The most that the highest gain on the flat top may exceed the lowest."""
    sidelobe_db: float
    """The most gain anywhere else, relative to the highest on the flat top."""
    min_gain_db: float | None = None
    """The least gain on the flat top, for the lossless network."""
