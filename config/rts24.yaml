# The 32 generators of the IEEE RTS-24 grid meet a demand of 2,850 MW at least cost.
# Their costs and limits are from the IEEE PES Power Grid Library (pglib-opf v23.07, CC BY 4.0).
version: 1
rounds: 1500
task: {name: quadratic, file: rts24.npz}
graph: {name: regular, degree: 4}
network: {loss: 0.4, delay: [0, 3]}
