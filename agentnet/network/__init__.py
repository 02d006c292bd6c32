"""Which agents are linked in each round, with what weights, and what a link does to a message."""
