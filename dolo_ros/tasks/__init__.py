"""Problems for a fleet, one to a file. `task`, `estimating`, `targets` and `travel` hold what they share."""
