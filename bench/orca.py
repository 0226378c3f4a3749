"""ORCA (van den Berg and colleagues, 2011, through pyrvo) on a scenario's own floor and lossy links.

Each robot runs its own ORCA on the last position and velocity that it heard from each of the others, carried forward to
now. It prefers the velocity along its shortest path, from the same planner as ours.
"""

import numpy as np
import pyrvo

from dolo_ros.engine.in_flight import MessagesInFlight
from dolo_ros.engine.scenario.scenario import Scenario
from dolo_ros.network.message import EVERY_ROW, STATE, MessagePart
from dolo_ros.robots.floor.lattice import MappedFloor
from dolo_ros.robots.plane import as_points, as_xy
from dolo_ros.ros.gazebo.boxes import boxes_of
from testbed.floors import Outcome

MARGIN = 1.05  # on its radius
HORIZON, WALL_HORIZON = 20, 5  # rounds
SIGHT = 4  # separations


def _view(scenario: Scenario) -> pyrvo.RVOSimulator:
    body, view = scenario.body, pyrvo.RVOSimulator()
    view.set_time_step(1)
    view.set_agent_defaults(SIGHT * body.separation, 10, HORIZON, WALL_HORIZON, MARGIN * body.separation / 2, body.step)
    for box in boxes_of(scenario.map, as_points(body.starts).tolist(), body.separation / 2) if scenario.map else ():
        corners = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2
        corners = complex(box.x, box.y) + (corners.real * box.length + 1j * corners.imag * box.width) * np.exp(
            1j * box.yaw
        )
        view.add_obstacle([tuple(corner) for corner in as_xy(corners).tolist()])
    view.process_obstacles()
    return view


class _Guide:
    def __init__(self, scenario: Scenario) -> None:
        self.floor, self.goals = scenario.body.floor, as_points(scenario.body.goals)
        if isinstance(floor := self.floor, MappedFloor):
            self.paths = [floor.whole.paths(floor.steps_from(floor.whole, goal)) for goal in self.goals]

    def aims(self, at: np.ndarray) -> np.ndarray:
        if not isinstance(floor := self.floor, MappedFloor):
            return self.goals
        aims, places = self.goals.copy(), floor.whole.places
        for robot, (paths, near) in enumerate(zip(self.paths, floor.places_near(at))):
            first = near[np.argmin(paths.cost[near] + np.abs(places[near] - at[robot]))]
            if len(path := paths.from_place(int(first), 3)) == 3:
                aims[robot] = places[path[1]]
        return aims


def orca(scenario: Scenario) -> Outcome:
    body, graph, guide, view = scenario.body, scenario.graph, _Guide(scenario), _view(scenario)
    rounds, robots, rng = np.arange(1, scenario.rounds + 1), scenario.agents, np.random.default_rng(scenario.seed)
    post = MessagesInFlight(graph, [MessagePart(STATE, 4)], scenario.link_model.max_delay)
    post.schedule(rounds, scenario.link_model.delays(rounds, np.arange(len(graph))))
    at, velocity, excused = as_points(body.starts), np.zeros(robots, dtype=complex), scenario.failures.for_good
    heard_at, heard_velocity = np.tile(at, (robots, 1)), np.zeros((robots, robots), dtype=complex)
    heard_in, seen = np.zeros((robots, robots)), [at]
    for t in rounds.tolist():
        post.send(t, EVERY_ROW, EVERY_ROW, {STATE: np.hstack([as_xy(at), as_xy(velocity)])})
        sent, read = post.deliver(t, EVERY_ROW)
        state = read(STATE, EVERY_ROW)
        fresh = sent > heard_in[graph.receiver, graph.sender]
        news = graph.receiver[fresh], graph.sender[fresh]
        heard_in[news], heard_at[news], heard_velocity[news] = (
            sent[fresh],
            as_points(state[fresh]),
            as_points(state[fresh, 2:]),
        )
        np.fill_diagonal(heard_in, t), np.fill_diagonal(heard_at, at), np.fill_diagonal(heard_velocity, velocity)
        moving = heard_velocity * (t - heard_in <= HORIZON)  # one that has long been silent is taken to stand
        guessed = heard_at + moving * (t - heard_in)
        way = guide.aims(at) - at
        # A little noise breaks symmetry, as in ORCA's own examples.
        wish = way * np.minimum(body.step / (np.abs(way) + 1e-12), 1) + as_points(
            rng.normal(0, body.step / 50, (robots, 2))
        )
        velocity = np.zeros(robots, dtype=complex)
        for robot in np.flatnonzero(~scenario.failures.down(t)).tolist():
            view.clear_agents()
            apart = np.abs(guessed[robot] - at[robot])
            for other in np.argsort(apart)[: np.count_nonzero(apart < SIGHT * body.separation)]:
                added = view.add_agent((guessed[robot, other].real, guessed[robot, other].imag))
                view.set_agent_velocity(added, (moving[robot, other].real, moving[robot, other].imag))
            view.set_agent_pref_velocity(0, (wish[robot].real, wish[robot].imag))
            view.do_step()
            velocity[robot] = complex(*view.get_agent_velocity(0).to_tuple())
        seen.append(at := at + velocity)
        if (there := excused | (np.abs(at - guide.goals) <= body.tolerance)).all():
            return Outcome(as_xy(np.array(seen)), there, t)
    return Outcome(as_xy(np.array(seen)), there, None)
