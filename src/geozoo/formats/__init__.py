"""Readers for the files people have. Values come out in the zoo's units."""

import lazy_loader

# The public names are in __init__.pyi. Each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
