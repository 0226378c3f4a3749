"""What the tests and the benchmarks share: stand-in robots, seeded instances, and answers to compare with."""
