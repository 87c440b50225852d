"""Inertia on one mesh: `stepping` takes the time steps of a `motion`, under a `drive`, with φ from `phase`."""
