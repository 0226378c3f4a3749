version: 1
seed: 0
rounds: 25
rate: 10.0
names: null
namespace: ''
task:
  name: localization
  sightings: null
  topics: {}
  truth: null
  moving: false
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
  speed: 0.5
  lap: 600.0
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
  latency: null
  max_accel: null
  pose_timeout: 0.5
  pose_tolerance: null
  radius: 0.1
  patrol: [0.2, 0.1]
record:
  every: 1
  regret: none
