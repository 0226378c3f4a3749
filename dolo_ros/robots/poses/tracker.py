"""Where one real robot is: its poses, brought into the shared frame, and believed only as far as they deserve."""

from collections import deque
from typing import NamedTuple

from dolo_ros.robots.plants.wheel_controller import WheelController
from dolo_ros.robots.plants.wheels import Drive, Planar
from dolo_ros.robots.poses.faults import Fault
from dolo_ros.robots.poses.pose import Pose, PoseHistory
from dolo_ros.robots.poses.pose_check import PoseCheck, apart
from dolo_ros.robots.settings import RobotSettings

STRIKES = 3  # fewer bad poses than this are outliers, which are only left out
STRIKE_SECONDS = 1.0  # within which they count together
AT_ZERO = 1 / 4  # of the tolerance: odometry that is this near to its origin counts as being there
RESET_FALL = 10  # odometry that comes this many times nearer to its origin at once may have restarted


class Fix(NamedTuple):
    """A pose as its source gave it."""

    pose: Pose
    stamp: float  # by the source's clock
    arrived: float  # by ours
    lateness: float = 0.0
    number: int = 0  # its publisher's count of messages, where the middleware tells it


class Tracker:
    """Until `begin`, the robot may be carried about, so every pose is believed."""

    def __init__(self, settings: RobotSettings, drive: Drive, step: float, checks: bool) -> None:
        self.settings = settings
        self.drive = drive
        self.step = step
        self.checks = checks
        self.frame = Planar()  # of the source, in the shared one
        self.history = PoseHistory()  # in the source's frame
        self.newest: Fix | None = None
        self.fix: Fix | None = None  # the newest that was believed
        self.controller: WheelController | None = None
        self._strikes: deque[tuple[float, Fault]] = deque(maxlen=STRIKES)
        self._doubt: Fault = Fault.NONE  # about the newest pose
        self._trusted_until = 0.0

    def begin(self, frame: Planar, now: float) -> None:
        assert self.fix, "a robot does not start before it is located"
        self.frame = frame
        pose = frame.then(self.fix.pose.planar)
        self.controller = WheelController(self.drive, self.step, pose, min(_taken(self.fix), now))
        self._check = PoseCheck(self.controller, self.settings.tolerance)

    def first_frame(self, agent: int, start: Planar) -> Planar:
        """For a robot that has not run before."""
        assert self.fix
        return self.settings.odometry_frame(agent, start.frame_that_shows(self.fix.pose.planar))

    def resume(self, frame: Planar, last_seen: complex, now: float) -> None:
        """Begin again in a known frame. Odometry that is back at zero has restarted along with the agent."""
        assert self.fix
        tolerance = self.settings.tolerance
        reads_zero = apart(self.fix.pose.planar, Planar()) < tolerance * AT_ZERO
        was_elsewhere = abs(last_seen - frame.at) > tolerance
        if reads_zero and was_elsewhere:
            self.fix = self.fix._replace(pose=Pose.on_floor(frame.to(Planar(last_seen))))
            self._strikes.extend([(now, Fault.RESET)] * STRIKES)
        self.begin(frame, now)

    def trust(self, now: float) -> None:
        """Believe the next poses, wherever they are."""
        self._trusted_until = now + self.settings.pose_timeout

    def reset_clock(self, now: float) -> None:
        if self.controller:
            self.begin(self.frame, now)
            self.trust(now)

    @property
    def pose(self) -> Pose:
        assert self.fix
        return self.in_shared_frame(self.fix.pose)

    def in_shared_frame(self, pose: Pose) -> Pose:
        return Pose.on_floor(self.frame).then(pose)

    def look_ahead(self, now: float) -> None:
        """Call in each round, before its poses are added."""
        if self.controller:
            self.controller.look_ahead(now)

    def doubt(self, fault: Fault) -> float:
        """How far off the believed pose may be. After false poses, even the last believed one may have been false."""
        return self._check.doubt if fault.is_lie else 0.0

    def add(self, fix: Fix) -> None:
        before = self.newest or fix
        self.newest = fix
        if fix is not before and 0 < fix.number <= before.number:  # one publisher's count only rises
            self._strikes.append((fix.arrived, Fault.TWO_DRIVERS))
        silence = max(fix.arrived - before.arrived, 0.0)
        self._doubt = self._judge(fix, self.controller, silence) if self.controller else Fault.NONE
        if self._doubt:
            self._strikes.append((fix.arrived, self._doubt))
        else:
            self.fix = fix
            self.history.add(fix.stamp, fix.pose)

    def _judge(self, fix: Fix, controller: WheelController, silence: float) -> Fault:
        controller.wheels.advance(_taken(fix))
        seen = fix.pose.planar
        if not self.checks or fix.arrived < self._trusted_until:
            controller.believe(self.frame.then(seen))
            return Fault.NONE
        if self._restarted(seen, controller):
            if apart(controller.pose, self.frame) > self.settings.tolerance:
                return Fault.RESET
            self.frame = controller.pose  # so near its start, the check could not tell, and the robot would go on askew
        # A link that carried no poses may have carried no commands either, and left the robot driving.
        cut_off = silence > self.settings.pose_timeout and controller.travel > 0
        return self._check.judge(self.frame.then(seen), silence, unreachable=silence if cut_off else 0.0)

    def _restarted(self, seen: Planar, controller: WheelController) -> bool:
        """Whether odometry fell to about zero, and not on the way along which the robot was told to go."""
        assert self.fix
        before = self.fix.pose.planar
        fall = apart(before, Planar())
        if self.settings.pose != "odometry" or fall < self.settings.tolerance * AT_ZERO:
            return False
        if apart(seen, Planar()) > fall / RESET_FALL:
            return False
        rest = before.then(controller.modelled.to(controller.modelled_rest))
        detour = apart(before, seen) + apart(seen, rest) - apart(before, rest)
        return detour > fall

    def fault(self, now: float) -> Fault:
        timeout = self.settings.pose_timeout
        if len(self._strikes) == STRIKES and abs(now - self._strikes[0][0]) < STRIKE_SECONDS:
            return max(reason for _, reason in self._strikes)
        if self.fix and abs(now - _taken(self.fix)) <= timeout:
            return Fault.NONE
        if self._doubt:
            return self._doubt
        if self.newest and self.newest.lateness > abs(now - self.newest.arrived):
            return Fault.LATE
        return Fault.SILENT

    def whose_start(self, own: int, starts: list[Planar]) -> int | None:
        """The other robot at whose start this one is seen, if any."""
        assert self.controller
        here = self.controller.pose.at
        miss, nearest = min((abs(start.at - here), robot) for robot, start in enumerate(starts))
        return nearest if nearest != own and miss < self.settings.tolerance else None

    def whose_pose(self, others: dict[int, tuple[Planar, complex]]) -> int | None:
        """The robot that a refused pose fits better than it fits this one, by each one's frame and last position."""
        assert self.newest and self.controller
        seen = self.newest.pose.planar
        own_miss = abs(self.frame.then(seen).at - self.controller.pose.at)
        may_have_rolled = self.drive.stopping_distance(self.drive.max_speed)
        limit = min(own_miss, self.settings.tolerance + may_have_rolled)
        for robot, (frame, position) in others.items():
            if abs(frame.then(seen).at - position) < limit:
                return robot
        return None


def _taken(fix: Fix) -> float:
    return fix.arrived - fix.lateness
