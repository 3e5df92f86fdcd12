"""Known answers for the moment equations and the Eddington tensor in three dimensions."""

import math
from typing import NamedTuple

import numpy as np

from alphard.base.arrays import Floats, Ints
from alphard.base.constants import C_LIGHT
from alphard.base.kernels import kernel
from alphard.model.mesh import OUTSIDE, Mesh, Tree, cell_beyond, distance_to_face
from alphard.transport.cartesian.grey import GreyEquations, Light, Medium
from alphard.transport.cartesian.lattice import Lattice
from alphard.transport.cartesian.tensor import Beam, Closure, isotropic, static_closure

_FOREVER = 1e7 / C_LIGHT  # for cells of about 1 cm: one step to the steady state
_ALONG_X = Beam((1.0, 0.0, 0.0), 1.0)


def steady_light(
    lattice: Lattice, medium: Medium, beam: Beam | None = None, rounds: int = 2
) -> tuple[Light, Closure]:
    """From diffusion on, with the tensor estimated so many times."""
    closure, dark = isotropic(lattice), Light.dark(lattice)
    for seed in range(rounds + 1):
        light = GreyEquations(lattice, closure).advance(dark, _FOREVER, medium, beam=beam)
        if seed < rounds:
            closure = static_closure(lattice, medium, light.mean_intensity, beam=beam, seed=seed)
    return light, closure


class Front(NamedTuple):
    speed: float  # over c
    roughness: float  # the range of its positions across the box, over the distance it has come


def plane_front(haze: float = 5e-4) -> Front:
    """A beam enters a haze, whose scattered light brings the noise of the Monte Carlo rays.

    The front is where J is half that of the beam.
    """
    shape, steps = (56, 6, 6), 80
    lattice = Lattice.box(shape, 1.0, mirrors=(2, 3, 4, 5))
    x, none = np.arange(shape[0]) + 0.5, np.zeros(lattice.size)
    medium, light, positions = Medium(none, none + haze, none), Light.dark(lattice), []
    for step in range(steps):
        if step % 10 == 0:
            closure = static_closure(lattice, medium, light.mean_intensity, 0, _ALONG_X, step, 1000)
            equations = GreyEquations(lattice, closure)
        light = equations.advance(light, 0.5 / C_LIGHT, medium, beam=_ALONG_X)
        rows = light.mean_intensity.reshape(shape[0], -1).T
        positions.append([np.interp(-0.5, -row, x) for row in rows])
    early, late = np.array(positions)[[steps // 2 - 1, -1]]
    return Front(float(np.mean(late - early)) / (steps / 4), float(np.ptp(late) / late.mean()))


def light_front() -> float:
    """A plane front of light in three dimensions moves at c, and stays flat."""
    speed, roughness = plane_front()
    return float(np.max([abs(speed - 1), roughness]))


def behind_clump(rounds: int = 1) -> tuple[Floats, Floats]:
    """The distance from the axis in the clump's radii, and J, in the last layer of cells.

    An opaque ball stands in a beam, and cells around it are halved. No `rounds` is diffusion.
    """
    mesh, middle, radius = Mesh.uniform(16, 8.0), np.array([-4.0, 0, 0]), 2.5
    mesh = mesh.refine(np.linalg.norm(mesh.centre - middle, axis=1) < radius + 1)
    lattice, none = Lattice.of(mesh), np.zeros(mesh.cells)
    medium = Medium(10.0 * (np.linalg.norm(mesh.centre - middle, axis=1) < radius), none, none)
    light, _ = steady_light(lattice, medium, _ALONG_X, rounds)
    last = mesh.centre[:, 0] > 7
    return np.linalg.norm(mesh.centre[last, 1:], axis=1) / radius, light.mean_intensity[last]


def shadow() -> float:
    """An opaque clump casts a shadow: no light behind it, and all of it beside."""
    distance, intensity = behind_clump()
    error = np.abs(intensity - (distance > 1))
    return float(error[np.abs(distance - 1) > 0.3].max())


def glowing_ball(roots: int = 21) -> tuple[Floats, Floats, Floats]:
    """Radius, J and the exact J around a thin ball of uniform emissivity."""
    mesh = Mesh.uniform(roots, 3.0)
    lattice, radius = Lattice.of(mesh), np.linalg.norm(mesh.centre, axis=1)
    glow, none = np.clip((1 - radius) / mesh.size + 0.5, 0, 1), np.zeros(mesh.cells)
    glow *= 4 * np.pi / 3 / (glow @ mesh.volume)
    light, _ = steady_light(lattice, Medium(none + 1e-3, none, glow), rounds=1)
    r = np.maximum(radius, 1e-6)
    exact = (1 + (1 - r**2) / (2 * r) * np.log(np.abs((1 + r) / (1 - r + 1e-12)))) / 2
    return radius, light.mean_intensity, exact


def free_streaming() -> float:
    """Light streams from a transparent ball, which takes all components of the tensor."""
    _, intensity, exact = glowing_ball()
    return float(np.abs(intensity - exact).sum() / exact.sum())


def tensor_variances(repeats: int = 4) -> tuple[float, float]:
    """Of the tensor in a scattering sphere of τ = 30, by the difference and by plain Monte Carlo.

    Both are for one segment of a ray or flight of a photon, so that their ratio is at equal cost.
    """
    mesh = Mesh.uniform(15, 1.0)
    is_inside = np.linalg.norm(mesh.centre, axis=1) < 1
    lattice = Lattice.of(mesh, filled=is_inside)
    one = np.ones(lattice.size)
    medium = Medium(0 * one, 30 * one, one)
    intensity = steady_light(lattice, medium, rounds=0)[0].mean_intensity
    closures = [static_closure(lattice, medium, intensity, seed=seed) for seed in range(repeats)]
    difference = np.var([each.tensor for each in closures], axis=0, ddof=1).mean()

    tensors, flights = [], 0
    for seed in range(repeats):
        random, pressure = np.random.default_rng(seed), np.zeros((mesh.cells, 6))
        starts = np.tile(lattice.cell, 4)
        flights += _plain_photons(mesh.tree, 30.0 * is_inside, starts, random, pressure)
        tensors.append(pressure[is_inside] / pressure[is_inside, :3].sum(axis=1, keepdims=True))
    plain = np.var(tensors, axis=0, ddof=1).mean()
    return float(difference * closures[0].segments), float(plain * flights / repeats)


def tensor_variance() -> float:
    """The variance of the Eddington tensor in a thick sphere, over plain Monte Carlo's."""
    difference, plain = tensor_variances()
    return difference / plain


@kernel
def _plain_photons(
    tree: Tree, scattering: Floats, starts: Ints, random: np.random.Generator, pressure: Floats
) -> int:
    """Follow photons from these cells until they escape, and sum nn along their paths."""
    flights = 0
    for cell in starts:
        x, y, z = tree.centre[cell] + (random.random(3) - 0.5) * tree.size[cell]
        dx = dy = dz = depth = 0.0
        while cell != OUTSIDE:
            if depth <= 0:
                dz, angle = 2 * random.random() - 1, 2 * math.pi * random.random()
                sine, depth = math.sqrt(1 - dz * dz), -math.log(1 - random.random())
                dx, dy = sine * math.cos(angle), sine * math.sin(angle)
            length, side = distance_to_face(tree, cell, x, y, z, dx, dy, dz)
            scatters = depth < scattering[cell] * length
            if scatters:
                length = depth / scattering[cell]
            for which, product in enumerate((dx * dx, dy * dy, dz * dz, dy * dz, dx * dz, dx * dy)):
                pressure[cell, which] += length * product
            x, y, z, flights = x + length * dx, y + length * dy, z + length * dz, flights + 1
            depth = 0.0 if scatters else depth - scattering[cell] * length
            cell = cell if scatters else cell_beyond(tree, cell, side, x, y, z)
    return flights
