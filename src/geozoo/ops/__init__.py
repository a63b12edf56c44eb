"""The glue to PyTensor, Numba, nutpie and ArviZ. Every private outside interface is used here."""
