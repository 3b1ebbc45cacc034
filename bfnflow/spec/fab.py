"""The fab's rules, and the parts that go on the board besides the network."""

from typing import Literal

from pydantic import Field

from bfnflow.spec.base import Section


class Fab(Section):
    """The fab profile."""

    min_width_mm: float = Field(0.127, ge=0.025, le=1)
    """Narrowest trace."""
    min_space_mm: float = Field(0.127, ge=0.025, le=1)
    """Narrowest gap in the copper."""
    drill_mm: float = Field(0.3, ge=0.1, le=1)
    """Diameter of the vias."""
    ring_mm: float = Field(0.1, ge=0.025, le=0.5)
    """Narrowest annular ring."""
    edge_mm: float = Field(0.25, ge=0, le=2)
    """Least distance from copper to the board's edge, connector launches aside."""
    etch_compensation_mm: float = Field(0, ge=-0.1, le=0.1)
    """Added to the artwork's trace widths: what etching takes off. Leave at 0 if the fab compensates."""
    finish: Literal["immersion silver", "immersion tin", "OSP", "ENIG"] = "immersion silver"
    """Surface finish, for the order. The nickel under ENIG adds loss that the models leave out."""
    connector: Literal["auto", "clamp", "solder", "none"] = "auto"
    """End-launch SMA footprint. auto: solder-on for 0.7 to 1.65 mm with dk up to 5, else clamp-on."""
    coupon: bool = False
    """Add two test lines, from which the real Dk and loss can be measured."""

    @property
    def swell_mm(self) -> float:
        """How far the compensation moves each copper edge outward, if it does."""
        return max(self.etch_compensation_mm, 0) / 2

    @property
    def shrink_mm(self) -> float:
        """How far it moves each edge inward, if it does."""
        return max(-self.etch_compensation_mm, 0) / 2
