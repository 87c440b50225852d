"""A curve or band that a laboratory measured: reading its file, and setting a run beside it."""
