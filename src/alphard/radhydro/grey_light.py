"""Grey light in a supernova: its first state, its steps and their accuracy."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from alphard.base.arrays import Floats
from alphard.radhydro.envelope import Envelope, Lit, Pressures, StepError
from alphard.radhydro.grey import ISOTROPIC, Transport, radiate, stiffness
from alphard.radhydro.material import Material
from alphard.radhydro.settings import Method

_NEIGHBOURHOOD = (
    7  # zones; beside ones with much more heat, a zone's relative change does not matter
)
_TOO_LONG = 3.0


class GreyLight:
    def __init__(self, material: Material, method: Method) -> None:
        self.material, self._largest_change = material, method.largest_change
        self.longest_step = method.grey_step

    def settled(self, envelope: Envelope) -> Lit:
        """With the gas's energy and electrons that belong to its temperature, and trapped light."""
        density, temperature = envelope.density, envelope.temperature
        gas = self.material.thermal(envelope, density, temperature)
        envelope = envelope._replace(energy=gas.energy, carried={"electrons": gas.electrons})
        extinction = self.material.opacities(envelope, density).rosseland * density
        trapped = np.minimum(np.cumsum((extinction * envelope.thickness)[::-1])[::-1], 1.0)
        radiation, third = trapped * envelope.light[0] * density / 3, np.full(density.size, 1 / 3)
        pressures = Pressures(gas.pressure, stiffness(gas, density, temperature), radiation, third)
        return Lit(envelope, pressures, np.array([extinction, extinction]), ISOTROPIC)

    def shine(
        self, moved: Envelope, step: float, heating: Floats, walled: bool
    ) -> tuple[Lit, float]:
        """Until the shock nears the surface, the grid is `walled` and all light diffuses."""
        density = moved.density
        opacities = self.material.opacities(moved, density)
        transport = Transport("eddington" if walled else "ordinates", walled)
        lit = radiate(moved, self.material, opacities, step, heating, transport)
        before = moved.mass * (moved.energy + moved.light[0] + step * heating)
        after = moved.mass * (lit.envelope.energy + lit.envelope.light[0])
        scale = np.maximum(before, after) + 0.1 * maximum_filter1d(after, _NEIGHBOURHOOD)
        excess = float(np.max(np.abs(after - before) / scale)) / self._largest_change
        if excess > _TOO_LONG:
            raise StepError("the light changed too fast")
        return lit, excess
