# Fifty agents follow moving targets under five shared resource limits.
version: 1
task: {name: tracking}
graph: {name: ring}
network: {loss: 0.3, delay: [0, 3]}
