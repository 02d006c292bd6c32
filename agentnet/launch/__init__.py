"""Starts a run, in the simulator, in processes or in containers, or a sweep of many."""
