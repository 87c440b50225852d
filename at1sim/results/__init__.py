"""The run folder: writing it so that it is always readable, and reading it. Knows no solver."""
