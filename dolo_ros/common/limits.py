"""Bounds on input, far above real use, so that a wrong or hostile file is refused quickly."""

MAX_AGENTS = 1_000_000
MAX_LINKS = 20_000_000
MAX_ROUNDS = 1_000_000_000  # also the bound on a run with no fixed end
MAX_DIMENSION = 10_000
MAX_DELAY = 100_000  # rounds; for sensing lag too
MAX_MAP_CELLS = 16_000_000  # 200 m by 200 m, in cells of 5 cm
MAX_PLACES = 2_000_000  # in the lattice that routes on a map are planned in
LARGEST_WHOLE = 2**53  # beyond this, a float cannot tell one whole number from the next
