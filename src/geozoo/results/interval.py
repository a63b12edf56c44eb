"""The one interval that geozoo shows."""

INTERVAL = 0.9
Z90 = 1.645  # half that interval, in a Gaussian's standard deviations
QUANTILES = (0.05, 0.5, 0.95)
