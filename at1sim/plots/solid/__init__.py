"""Pictures of solids. They are projected here and drawn flat, from back to front, so they need no GPU."""
