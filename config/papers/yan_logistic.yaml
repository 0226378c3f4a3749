# Yan and Cao, IV-B: logistic regression over links that fail.
version: 1
rounds: 2500  # the paper gives no T
task: {name: logistic, agents: 30, dimensions: 3, random_start: true, halved: false}
law:
  name: saddle_point
  step: 0.02  # 1 / sqrt(T)
  damping: 1
  tighten: 0
  doubling: false
  feedback: gradient
  probe: 0.0004  # 1 / T
  probe_decay: 0
graph: {name: erdos_renyi, probability: 0.2}
network: {loss: [0, 0.4]}
record: {regret: static, every: 10}
