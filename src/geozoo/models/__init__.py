"""The zoo's PyMC models, a package each. Nothing here reads a file or draws."""
