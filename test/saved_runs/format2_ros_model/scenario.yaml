version: 1
seed: 0
rounds: 25
rate: 10.0
names: null
namespace: ''
task:
  name: model
  model: inputs/chargers.py:charger
  agents: null
  inputs:
    hurry:
      each: [1.0, 1.5, 2.0, 2.5, 3.0, 5.0]
    most:
      each: [11, 11, 22, 7, 22, 11]
    price:
      file: inputs/prices.csv
  starts: null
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
  name: ring
  reach: 1
  directed: false
network:
  loss: 0.4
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
