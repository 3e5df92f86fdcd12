"""Radiation hydrodynamics in three dimensions: Eulerian PPM with the moment equations."""
