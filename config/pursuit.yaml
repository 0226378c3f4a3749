# Four robots surround and follow a moving target that they know only by their own bearings.
task: pursuit
network: {loss: 0.3, delay: [0, 3]}
robots: {body: kinematic}
