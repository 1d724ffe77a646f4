"""One package for pip and colcon. The metadata is here because colcon reads no pyproject.toml."""

import re
import shutil
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

SOURCES = {"speedcast": "src/speedcast", "speedcast_training": "training/speedcast_training"}
BUNDLED = ("models", "config/vehicles", "config/presets")

# scripts/test-oldest installs exactly these lower bounds.
REQUIRED = [
    "backports.zstd>=1.0; python_version < '3.14'",
    "click>=8.1",
    # Numba imports coverage if it finds one, and fails on the old one that colcon brings.
    "coverage>=7.6.1",
    "gpxpy>=1.6",
    "jinja2>=3.1",
    "joblib>=1.4",
    "lz4>=4.0",
    "numba>=0.59",
    "numpy>=1.26",
    "onnxruntime>=1.17",
    "plotly>=6",
    "pydantic>=2.7",
    "pynmea2>=1.19",
    "rich>=13",
    "rosbags>=0.11.6",
    "ruamel.yaml>=0.18.5",
    "scipy>=1.11.1",
    "threadpoolctl>=3.1",
]
CAN = ["cantools>=40.2.4", "python-can>=4.4"]
FORMATS = ["asammdf>=7.4.5", "h5py>=3.10", "pyarrow>=15", "python-calamine>=0.3.1"]
CLUSTER = ["distributed>=2024.8"]
TRAIN = [
    "GPy>=1.13.2",
    "hmmlearn>=0.3.2",
    "matplotlib>=3.8",
    "onnx>=1.16",
    "pandas>=2.2",
    "scikit-learn>=1.4",
    "statsmodels>=0.14.1",
    "torch>=2.5",
]
# Community-built wheels, for Linux machines without a ROS installation.
MESSAGES = "diagnostic geometry nav rosgraph sensor std trajectory visualization"
ROS = ["rclpy", "rmw-fastrtps-cpp", *(f"{name}-msgs" for name in MESSAGES.split())]
TEST = ["hypothesis", "mcap", "openpyxl", "psutil", "pytest>=8", "pytest-xdist"]
PEERS = ["gmr", "libsumo"]
# A new release of a checker brings new findings, so these move only when we move them.
CHECKERS = ["import-linter~=2.17", "mypy~=2.4.1", "ruff~=0.17.7"]
BUILDERS = ["build", "colcon-core", "colcon-ros"]
# Pinned here only, so that `train` leaves a user's own build, such as a Jetson's, in place.
DEVELOPMENT = ["torch==2.13.0", *PEERS, *CHECKERS, *BUILDERS, "playwright"]


class BuildWithBundle(build_py):
    """Copies data into the package. Mapping it in `package_dir` would break --symlink-install."""

    def run(self):
        super().run()
        for folder in BUNDLED:
            target = Path(self.build_lib, "speedcast/bundled", Path(folder).name)
            shutil.rmtree(target, ignore_errors=True)
            shutil.copytree(folder, target)


def files(pattern):
    return sorted(str(path) for path in Path().glob(pattern))


setup(
    name="speedcast",
    version=re.search(r'__version__ = "(.*)"', Path("src/speedcast/__init__.py").read_text())[1],
    description="Forecasts a car's speed 1 to 10 s ahead, live in ROS 2 or on recordings",
    author="The speedcast authors",
    license="MIT",
    python_requires=">=3.10",
    packages=[*find_packages("src"), *find_packages("training")],
    package_dir=SOURCES,
    package_data={
        **{package: ["py.typed"] for package in SOURCES},
        "speedcast.report": ["assets/*"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/speedcast"]),
        ("share/speedcast", ["package.xml"]),
        ("share/speedcast/launch", files("launch/*.*")),
        ("share/speedcast/config", files("config/*.yaml")),
        ("share/speedcast/config/vehicles", files("config/vehicles/*.yaml")),
    ],
    install_requires=REQUIRED,
    extras_require={
        "ros": [f"ros-{name}" for name in ROS],
        "ros-jazzy": [f"ros-jazzy-{name}" for name in ROS],
        "can": CAN,
        "formats": FORMATS,
        "train": TRAIN,
        "cluster": CLUSTER,
        "test": TEST,
        "dev": [*CAN, *FORMATS, *TRAIN, *CLUSTER, *TEST, *DEVELOPMENT],
    },
    entry_points={"console_scripts": ["speedcast = speedcast.__main__:main"]},
    cmdclass={"build_py": BuildWithBundle},
    zip_safe=False,
)
