version: 1
seed: 0
rounds: 12
rate: 10.0
names: null
namespace: ''
task:
  name: localization
  sightings: null
  truth: null
  angles: auto
  window: 1.0
  radius: 0.0
  memory: true
  forgetting: 0.0
  robust: true
  agents: 3
  targets: 2
  dimensions: 2
  noise: 0.03
  lag: 0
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
  patrol: [0.2, 0.1]
record:
  every: 1
  regret: both
