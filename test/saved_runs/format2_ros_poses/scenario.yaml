version: 1
seed: 0
rounds: 25
rate: 10.0
names: null
namespace: ''
task:
  name: self_localization
  start_noise: 0.1
  wheel_noise: 0.05
  turn_noise: 0.1
  range_noise: 0.05
  bearing_noise: 0.03
  recording: null
  begin: null
  window: 0.1
  starts: null
  anchored: [0]
  landmarks:
    north_east: [3.0, 3.0]
    north_west: [-3.0, 3.0]
    south_west: [-3.0, -3.0]
    south_east: [3.0, -3.0]
  agents: 3
  sight: 4.0
law:
  name: relay
  feedback: gradient
  probe: 0.1
  probe_decay: 1.0
  horizon: 32
  relayed: 16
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
  body: kinematic
  pose: odometry
  pose_topic: odom
  world_frame: null
  base_frame: null
  offsets: starts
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
  patrol: [0.15, 0.15]
record:
  every: 1
  regret: none
