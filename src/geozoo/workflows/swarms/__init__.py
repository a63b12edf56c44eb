"""The particle swarm family, and the regions of equivalence that it samples."""
