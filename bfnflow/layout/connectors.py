"""End-launch connectors."""

from dataclasses import dataclass

from bfnflow.spec import Spec


@dataclass(frozen=True)
class Connector:
    """The room that a connector needs."""

    pitch_mm: float
    """Least distance between neighbouring connectors."""
    depth_mm: float
    """The feed runs straight and alone for this far from the board's edge."""
    setback_mm: float
    """The feed's copper, and with it the reference plane, stops this far short of the edge."""


def connector_for(spec: Spec) -> Connector:
    """The connector that suits the spec's substrate."""
    return Connector(pitch_mm=14.0, depth_mm=6.0, setback_mm=0.1)
