"""The finite element model: a plane-stress deck on springs, and its damage."""
