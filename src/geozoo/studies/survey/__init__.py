"""Layered studies over a line or a cube."""
