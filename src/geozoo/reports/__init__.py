"""Figures, each a function from a result to a matplotlib Figure, and the HTML report."""
