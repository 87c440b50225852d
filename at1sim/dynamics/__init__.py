"""Inertia on one mesh: `stepping` takes the time steps of a `motion`, from a `drive`, `forces` and `phase`."""
