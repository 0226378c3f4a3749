# Five robots carry a wedge round a corner. Only the first knows the route.
version: 1
task: {name: formation}
network: {loss: 0.3, delay: [0, 3]}
