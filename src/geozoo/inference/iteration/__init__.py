"""Moving a Gaussian prior's mean to the fixed point of an inversion."""
