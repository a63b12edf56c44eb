"""How the particle swarms move, and what they search."""
