version: 1
seed: 0
rounds: 80
rate: 20.0
names: null
namespace: ''
task:
  name: quadratic
  file: inputs/linear.npz
law:
  name: admm
  feedback: gradient
  probe: 0.1
  probe_decay: 1.0
  stiffness: 1.0
  patience: 10
  inner_steps: 15
graph:
  name: ring
  reach: 1
  directed: false
network:
  loss: 0.3
  delay: [0, 3]
  bursts: null
  outages:
  - rounds: [20, 50]
    agents: [1]
  every: 1
  trace: null
robots:
  body: none
  pose: odometry
  offsets: null
  command: twist_stamped
  max_speed: 0.22
  max_turn: 2.0
  pose_timeout: 0.5
  radius: 0.1
  patrol: [0.0, 0.0]
record:
  every: 1
  regret: both
