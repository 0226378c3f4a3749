version: 1
seed: 0
rounds: 40
rate: 20.0
names: null
namespace: ''
task:
  name: localization
  sightings: inputs/sightings.csv
  truth: null
  angles: auto
  window: 1.0
  radius: 0.0
  memory: true
  forgetting: 0.0
  robust: true
  agents: null
  targets: 1
  dimensions: 3
  noise: 0.03
  lag: 0
law:
  name: saddle_point
  feedback: gradient
  probe: 0.1
  probe_decay: 1.0
  step: 0.15
  damping: 1.0
  tighten: 0.0
  doubling: false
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
