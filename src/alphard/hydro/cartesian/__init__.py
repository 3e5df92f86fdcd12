"""Eulerian PPM on a three-dimensional Cartesian grid, after PROMETHEUS."""
