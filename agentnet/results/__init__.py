"""The run folder, and what is made from it: metrics, plots and the report."""
