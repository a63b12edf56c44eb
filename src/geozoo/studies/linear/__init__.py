"""Studies with exact posteriors, for deciding where to measure."""
