# Yi, Li, Xie and Johansson, V: fifty agents track targets under five shared limits.
version: 1
rounds: 1000
task: {name: tracking, agents: 50, dimensions: 6, rows: 5, scarcity: 0}
law:
  name: mirror_descent
  sigma: 10
  kappa: 0.5  # the paper names no default
  c: strongly_convex
  geometry: euclidean
  weights: uniform
  prediction: false
  regulariser: explicit
  feedback: gradient
graph: {name: redrawn, probability: 0.2, backbone: line}
record: {regret: dynamic, every: 10}
