version: 1
seed: 0
rounds: 60
rate: 10.0
names: [tb1, tb2]
namespace: ''
task:
  name: navigation
  agents: 2
  radius: null
  starts:
  - [0.0, 0.0]
  - [1.5, 0.0]
  goals:
  - [1.5, 0.0]
  - [0.0, 0.0]
  step: 0.015
  separation: 0.5
  tolerance: 0.1
  alpha: 0.2
  beta: 1.0
  safety: true
law:
  name: admm
  feedback: gradient
  probe: 0.1
  probe_decay: 1.0
  stiffness: 0.1
  patience: 50
  inner_steps: 15
graph:
  name: complete
network:
  loss: 0.2
  delay: 0
  bursts: null
  outages: []
  every: 1
  trace: null
robots:
  body: kinematic
  pose: odometry
  offsets: starts
  command: twist_stamped
  max_speed: 0.15
  max_turn: 1.5
  pose_timeout: 0.5
  radius: 0.1
  patrol: [0.0, 0.0]
record:
  every: 1
  regret: both
