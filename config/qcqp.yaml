# Drifting quadratic costs, with a quadratic constraint on every edge.
version: 1
task: {name: qcqp, agents: 12}
graph: {name: erdos_renyi, probability: 0.3}
network: {loss: [0, 0.4], delay: [0, 3]}
