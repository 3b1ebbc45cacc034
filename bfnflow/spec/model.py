"""A whole spec."""

from pydantic import Field

from bfnflow.spec.array import Array
from bfnflow.spec.base import Section
from bfnflow.spec.beams import Beam
from bfnflow.spec.em import Em
from bfnflow.spec.fab import Fab
from bfnflow.spec.layout import Layout
from bfnflow.spec.measurement import Measurement
from bfnflow.spec.network import Network
from bfnflow.spec.production import Production
from bfnflow.spec.substrate import Substrate


class Spec(Section):
    """What the user wants built."""

    name: str
    """Names the results folder and the board."""
    frequency_ghz: float = Field(ge=0.3, le=40)
    """The design frequency."""
    band_ghz: tuple[float, float] | None = None
    """The band over which the mask and the return loss must hold."""
    return_loss_db: float | None = Field(None, gt=0, le=60)
    """The least return loss at the beam inputs."""
    seed: int = Field(0, ge=0)
    """Seeds every random choice."""
    substrate: Substrate
    """The laminate."""
    array: Array
    """The antenna array."""
    beams: tuple[Beam, ...] = ()
    """One mask per beam input."""
    network: Network = Network()
    """The cascade of couplers, or how to find it."""
    layout: Layout = Layout()
    """Choices in how the network is drawn."""
    fab: Fab = Fab()
    """The fab profile."""
    production: Production = Production()
    """Tolerances of a production run."""
    em: Em = Em()
    """The field solver."""
    measurement: Measurement = Measurement()
    """The measurement check."""

    @property
    def inputs(self) -> int:
        """M, the number of beam inputs."""
        return len(self.beams)

    @property
    def ports(self) -> int:
        """M + N."""
        return self.inputs + self.array.elements
