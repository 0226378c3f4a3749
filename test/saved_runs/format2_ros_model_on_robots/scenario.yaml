version: 1
seed: 0
rounds: 25
rate: 5.0
names: null
namespace: ''
map: inputs/map/warehouse.yaml
task:
  name: model
  model: inputs/chain.py:link
  agents: null
  inputs:
    base: [0.3, 2.6]
    reach: 2.0
    goal:
      file: inputs/route.csv
  starts:
  - [0.9, 2.6]
  - [1.6, 2.6]
  - [2.3, 2.6]
  - [3.0, 2.6]
  - [3.7, 2.6]
  step: 0.02
  separation: 0.35
  tolerance: 0.1
  safety: true
law:
  name: admm
  feedback: gradient
  probe: 0.1
  probe_decay: 1.0
  stiffness: 1.0
  patience: 50
  inner_steps: 15
graph:
  name: line
network:
  loss: 0.4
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
  latency: 0.15
  max_accel: null
  pose_timeout: 0.5
  pose_tolerance: null
  radius: 0.1
  patrol: [0.0, 0.0]
record:
  every: 1
  regret: none
