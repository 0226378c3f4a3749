# Inoue, Hayashi and Takai, 5: a thousand generators meet demand over delayed one-way links.
version: 1
rounds: 1000  # the paper's text gives no T
task:
  name: dispatch
  agents: 1000
  demand: 65  # the paper's 290 is beyond a generator's 80
  swing: 0
  redraw: true
law:
  name: push_sum
  as_printed: true
  step: 1
  damping: 1
  damping_decay: 0.2
  feedback: bandit
  probe: 0.1
  probe_decay: 1
graph: {name: erdos_renyi, probability: 0.01, directed: true}  # the paper does not describe its graph
network: {delay: [0, 10]}
record: {regret: dynamic, every: 10}
