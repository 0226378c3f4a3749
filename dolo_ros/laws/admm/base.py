"""What the two forms of `admm` have in common."""

from dolo_ros.common.settings import option
from dolo_ros.laws.law import Law

# ρ stays within this factor of a drifting cost's curvature, and its square of a fixed one's. An agent on a bound, or
# links that still ring, would otherwise drive it on until the cost no longer moves anything.
REACH = 30


class AdmmBase(Law):
    class Options(Law.Options):
        stiffness: float = option(1.0, "multiplies the automatic penalty; changes the speed, not the answer", above=0)
        patience: int = option(50, "least number of messages missed in a row before a neighbour is left out", least=1)
        inner_steps: int = option(15, "most Newton steps in a round on an edge's constraint", least=1, most=10_000)

    revision = 2
    bandit = False
    needs_fixed_constraints = True
    advice = "check that the costs are convex and smooth, and have a least value on the set"

    @property
    def patience(self) -> int:
        """In rounds."""
        return self.options.patience * self.brief.send_every
