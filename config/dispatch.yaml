# Twenty generators meet a drifting demand at least cost.
version: 1
task: {name: dispatch}
network: {loss: 0.3, delay: [0, 3]}
