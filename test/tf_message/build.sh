#!/usr/bin/env bash
# Usage: build.sh VENV
# Builds tf's one message into an environment of ROS wheels. There is no wheel of it, but there are of the generators.
set -euo pipefail

venv=$(realpath "$1")
python=$venv/bin/python
has_it() { "$python" -c 'from tf2_msgs.msg import TFMessage; TFMessage.__class__.__import_type_support__()' 2>/dev/null; }
skip() { echo "tf2_msgs is not built, so the tests marked tf cannot run: $1" >&2; exit 0; }

has_it && exit 0
for program in cmake g++ ninja; do
  command -v $program >/dev/null || skip "$program is not on the PATH"
done

generators=(ament-cmake ament-package rosidl-default-generators rosidl-core-generators
  ament-cmake-include-directories ament-cmake-export-include-directories)
if "$python" -m pip show --quiet ros-jazzy-rclpy 2>/dev/null; then
  generators+=(ament-cmake-ros python-cmake-module ament-cmake-{gmock,gtest,pytest})
  wheels=("${generators[@]/#/ros-jazzy-}" empy==3.3.4)
elif "$python" -m pip show --quiet ros-rclpy 2>/dev/null; then
  wheels=("${generators[@]/#/ros-}" ros-ament-cmake-ros-core)
else
  skip 'install ros-$ROS_DISTRO-tf2-msgs'
fi
echo "Building tf2_msgs into $1"
"$python" -m pip install --quiet catkin_pkg "${wheels[@]}"

# The wheels name the Python headers of the machine that built them.
sed -i -E 's#"/opt/[^"]*python[^"]*"#""#' "$venv"/share/*/cmake/*generator_pyExport.cmake

build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT
export PATH=$venv/bin:$PATH
{
  cmake -S "$(dirname "$0")" -B "$build" -G Ninja -DBUILD_TESTING=OFF \
    -DCMAKE_PREFIX_PATH="$venv" -DCMAKE_INSTALL_PREFIX="$venv" -DPython3_EXECUTABLE="$python" &&
    cmake --build "$build" --target install
} >"$build/log" 2>&1 || { cat "$build/log" >&2; exit 1; }
has_it || { echo "tf2_msgs was built, but cannot be imported" >&2; exit 1; }
