version: 1
seed: 0
rounds: 25
rate: 20.0
names: null
namespace: ''
task:
  name: localization
  sightings: null
  topics: {}
  truth: null
  moving: true
  angles: auto
  window: 1.0
  radius: 0.0
  memory: true
  forgetting: 0.0
  robust: true
  agents: 3
  targets: 1
  dimensions: 3
  noise: 0.03
  speed: 0.5
  lap: 600.0
  lag: 0
law:
  name: relay
  feedback: gradient
  probe: 0.1
  probe_decay: 1.0
  horizon: 32
  relayed: 16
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
