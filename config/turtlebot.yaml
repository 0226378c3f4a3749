# Two TurtleBots, 1.5 m apart and facing each other, swap places. Needs the robots; see docs/hardware.md.
version: 1
rounds: 400
rate: 10
names: [tb1, tb2]
task:
  name: navigation
  starts: [[0, 0], [1.5, 0]]
  goals: [[1.5, 0], [0, 0]]
  step: 0.015        # 0.15 m/s at this rate
  separation: 0.5    # a TurtleBot 4 is 0.34 m across; the rest is for odometry drift
robots:
  body: hardware
  offsets: starts    # each robot stands at its start, facing its goal, when the run begins
  command: twist_stamped
  max_speed: 0.15
  max_turn: 1.5
  latency: 0.15      # seconds from a command to the wheels
  max_accel: 0.5
