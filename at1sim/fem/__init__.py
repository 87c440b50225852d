"""Linear finite elements on a forest: scikit-fem's bases, hanging-node constraints and weak forms."""
