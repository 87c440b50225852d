# The paper's model: the edge-crack square in a nonlinear material that stays elliptic at every β.
mesh:
  level: 5
material:
  law: limiting
  beta: 1
  alpha: 1
xi:
  mode: fixed
  value: 0.03464
amr:
  levels: 3
loading:
  control: auto
