"""Sizes past which input is refused. All lie well above real use; docs/case-file.md lists them."""

TEXT_FILE_BYTES = 1_000_000
DATA_FILE_BYTES = 50_000_000
DATA_LINES = 1_000_000
MESH_FILE_BYTES = 1_000_000_000
NESTING = 10
VALUES = 120_000
EXPRESSION_CHARACTERS = 1_000
EXPRESSION_DEPTH = 60
LIST_ENTRIES = 1_000
STEPS = 100_000
NODES = 50_000_000  # the entries of a solid's matrix must be counted in 32 bits. Memory is the lower limit as a rule
SWEEP_CASES = 10_000
FITTED_KEYS = 12
LEVELS = {2: 12, 3: 10}  # by dimension. A cell's place in its tree must fit one integer
