"""The typed, frozen case, and reading it. Nothing here imports the numerics at start-up."""
