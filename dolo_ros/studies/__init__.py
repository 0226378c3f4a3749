"""Many simulations at once: sweeps, and the checks of the papers."""
