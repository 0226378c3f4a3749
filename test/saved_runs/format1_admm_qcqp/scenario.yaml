version: 1
seed: 0
rounds: 30
rate: 20.0
names: null
namespace: ''
task:
  name: qcqp
  agents: 4
  dimensions: 3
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
  loss: [0.0, 0.4]
  delay: [0, 3]
  bursts: null
  outages: []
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
