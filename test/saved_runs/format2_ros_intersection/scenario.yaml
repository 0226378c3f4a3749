version: 1
seed: 0
rounds: 40
rate: 20.0
names: null
namespace: ''
task:
  name: intersection
  agents: 3
  dt: 0.01
  horizon: 5
  speed: 13.88888888888889
  distance: 40.0
  separation: 8.0
  jerk_limit: 10.0
  safety: true
law:
  name: admm
  feedback: gradient
  probe: 0.1
  probe_decay: 1.0
  stiffness: 1.0
  patience: 1000
  inner_steps: 6
graph:
  name: complete
network:
  loss: 0.3
  delay: [0, 5]
  bursts: null
  outages: []
  every: 1
  trace: null
failures: []
robots:
  body: none
  pose: odometry
  pose_topic: odom
  world_frame: null
  base_frame: null
  offsets: null
  camera: null
  scan: false
  command: twist_stamped
  max_speed: 0.22
  max_turn: 2.0
  latency: null
  max_accel: null
  pose_timeout: 0.5
  pose_tolerance: null
  radius: 0.1
  patrol: [0.0, 0.0]
record:
  every: 1
  regret: none
