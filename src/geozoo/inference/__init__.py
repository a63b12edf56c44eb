"""Densities, and what is done to them. Nothing here names a model of the zoo."""
