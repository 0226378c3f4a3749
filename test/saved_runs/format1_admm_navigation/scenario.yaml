version: 1
seed: 0
rounds: 50
rate: 10.0
names: null
namespace: ''
task:
  name: navigation
  agents: 3
  radius: 0.5
  starts: null
  goals: null
  step: 0.02
  separation: 0.35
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
  loss: 0.3
  delay: [0, 5]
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
