# Twelve related classifiers learn from one example each per round.
version: 1
task: {name: logistic, agents: 12}
graph: {name: erdos_renyi, probability: 0.3}
network: {loss: [0, 0.4], delay: [0, 3]}
