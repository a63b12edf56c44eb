"""Well tie studies."""
