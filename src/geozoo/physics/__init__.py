"""Forward physics, for the zoo's models and your own. Nothing here reads a file, samples or draws.

Each operator takes arrays and PyTensor variables alike. Arrays give arrays, with no compilation.
If any argument is a variable then so is the result, and it has a gradient.
"""

import lazy_loader

# The public names are in __init__.pyi. Each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
