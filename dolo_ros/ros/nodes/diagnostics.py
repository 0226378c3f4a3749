"""/diagnostics: each link's delivery and age, and each agent's overruns and dropped messages."""

from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from dolo_ros.network.inbox import Inbox
from dolo_ros.ros.nodes.channels import RELIABLE
from dolo_ros.ros.nodes.port import Port
from dolo_ros.ros.nodes.session import Session

SILENT_SECONDS = 2.0  # beyond what the scenario's own delay explains, before a link is called silent
VERDICT_LEVELS = {"ok": DiagnosticStatus.OK, "doubtful": DiagnosticStatus.WARN, "failed": DiagnosticStatus.ERROR}


def status(name: str, trouble: list[str], values: dict[str, object], fault: str | None = None) -> DiagnosticStatus:
    if fault:
        level = DiagnosticStatus.ERROR
        trouble = [fault, *trouble]
    elif trouble:
        level = DiagnosticStatus.WARN
    else:
        level = DiagnosticStatus.OK
    return DiagnosticStatus(
        level=level,
        name=f"dolo: {name}",
        message="; ".join(trouble) or "ok",
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def verdict_status(monitor: str, judged: Mapping[str, Any]) -> DiagnosticStatus:
    """From a summary's `verdict` and `findings`."""
    verdict = judged["verdict"]
    findings = " ".join(finding["text"] for finding in judged["findings"])
    message = f"{verdict}: {findings}" if findings else verdict
    return DiagnosticStatus(level=VERDICT_LEVELS[verdict], name=f"dolo: {monitor} verdict", message=message)


def rejection_values(counts: dict[str, int]) -> dict[str, object]:
    by_reason = {f"rejected_{reason}": count for reason, count in counts.items()}
    return {"rejected": sum(counts.values()), **by_reason}


class Diagnostics:
    def __init__(self, session: Session, ports: list[Port]) -> None:
        self.session = session
        self.ports = ports
        self.publisher = ports[0].node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self.prefix = ports[0].node.get_namespace().rstrip("/") + "/"

    def publish(
        self, t: int, start_round: int, overruns: int, inbox: Inbox, reports: list[tuple[str | None, list[str]]]
    ) -> None:
        """Each agent's report is the fault that holds its robot, if any, and its other troubles."""
        if not self.publisher.get_subscription_count():
            return
        message = DiagnosticArray()
        for port, (fault, troubles) in zip(self.ports, reports):
            message.status.append(self._agent_status(port, t, overruns, fault, troubles))
            for link in port.topics:
                message.status.append(self._link_status(port, link, t, start_round, inbox))
        message.header.stamp = self.session.clock.now().to_msg()
        self.publisher.publish(message)

    def _agent_status(
        self, port: Port, t: int, overruns: int, fault: str | None, troubles: list[str]
    ) -> DiagnosticStatus:
        troubles = [*troubles, *port.rejections.said.values()]
        if port.mailbox.latest_notes.paused:
            troubles.append("paused")
        values = {"round": t, "overruns": overruns, **rejection_values(port.rejections.counts)}
        return status(self.prefix + port.name, troubles, values, fault)

    def _link_status(self, port: Port, link: int, t: int, start_round: int, inbox: Inbox) -> DiagnosticStatus:
        scenario = self.session.scenario
        age = t - max(int(inbox.sent[link]), start_round)
        oldest_expected = SILENT_SECONDS * scenario.rate + scenario.network.every + scenario.link_model.max_delay
        troubles = ["silent"] if age > oldest_expected else []

        offered = (t - start_round) / scenario.network.every
        delivery_rate = min(1.0, port.mailbox.received[link] / offered) if offered else 0.0

        sender = port.topics[link].removesuffix("/decision")
        values = {"delivery_rate": f"{delivery_rate:.3f}", "age": age}
        return status(f"{self.prefix}{port.name} hears {sender}", troubles, values)
