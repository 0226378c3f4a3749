"""Whether a run can be trusted, and if not, why not."""
