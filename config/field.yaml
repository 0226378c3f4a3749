# Twenty sensors on a grid estimate a correlated field from noisy readings.
version: 1
task: {name: field}
network: {loss: 0.3, delay: [0, 3]}
