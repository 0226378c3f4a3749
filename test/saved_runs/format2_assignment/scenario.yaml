version: 1
seed: 0
rounds: 30
rate: 10.0
names: null
namespace: ''
map: inputs/map/warehouse.yaml
task:
  name: assignment
  agents: null
  starts:
  - [7.7, 1.0]
  - [7.7, 2.6]
  - [7.7, 4.4]
  - [7.7, 6.0]
  - [9.3, 2.8]
  - [9.3, 4.2]
  step: 0.02
  separation: 0.35
  tolerance: 0.1
  safety: true
  radius: null
  goals:
  - [4.9, 0.7]
  - [4.9, 2.6]
  - [2.1, 2.6]
  - [4.9, 4.4]
  - [4.9, 6.3]
  journeys: null
law:
  name: admm
  feedback: gradient
  probe: 0.1
  probe_decay: 1.0
  stiffness: 1.0
  patience: 50
  inner_steps: 15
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
