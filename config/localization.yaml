# Five cameras circle a target in 3-D and agree on where it is.
version: 1
task: {name: localization}
graph: {name: ring}
network: {loss: 0.3, delay: [0, 3]}
