# Eight robots swap sides of a circle without touching.
version: 1
task: {name: navigation}
network: {loss: 0.3, delay: [0, 5]}
