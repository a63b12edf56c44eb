"""Things to do with any PyMC model, from the zoo or your own."""

import lazy_loader

# The public names are in __init__.pyi. Each is imported when first used, since PyMC takes seconds.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
