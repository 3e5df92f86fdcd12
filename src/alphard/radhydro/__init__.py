"""Spherical radiation hydrodynamics: flows that do not yet expand freely, and their light."""
