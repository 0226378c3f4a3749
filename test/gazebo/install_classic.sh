#!/usr/bin/env bash
# Installs Gazebo Classic 11 in a Debian 11 folder of its own, and builds the tests' plugin there.
# Needs root and apt. Run it again to resume, or after changing the plugin.
#
#   DOLO_GAZEBO_ROOT    the folder (default: dolo_ros/gazebo-classic in the user's cache)
#   DOLO_DEBIAN_MIRROR  the mirror (default: the host's Debian mirror, or else debootstrap's own)
set -euo pipefail

root=$(realpath -m "${DOLO_GAZEBO_ROOT:-${XDG_CACHE_HOME:-$HOME/.cache}/dolo_ros/gazebo-classic}")
plugin_source=$(dirname "$(realpath "$0")")/classic_plugin.cc
# Named by its source, so that a stale build is never loaded and checkouts can share the folder.
plugin=/opt/classic_plugin-$(sha256sum "$plugin_source" | cut -c1-16).so
# The gazebo package brings `gz sdf`, the validator.
packages=(gazebo libgazebo-dev sdformat-sdf g++ pkg-config iproute2)
keyring=/usr/share/keyrings/debian-archive-keyring.gpg
export DEBIAN_FRONTEND=noninteractive LC_ALL=C

fail() {
  echo "install_classic.sh: $1" >&2
  exit 1
}

# Mounts made in a private namespace vanish with it, even after a kill.
inside() {
  unshare --mount --mount-proc="$root/proc" chroot "$root" env TMPDIR=/tmp "$@"
}

host_mirror() {
  apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | awk '/^https?:/ && !found++'
}

bootstrap() {
  command -v apt-get >/dev/null || fail "needs apt: use a Debian or Ubuntu host, or a container of one"
  if ! command -v debootstrap >/dev/null || [[ ! -f $keyring ]]; then
    apt-get update
    apt-get install -y --no-install-recommends debootstrap debian-archive-keyring
  fi
  [[ -n ${DOLO_DEBIAN_MIRROR:-$(host_mirror)} ]] || apt-get update
  local mirror=${DOLO_DEBIAN_MIRROR:-$(host_mirror)}

  # debootstrap cannot continue in a half-made folder, so only its downloads survive an interruption.
  rm -rf --one-file-system "$root.partial"
  mkdir -p "$root.downloads"
  unshare --mount debootstrap --variant=minbase --keyring="$keyring" --cache-dir="$root.downloads" \
    bullseye "$root.partial" ${mirror:+"$mirror"}
  mv -T "$root.partial" "$root"
  rm -rf "$root.downloads"
}

has_packages() {
  local states
  states=$(inside dpkg-query --show --showformat '${db:Status-Status}\n' "${packages[@]}" 2>/dev/null) &&
    [[ $(sort -u <<<"$states") == installed && -z $(inside dpkg --audit) ]]
}

install_packages() {
  # Reach the mirror as the host does. Its other apt settings may call programs that are not in there.
  apt-config dump | sed -nE '/^Acquire::(https?::Proxy|Check-)/Ip' >"$root/etc/apt/apt.conf.d/99host"
  cp --dereference --remove-destination /etc/resolv.conf "$root/etc/resolv.conf"
  # No package may start a daemon.
  printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
  chmod +x "$root/usr/sbin/policy-rc.d"

  # After an interruption dpkg finishes what it can, and apt mends the rest.
  inside dpkg --configure --pending || true
  inside apt-get update
  inside apt-get install -y --no-install-recommends --fix-broken
  inside apt-get install -y --no-install-recommends "${packages[@]}"
  inside apt-get clean
}

build_plugin() {
  echo "Building the plugin"
  inside sh -c 'g++ -x c++ - -shared -fPIC -Wall -o "$0" $(pkg-config --cflags --libs gazebo)' \
    "$plugin.partial" <"$plugin_source"
  mv "$root$plugin.partial" "$root$plugin"
}

[[ $EUID == 0 ]] || fail "needs root, for debootstrap and chroot: run it with sudo"
mkdir -p "$root"
exec {lock}>"$root.lock"
flock "$lock"

[[ -n $(ls -A "$root") ]] || bootstrap
grep -qs '^11\.' "$root/etc/debian_version" ||
  fail "$root holds something other than Debian 11: set DOLO_GAZEBO_ROOT to a new or empty folder"
has_packages || install_packages
[[ -f $root$plugin ]] || build_plugin
echo "Gazebo Classic is ready in $root"
