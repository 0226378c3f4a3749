# Five wheeled cameras patrol round two targets, and locate them from live bearing topics.
version: 1
rounds: 300
rate: 10
task: {name: localization, targets: 2, dimensions: 2}
graph: {name: ring}
network: {loss: 0.3, delay: [0, 3]}
robots: {body: kinematic, patrol: [0.2, 0.1]}
