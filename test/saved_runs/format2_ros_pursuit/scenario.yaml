version: 1
seed: 0
rounds: 25
rate: 10.0
names: null
namespace: ''
task:
  name: pursuit
  agents: 2
  starts: null
  distance: 1.0
  target: null
  speed: 0.1
  noise: 0.03
  step: 0.02
  separation: 0.35
  tolerance: 0.3
law:
  name: relay
  feedback: gradient
  probe: 0.1
  probe_decay: 1.0
  horizon: 32
  relayed: 16
graph:
  name: complete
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
