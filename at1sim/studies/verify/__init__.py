"""`at1sim verify`: a convergence study of one case, and the error bars that follow from it."""
