"""From sampled lives to values, their errors, and the comparison of strategies."""
