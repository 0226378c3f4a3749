"""Earlier revisions of laws and tasks, frozen, so that the folders which they made still replay exactly."""

from typing import Any

from dolo_ros.common.errors import InputError
from dolo_ros.laws.admm import Admm
from dolo_ros.laws.centralised import CentralisedDescent
from dolo_ros.results.legacy import centralised_1, localization_1, walkers_1
from dolo_ros.results.legacy.admm_1 import admm
from dolo_ros.tasks.follow import Follow
from dolo_ros.tasks.localization import Localization
from dolo_ros.tasks.navigation import Navigation

FROZEN: dict[tuple[type, int], type] = {
    (Admm, 1): admm.Admm,
    (CentralisedDescent, 1): centralised_1.Centralised,
    (Localization, 1): localization_1.Localization,
    (Navigation, 1): walkers_1.Navigation,
    (Follow, 1): walkers_1.Follow,
}


def at_revision(kind: Any, revision: object, what: str) -> Any:
    if revision == kind.revision:
        return kind
    if isinstance(revision, int) and (kind, revision) in FROZEN:
        return FROZEN[kind, revision]
    raise InputError(f"{what} was at revision {revision!r}, and the installed one is at {kind.revision}")
