"""Specimens, mesh files and the refinement forest. Nothing here knows any physics."""
