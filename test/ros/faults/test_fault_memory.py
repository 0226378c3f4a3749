"""Memory over ten times a scenario's usual length."""

import psutil
import pytest
from hand_fleet import SMALL, HandFleet

USUAL = 1000  # rounds of dispatch
MOST_GROWTH = 2**20  # keeping one array per round would take more


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.paced
def test_memory_stays_flat(tmp_path):
    with HandFleet(tmp_path, "dispatch", {**SMALL, "rate": 600}) as fleet:
        nodes = {"agent": fleet.agent("0,1,2", "--together"), "monitor": fleet.monitor("--together")}
        sizes = []
        for rounds in (USUAL, 10 * USUAL):
            fleet.score_through(rounds)
            memories = {name: psutil.Process(node.pid).memory_info() for name, node in nodes.items()}
            sizes.append({name: memory.rss - memory.shared for name, memory in memories.items()})
        fleet.stop([nodes["agent"]], nodes["monitor"])
    print(sizes)
    for name in nodes:
        assert sizes[1][name] - sizes[0][name] < MOST_GROWTH, name
