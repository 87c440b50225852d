"""The equations, as pure functions of numbers or arrays."""
