"""Choices in how the network is drawn."""

from typing import Literal

from pydantic import Field

from bfnflow.spec.base import Section


class Layout(Section):
    """Choices in how the network is drawn."""

    output_pitch: Literal["connector", "array"] = "connector"
    """Outputs side by side at connector pitch, or each in line with its element."""
    delays: Literal["like", "short"] = "like"
    """Give all paths like delays, for band and tolerance; or keep the meanders short, for size and loss."""
    load: Literal["0402", "0603"] = "0402"
    """Size of the 50 Ω chip loads."""
    clearance_mm: float | None = Field(None, gt=0, le=30)
    """Least gap between neighbouring lines. Default: 8 substrate heights, less if the rings are small."""
