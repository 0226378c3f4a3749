"""A fleet's trackers and controllers, as in a node but with no ROS, so that hundreds of runs take seconds."""

import math
import random
from dataclasses import dataclass, field

import numpy as np

from dolo_ros.common.geometry import least_distance
from dolo_ros.engine.in_flight import MessagesInFlight
from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.team import LiveParts, Team
from dolo_ros.robots.plants.floor_robots import RealRobots, record_wheels
from dolo_ros.robots.plants.wheels import STOP, Command, Drive, Planar, Wheels
from dolo_ros.robots.poses.pose import Pose
from dolo_ros.robots.poses.tracker import Fix, Tracker
from testbed.schedules import ram

POSES_PER_ROUND = 3


@dataclass
class Outcome:
    least_distance: float = math.inf
    holds: dict = field(default_factory=dict)  # by robot: the first round, and the reason
    blind: float = 0.0  # how far robot 0 drove after its pose froze
    misses: list = field(default_factory=list)  # at the end, to each goal


class Commanded(RealRobots):
    def step(self, now):
        self.moves = now.command


def drive(
    overrides,
    promptness=0.0,
    slip=0.0,
    jitter=0.0,
    freeze_in=None,
    frozen_jitter=0.0,
    source="navigation",
    rams=False,
    scan=None,
):
    """A promptness of 0 is as sluggish as the scenario says, and one of 1 obeys at once."""
    scenario = load(source, {"robots.body": "hardware", "robots.pose": "mocap", **overrides}, under_ros=True)
    task, told, everyone, noise = (
        scenario.task,
        scenario.drive,
        np.arange(scenario.agents),
        random.Random(scenario.seed),
    )
    real = Drive(
        9, 9 * told.max_turn / told.max_speed, told.latency * (1 - promptness), told.max_accel / (1.001 - promptness), 0
    )
    bodies = [Wheels(real, start, 0.0) for start in scenario.starts]
    trackers = [Tracker(scenario.robots, told, task.body.step, checks=True) for _ in bodies]
    robots = Commanded(scenario.agents, steered=True)
    team = Team(scenario, everyone, live=LiveParts(robots))
    outcome = Outcome()
    frozen = None
    if rams:
        ram(team, task.body)
    post, rounds = (
        MessagesInFlight(scenario.graph, team.message_parts, scenario.link_model.max_delay),
        np.arange(1, scenario.rounds + 1),
    )
    post.schedule(rounds, scenario.link_model.delays(rounds, np.arange(len(scenario.graph))))

    def seen(pose, spread):
        shake = [noise.gauss(0, spread) for _ in range(3)]
        return Pose.on_floor(Planar(pose.at + complex(*shake[:2]), pose.yaw + 2 * shake[2]))

    for t in rounds.tolist():
        now = t * told.period
        if t == freeze_in:
            frozen, driven_before = bodies[0].pose, bodies[0].driven
        for body, tracker in zip(bodies, trackers):
            tracker.look_ahead(now)
            for time in np.linspace(now - told.period, now, POSES_PER_ROUND + 1)[1:].tolist():
                body.advance(time)
                pose = seen(frozen, frozen_jitter) if frozen and body is bodies[0] else seen(body.pose, jitter)
                tracker.add(Fix(pose, time, time))
            if t == 1:
                tracker.begin(Planar(), now)
        holds = [tracker.fault(now) for tracker in trackers]
        controllers = [tracker.controller for tracker in trackers]
        record = scenario.record_layout.blank(scenario.agents)
        record_wheels(record, controllers, [tracker.doubt(hold) for tracker, hold in zip(trackers, holds)])
        record["fault"] = holds
        if scan:
            record["scan"] = [scan(body.pose.at) for body in bodies]
        data = task.sense(np.array([t]), everyone)[0]
        task.locate(data, record["position"])
        post.send(t, slice(None), slice(None), team.play(t, data, record).parts)
        commands = robots.moves.commands(now, controllers)
        for row, (body, tracker, hold, command) in enumerate(zip(bodies, trackers, holds, commands)):
            tracker.controller.send(now, command := STOP if hold else command)
            body.command(now, Command(*(part * (1 - slip) for part in command)))
            if hold:
                outcome.holds.setdefault(row, (t, hold))
        team.collect(t, post.deliver(t, slice(None)))
        team.update(t)
        places = np.array([(body.pose.at.real, body.pose.at.imag) for body in bodies])
        outcome.least_distance = min(outcome.least_distance, least_distance(places))
    outcome.blind = bodies[0].driven - driven_before if frozen else 0.0
    outcome.misses = np.linalg.norm(places - task.goals, axis=1).tolist()
    return outcome
