"""Where sensors sit, and what they record under ambient load."""
