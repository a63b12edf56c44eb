"""Basin studies."""
