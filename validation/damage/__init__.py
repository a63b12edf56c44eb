"""Each model's synthetic study, and the ways in which its inputs are damaged."""
