"""Costs, the feasible sets that go with them, and the `[problem]` table that names both."""
