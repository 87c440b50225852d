# The paper's model: the edge-crack square with ξ optimised point by point, on an adapting mesh.
mesh:
  level: 6          # 64 × 64 cells
xi:
  mode: local
  calibration: table
  h: 0.002          # η = 9.36 and δ = 7900, so ξ = 0.03464 in intact material
amr:
  levels: 3         # down to h = 1/512 on the crack
loading:
  control: auto
