# Eight connected vehicles cross without a traffic light, at 100 Hz.
version: 1
task: {name: intersection}
network: {loss: 0.3, delay: [0, 5]}
