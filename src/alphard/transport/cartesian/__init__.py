"""The moment equations in three dimensions, on locally refined Cartesian cells."""
