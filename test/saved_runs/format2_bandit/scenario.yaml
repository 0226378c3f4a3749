version: 1
seed: 0
rounds: 20
rate: 20.0
names: null
namespace: ''
task:
  name: tracking
  agents: 4
  dimensions: 6
  rows: 5
  scarcity: 0.0
  moves: null
law:
  name: mirror_descent
  feedback: bandit
  probe: 0.1
  probe_decay: 1.0
  kappa: 0.5
  sigma: 10.0
  c: strongly_convex
  geometry: euclidean
  weights: metropolis
  prediction: false
  regulariser: explicit
graph:
  name: ring
  reach: 1
  directed: false
network:
  loss: 0.3
  delay: [0, 3]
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
