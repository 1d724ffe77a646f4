"""One package for pip and colcon. The metadata is here because colcon reads no pyproject.toml."""

import re
import shutil
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

SOURCES = {"speedcast": "src/speedcast", "speedcast_training": "training/speedcast_training"}
BUNDLED = ("models", "config/vehicles", "config/presets")

REQUIRED = [
    "backports.zstd; python_version < '3.14'",
    "click>=8.1",
    "jinja2>=3.1",
    "joblib>=1.4",
    "lz4",
    "numba>=0.59",
    "numpy>=1.26",
    "onnxruntime>=1.17",
    "plotly>=6",
    "pydantic>=2.7",
    "rich>=13",
    "rosbags>=0.11",
    "ruamel.yaml>=0.18",
    "scipy>=1.11",
    "threadpoolctl>=3",
]
CAN = ["cantools>=39", "python-can>=4.4"]
FORMATS = ["asammdf", "h5py", "pyarrow", "python-calamine"]
CLUSTER = ["distributed"]
TRAIN = [
    "GPy",
    "hmmlearn",
    "matplotlib",
    "onnx",
    "pandas",
    "scikit-learn",
    "statsmodels",
    "torch>=2.5",
]
# Community-built wheels, for Linux machines without a ROS installation.
MESSAGES = ("diagnostic", "geometry", "nav", "rosgraph", "sensor", "std", "trajectory")
ROS = ["rclpy", "rmw-fastrtps-cpp", *(f"{name}-msgs" for name in MESSAGES)]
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
    entry_points={"console_scripts": ["speedcast = speedcast.cli.main:main"]},
    cmdclass={"build_py": BuildWithBundle},
    zip_safe=False,
)
