"""Layered studies, at one trace."""
