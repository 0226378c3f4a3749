version: 1
seed: 0
rounds: 25
rate: 10.0
names: null
namespace: ''
task:
  name: follow
  agents: 3
  base: [0.0, 0.0]
  leash: 0.5
  roam: 0.9
  period: 600.0
  live: true
  step: 0.02
  separation: 1.8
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
  name: complete
network:
  loss: 0.3
  delay: [0, 3]
  bursts: null
  outages: []
  every: 1
  trace: null
robots:
  body: kinematic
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
