# The paper's model: classical AT1 on the edge-crack square with a given ξ, on an adapting mesh.
mesh:
  level: 6
xi:
  mode: fixed
  value: 0.03464
amr:
  levels: 2
loading:
  control: auto
