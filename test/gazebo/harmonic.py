"""Gazebo Harmonic, as install_harmonic.sh installs it."""

import pytest
from gazebo.harness import HERE, cached, digest

NAME = "harmonic"

# Gazebo gets a network of its own, since it finds its peers by multicast. Its processes all end with the first.
ISOLATED = ["unshare", "--map-root-user", "--net", "--pid", "--kill-child"]
ENTER_INSTALLATION = """
cd "$2"
export PATH=$1/bin:$PATH HOME=$2
# A laser is rendered: by the installation's Ogre, and the system's Mesa.
export OGRE2_RESOURCE_PATH=$1/lib/OGRE-Next __EGL_VENDOR_LIBRARY_DIRS=/usr/share/glvnd/egl_vendor.d
ip link set lo up
"""
ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "GZ_IP": "127.0.0.1"}


def server(folder):
    # With the arguments that gazebo.launch.py gives it.
    return _in_installation(folder, f"gz sim -r -s --headless-rendering world.sdf & exec {_link()}")


def validator(folder):
    return _in_installation(folder, "gz sdf -k world.sdf")


def _link():
    return f"harmonic_link-{digest('harmonic_link.cc')}"


def _in_installation(folder, script):
    root = cached("DOLO_HARMONIC_ROOT", "gazebo-harmonic")
    if not (root / "bin" / _link()).exists():
        pytest.fail(f"{root} lacks Gazebo Harmonic or the current link: run {HERE / 'install_harmonic.sh'}.")
    return [*ISOLATED, "sh", "-ec", ENTER_INSTALLATION + script, "sh", root, folder]
