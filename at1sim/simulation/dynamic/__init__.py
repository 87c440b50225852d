"""The run with inertia: the time steps between two rows, and what is measured only of a moving body."""
