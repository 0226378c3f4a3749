"""Gazebo Classic 11, as install_classic.sh installs it."""

import os

import pytest
from gazebo.harness import HERE, cached, digest

NAME = "classic"

# Gazebo gets a network of its own, so that runs cannot meet and nothing can be downloaded.
ENTER_INSTALLATION = """
root=$1 folder=$2; shift 2
mount --bind "$folder" "$root/mnt"
mount -t proc proc "$root/proc"
chroot "$root" ip link set lo up
exec chroot "$root" env --chdir=/mnt "$@"
"""
ENVIRONMENT = {
    "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
    "HOME": "/mnt",
    "GAZEBO_IP": "127.0.0.1",
    "IGN_IP": "127.0.0.1",
    "GAZEBO_MASTER_URI": "http://127.0.0.1:11345",
    "GAZEBO_MODEL_DATABASE_URI": "",
    "GAZEBO_RESOURCE_PATH": "/usr/share/gazebo-11",
}


def server(folder):
    return _in_installation(folder, "gzserver", "--verbose", "-s", f"/{_plugin()}", "/mnt/world.sdf")


def validator(folder):
    return _in_installation(folder, "gz", "sdf", "-k", "/mnt/world.sdf")


def _plugin():
    return f"opt/classic_plugin-{digest('classic_plugin.cc')}.so"


def _in_installation(folder, *command):
    """The command line that runs `command` in the installation, with `folder` as /mnt."""
    root, installer = cached("DOLO_GAZEBO_ROOT", "gazebo-classic"), HERE / "install_classic.sh"
    if os.geteuid() != 0:
        pytest.fail(f"Gazebo Classic needs root, as does {installer}, which installs it.")
    if not (root / _plugin()).exists():
        pytest.fail(f"{root} lacks Gazebo Classic or the current plugin: run {installer} as root.")
    return ["unshare", "-mn", "sh", "-ec", ENTER_INSTALLATION, "sh", root, folder, *command]
