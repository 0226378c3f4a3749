# Four robots keep a radio chain from a base to a scout, which explores a warehouse.
version: 1
rounds: 800
map: ../maps/warehouse.yaml
task:
  name: model
  model: chain.py:link
  starts: [[0.9, 2.6], [1.6, 2.6], [2.3, 2.6], [3.0, 2.6], [3.7, 2.6]]
  inputs:
    base: [0.3, 2.6]
    reach: 2.0
    goal: {file: route.csv}
graph: {name: line}
network: {loss: 0.4, delay: [0, 3]}
robots: {body: kinematic, latency: 0.15}
