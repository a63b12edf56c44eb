"""Where to measure next, and what data are worth."""
