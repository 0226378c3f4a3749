"""Telling a restarted node from a second node with the same name."""

from collections import deque

GRACE_SECONDS = 3.0  # for which a dead node's messages may still be on their way
LIVES_REMEMBERED = 8  # so that a node that restarts again and again takes no more memory


class TwinDetector:
    """Follows the life ids on one topic: a node draws one whenever it starts.

    A restart brings a new id for good; with twins, an old id comes back.
    """

    def __init__(self) -> None:
        self.current: int | None = None
        self._replaced: deque[tuple[int, float]] = deque(maxlen=LIVES_REMEMBERED)  # each life, and when
        self._twins: deque[int] = deque(maxlen=LIVES_REMEMBERED)
        self._last_heard = 0.0

    def is_twin(self, life: int, now: float) -> bool:
        """Of two twins, the older keeps the name for as long as it is heard."""
        if life != self.current:
            if life in self._twins and now - self._last_heard < GRACE_SECONDS:
                return True
            replaced_at = next((when for old, when in self._replaced if old == life), None)
            if replaced_at is not None and now - replaced_at < GRACE_SECONDS:  # a dead node's last messages
                return False
            if self.current is not None:
                if replaced_at is None:
                    self._replaced.append((self.current, now))
                else:  # an old id came back, so the one that replaced it is a twin
                    self._twins.append(self.current)
            self.current = life
        self._last_heard = now
        return False
