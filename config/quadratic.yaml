# Your own problem: this one has six agents and drifting costs. Try --set task.file=yours.npz.
version: 1
task: {name: quadratic, file: quadratic.npz}
graph: {name: ring}
network: {loss: 0.3, delay: [0, 3]}
