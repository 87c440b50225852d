"""The linear solvers of PETSc, on any number of processes. Every function and method here is collective."""
