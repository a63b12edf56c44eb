"""Saturation curve studies."""
