"""Learning from data: likelihoods, samplers and filters."""
