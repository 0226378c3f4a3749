version: 1
seed: 0
rounds: 110
rate: 5.0
names: null
namespace: ''
task:
  name: navigation
  agents: 3
  starts: null
  step: 0.02
  separation: 0.35
  tolerance: 0.1
  safety: true
  radius: 1.0
  goals: null
  journeys: null
  alpha: 0.2
  beta: 1.0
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
  latency: 0.15
  max_accel: null
  pose_timeout: 0.5
  pose_tolerance: null
  radius: 0.1
  patrol: [0.0, 0.0]
record:
  every: 1
  regret: none
