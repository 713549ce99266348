"""Tables over damage, which stand in for the finite element model."""
