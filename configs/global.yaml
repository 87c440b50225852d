# The paper's model: the edge-crack square with one optimised ξ for the whole body, on a uniform mesh.
mesh:
  level: 7
xi:
  mode: global
  eta: 9.36         # `at1sim calibrate --h 0.004` gives these
  delta: 1975
loading:
  control: auto
