"""Finding the values of some keys that bring a run's curve closest to a measured one."""
