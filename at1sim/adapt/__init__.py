"""Deciding where the mesh should be finer or coarser, and carrying the fields across."""
