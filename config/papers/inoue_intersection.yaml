# Inoue, Hayashi and Takai, 5: eight vehicles cross an intersection, with no safety filter.
version: 1
rounds: 3000
task:
  name: intersection
  agents: 8
  dt: 0.01
  speed: 13.8889  # 50 km/h
  # The paper gives no horizon, distance or separation.
  horizon: 5
  distance: 150
  separation: 8
  safety: false
  jerk_limit: null
law:
  name: push_sum
  as_printed: true
  step: 1
  damping: 1
  damping_decay: 0.2
  feedback: bandit
  probe: 0.1
  probe_decay: 1
graph: {name: ring, reach: 2, directed: true}  # the paper does not describe its graph
network: {delay: [0, 5]}
record: {regret: dynamic, every: 10}
