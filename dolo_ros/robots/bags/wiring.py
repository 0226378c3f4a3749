"""Which of a bag's topics stand for which live ones."""

import re

from dolo_ros.common.errors import InputError, warn
from dolo_ros.files.bag import Bag
from dolo_ros.files.bag_storage import Topic
from dolo_ros.files.labels import natural_key, target_tokens
from dolo_ros.robots.bags.request import Request

POSES = {
    "nav_msgs/msg/Odometry": "odometry",
    "geometry_msgs/msg/PoseStamped": "mocap",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "amcl",
}
SIGHTS = {"bearing": "geometry_msgs/msg/Vector3Stamped", "sighting": "geometry_msgs/msg/PointStamped"}
TF = "tf2_msgs/msg/TFMessage"
_BLANKS = {"{name}": "(?P<name>.+)", "{target}": "(?P<target>[^/]+)"}


def might_serve(topic: Topic) -> bool:
    return topic.kind in (*POSES, *SIGHTS.values(), TF)


class Wiring:
    def __init__(self, bag: Bag, request: Request) -> None:
        self.bag = bag
        self.request = request
        self._root = f"/{request.namespace}/" if request.namespace else "/"
        self._live: dict[str, list[Topic]] = {}  # by the full name that they would have live
        for topic in bag.counts:
            self._live.setdefault(topic.name, []).append(topic)
        # An entry for one topic overrules a pattern.
        for live, recorded in sorted(request.topics.items(), key=lambda entry: -entry[0].count("{")):
            self._rename(live, recorded)

        seen = self._sight_topics()
        self.names = request.names or sorted({name for name, _, _ in seen}, key=natural_key)
        seen_tokens = {token for name, token, _ in seen if name in self.names}
        self.targets = request.targets or sorted(seen_tokens, key=natural_key)
        tokens = target_tokens(self.targets) if request.targets else self.targets
        index = {token: target for target, token in enumerate(tokens)}
        self.sights: dict[str, list[tuple[Topic, int]]] = {name: [] for name in self.names}
        for name, token, topic in seen:
            if name in self.sights and token in index:
                self.sights[name].append((topic, index[token]))
        self._check_sights(tokens)

    def full(self, name: str) -> str:
        return name if name.startswith("/") else self._root + name

    def find(self, name: str, *kinds: str) -> list[Topic]:
        return [topic for topic in self._live.get(self.full(name), []) if topic.kind in kinds]

    def pose_topic(self, name: str) -> Topic:
        """Its type says where the poses come from, unless the scenario names a source other than the default."""
        settings = self.request.robots
        written = settings.pose_topic.replace("{name}", name)
        live = self.full(written if written.startswith("/") else f"{name}/{written}")
        kinds = [kind for kind, source in POSES.items() if settings.pose in ("odometry", source)]
        if found := self.find(live, *kinds):
            return found[0]
        raise self.bag.refusal(
            f"{name} has no poses, since {live} has no messages of the type {' or '.join(kinds)}; "
            "name their topic in robots.pose_topic or task.topics, or set robots.pose to tf"
        )

    def _check_entry(self, live: str, recorded: str) -> None:
        recorded_blanks = re.findall(r"\{.*?\}", recorded)
        live_blanks = set(re.findall(r"\{.*?\}", live)) & set(_BLANKS)
        if sorted(recorded_blanks) != sorted(live_blanks):
            raise InputError(
                f"task.topics: {live} and {recorded} must have the same blanks, "
                "which may be one {name} and one {target}"
            )
        if not self._is_read(self.full(live)):
            raise InputError(
                f"task.topics: {live} is no topic that is read; each key is a live name, such as robot_0/odom or "
                "robot_0/bearing/door, and its value is the name in the bag"
            )

    def _rename(self, live: str, recorded: str) -> None:
        self._check_entry(live, recorded)
        renamed: dict[str, list[Topic]] = {}
        for topic in self.bag.counts:
            if match := re.fullmatch(_pattern(self.full(recorded)), topic.name):
                name = self.full(live)
                for blank, text in match.groupdict().items():
                    name = name.replace(f"{{{blank}}}", text)
                renamed.setdefault(name, []).append(topic)
        if not renamed:
            raise self.bag.refusal(f"task.topics names {self.full(recorded)}, which has no messages")
        # A topic that has a new name gives up its own, so that it is not read twice.
        moved = {topic.name for topics in renamed.values() for topic in topics}
        for name in moved & set(self._live):
            if self._live[name][0].name == name:
                del self._live[name]
        self._live |= renamed

    def _is_read(self, live: str) -> bool:
        pose = _pattern("/" + self.request.robots.pose_topic.lstrip("/"))
        return bool(re.fullmatch(rf".*(/odom|/tf|/tf_static|/({'|'.join(SIGHTS)})/[^/]+|{pose})", live))

    def _sight_topics(self) -> list[tuple[str, str, Topic]]:
        """Each with its robot's name and its target's token."""
        seen = []
        pattern = rf"{re.escape(self._root)}(.+)/({'|'.join(SIGHTS)})/([^/]+)"
        for live, topics in self._live.items():
            match = re.fullmatch(pattern, live)
            if not match:
                continue
            name, sort, token = match.groups()
            for topic in topics:
                if topic.kind == SIGHTS[sort]:
                    seen.append((name, token, topic))
                else:
                    warn(f"{self.bag.path}: {topic.name} is left out: it is {topic.kind}, not {SIGHTS[sort]}")
        return seen

    def _check_sights(self, tokens: list[str]) -> None:
        blind = [name for name, topics in self.sights.items() if not topics]
        if blind or not self.names:
            name = blind[0] if blind else "NAME"
            token = tokens[0] if self.request.targets else "TARGET"
            whose = f" of {name}" if blind else ""
            raise self.bag.refusal(
                f"there are no bearings{whose}, which are {SIGHTS['bearing']} on topics such as "
                f"{self._root}{name}/bearing/{token}; check `namespace`, `names` and task.targets, "
                "or map other names in task.topics"
            )
        seen = {target for topics in self.sights.values() for _, target in topics}
        unseen = [label for target, label in enumerate(self.targets) if target not in seen]
        if unseen:
            warn(f"{self.bag.path}: has no bearings of {', '.join(unseen)}, which task.targets lists")
        for name, topics in self.sights.items():
            targets = {target for _, target in topics}
            if len(targets) < len(topics):
                warn(f"{self.bag.path}: {name} has both a bearing and a sighting topic for one target, and both count")
                break


def _pattern(topic: str) -> str:
    pattern = re.escape(topic)
    for blank, group in _BLANKS.items():
        pattern = pattern.replace(re.escape(blank), group, 1).replace(re.escape(blank), ".+")
    return pattern
