"""The quick method: a Gaussian fitted to the posterior of a surface, with nothing compiled."""
