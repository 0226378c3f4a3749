"""ROS domains for runs that go side by side, so that none hears another."""

import itertools
import os
import socket
from collections import deque
from contextlib import suppress

_turn = itertools.count(os.getpid())
_claims: deque[socket.socket] = deque()
KEPT_CLAIMS = 4  # no test uses more at once


def free_domain() -> int:
    """One that no other process here has claimed. Domains above 101 would use the kernel's ephemeral ports."""
    claim = socket.socket(socket.AF_UNIX)
    for domain in (1 + next(_turn) % 100 for _ in range(100)):
        with suppress(OSError):
            claim.bind(f"\0dolo_ros domain {domain}")  # a name that ends with its process
            _claims.append(claim)
            if len(_claims) > KEPT_CLAIMS:
                _claims.popleft().close()
            return domain
    raise RuntimeError("all ROS domains are taken")
