"""Closed convex sets. A row of a result is the same whatever other rows are beside it."""
