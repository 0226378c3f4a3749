#!/usr/bin/env bash
# Installs Gazebo Harmonic from conda-forge in a folder of its own, and builds the tests' link there.
# Needs micromamba. Run it again to resume, or after changing the link.
#
#   DOLO_HARMONIC_ROOT  the folder (default: dolo_ros/gazebo-harmonic in the user's cache)
set -euo pipefail

root=$(realpath -m "${DOLO_HARMONIC_ROOT:-${XDG_CACHE_HOME:-$HOME/.cache}/dolo_ros/gazebo-harmonic}")
link_source=$(dirname "$(realpath "$0")")/harmonic_link.cc
link=$root/bin/harmonic_link-$(sha256sum "$link_source" | cut -c1-16)

if [[ ! -f $link ]]; then
  if ! command -v micromamba >/dev/null; then
    echo "install_harmonic.sh: needs micromamba, from https://mamba.readthedocs.io" >&2
    exit 1
  fi
  [[ -d $root/conda-meta ]] && action=install || action=create
  micromamba "$action" --yes --prefix "$root" --override-channels --channel conda-forge \
    gz-sim8 yaml-cpp cxx-compiler pkg-config

  echo "Building the link"
  micromamba run --prefix "$root" sh -c \
    'g++ "$0" -O1 -Wall -o "$1" $(pkg-config --cflags --libs gz-transport13 yaml-cpp)' "$link_source" "$link.partial"
  mv "$link.partial" "$link"
fi
echo "Gazebo Harmonic is ready in $root"
