"""Readers for the files people have, and the saved result. Values come out in the zoo's units."""
