"""Where a well goes."""
