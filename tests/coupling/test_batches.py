import numpy as np
import pytest

from alphard.atoms.library import load_atoms
from alphard.base.constants import ANGSTROM, DAY, KM
from alphard.base.radiation import FrequencyGrid, RadiationField, planck
from alphard.coupling.batches import BatchedPlasma
from alphard.plasma.nlte import NLTEPlasma
from alphard.plasma.state import Cells

GRID = FrequencyGrid.spanning(200 * ANGSTROM, 4e4 * ANGSTROM, 8000 * KM)


def test_batches_of_shuffled_cells_respond_as_the_whole_plasma_does():
    random = np.random.default_rng(1)
    nuclei, temperature = 10 ** random.uniform(6, 9, 43), random.uniform(6e3, 15e3, 43)
    cells = Cells(20 * DAY, nuclei * 5e-23, {14: nuclei, 20: nuclei / 10}, nuclei * 1e-14)
    light = planck(GRID.frequency, temperature) / 2
    field, found = RadiationField(light, 0 * light, np.ones(43)), []
    for wrap in (lambda gas: gas), BatchedPlasma:
        plasma = wrap(NLTEPlasma(load_atoms(), [14, 20], GRID))
        state = plasma.start(cells, temperature)
        earlier = cells._replace(expansion_time=19 * DAY)
        remembering = plasma.remember(cells, [(earlier, state)])
        plasma.focus(remembering, state)
        opacity = plasma.opacity(remembering, state)
        new = plasma.equilibrium(remembering, state, opacity, field).state
        emitted = GRID.width @ opacity.line_emission
        found.append([emitted, new.temperature, plasma.ionization(cells, new).electron_density])
    assert np.array(found[1]) == pytest.approx(np.array(found[0]), rel=0.01)
