# Eight robots cross a warehouse, and one of them dies on the way. The others drive round it.
version: 1
rounds: 1200
map: maps/warehouse.yaml
task:
  name: navigation
  starts: [[0.7, 1.0], [0.7, 2.6], [0.7, 4.4], [0.7, 6.0], [9.2, 1.4], [9.3, 2.8], [9.3, 4.2], [9.2, 5.6]]
  goals: [[9.2, 5.6], [9.3, 4.2], [9.3, 2.8], [9.2, 1.4], [0.7, 6.0], [2.1, 4.4], [2.1, 2.6], [0.7, 1.0]]
  separation: 0.4
network: {loss: 0.3, delay: [0, 3]}
failures: [{agent: 1, round: 280}]
robots: {body: kinematic, latency: 0.15}
