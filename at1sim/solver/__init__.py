"""One load step on one mesh: the two sub-problems, and the schemes that alternate them."""
