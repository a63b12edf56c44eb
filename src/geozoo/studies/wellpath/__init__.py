"""Well path studies."""
