"""Sparse symmetric systems whose values change a little at a time, with and without bounds."""
