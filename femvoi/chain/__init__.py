"""The model of one study, and the yearly loop that takes its lives from observations to beliefs."""
