"""The posteriors of a batch of lives, year by year."""
