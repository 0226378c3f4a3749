"""Which processes make up a fleet, and how `dolo run` and the launch files start them."""
