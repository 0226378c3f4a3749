import argparse
import importlib
import os

SECTIONS = [
    "simulator",
    "scaling",
    "node",
    "messages",
    "fleets",
    "waits",
    "accuracy",
    "problems",
    "models",
    "gallery",
    "grids",
    "estimation",
    "which_law",
    "safety",
    "arrival",
    "behaviours",
    "schedules",
    "motion_cost",
    "faults",
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description="Each ratio is measured within one run.")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; by default all")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()!r}")
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
    for name in chosen:
        module = importlib.import_module(f"bench.{name}")
        print(f"\n## {module.__doc__}\n", flush=True)
        module.main()


if __name__ == "__main__":
    main()
