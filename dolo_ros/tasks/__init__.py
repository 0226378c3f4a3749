"""Problems for a fleet, one to a file. `parts/` holds what they share or are built from."""
