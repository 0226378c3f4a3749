from pathlib import Path

from setuptools import find_packages, setup

NAME = "dolo_ros"
ROS_WHEELS = [
    "std-msgs",
    "geometry-msgs",
    "sensor-msgs",
    "nav-msgs",
    "visualization-msgs",
    "diagnostic-msgs",
    "rosgraph-msgs",
]


def shared(folder):
    return f"share/{NAME}/{folder}", sorted(str(path) for path in Path(folder).iterdir() if path.is_file())


setup(
    name=NAME,
    version="0.1.0",
    description="Decentralized online optimization for robot fleets, on ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "*.html", "*.css", "*.js", "*.jinja"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        shared("launch"),
        shared("config"),
        shared("config/gallery"),
        shared("config/maps"),
        shared("config/papers"),
    ],
    install_requires=[  # as old as Ubuntu 22.04's, which Humble uses
        "numpy>=1.21",
        "scipy>=1.8",
        "networkx>=2.4",
        "PyYAML>=5.4",
        "charset-normalizer>=3",
        "psutil>=5.9",
        "tqdm>=4.57",
        "Jinja2>=3.0",
        "matplotlib>=3.5",
        "Pillow>=9.2",  # 22.04 has 9.0, which reads only some kinds of PGM
        "cvxpy>=1.4",
        "clarabel>=0.6",
        "dask[distributed]>=2023.12",
        "mcap>=1.3",
        "zstandard>=0.19",
        "rosbags>=0.10",
    ],
    extras_require={
        "ros": ["ros-rclpy[fastrtps]", *(f"ros-{name}" for name in ROS_WHEELS)],
        "jazzy": ["ros-jazzy-rclpy[fastrtps]", *(f"ros-jazzy-{name}" for name in ROS_WHEELS)],
        "test": [
            "pytest",
            "pytest-timeout",
            "pytest-xdist",
            "hypothesis",
            "pandas",
            "rosbags>=0.11.9",  # the tests also write bags with it
            "ruff",
            "mypy",
            "types-PyYAML",
            "import-linter<3",
        ],
        "bench": ["tvopt", "pyrvo"],
    },
    entry_points={"console_scripts": ["dolo = dolo_ros.cli:main"]},
)
