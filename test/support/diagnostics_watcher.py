"""A node that keeps the latest of each status on /diagnostics in a JSON file, for a test on another host to read."""

import json
import sys
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions


def watch(path):
    latest = {}

    def keep(report):
        for status in report.status:
            values = {pair.key: float(pair.value) for pair in status.values}
            stamp = report.header.stamp.sec
            latest[status.name.removeprefix("dolo: /")] = {"message": status.message, "stamp": stamp, **values}
        path.with_suffix(".part").write_text(json.dumps(latest))
        path.with_suffix(".part").replace(path)

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("watcher")
    node.create_subscription(DiagnosticArray, "/diagnostics", keep, qos_profile_sensor_data)
    rclpy.spin(node)


if __name__ == "__main__":
    watch(Path(sys.argv[1]))
