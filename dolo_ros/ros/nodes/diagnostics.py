"""/diagnostics: each link's delivery and age, and each agent's overruns and dropped messages."""

from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from dolo_ros.network.inbox import Inbox
from dolo_ros.ros.nodes.channels import RELIABLE
from dolo_ros.ros.nodes.port import Port
from dolo_ros.ros.nodes.session import Session

SILENT_SECONDS = 2.0


def status(name: str, trouble: list[str], values: dict[str, object], fault: str | None = None) -> DiagnosticStatus:
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if fault else DiagnosticStatus.WARN if trouble else DiagnosticStatus.OK,
        name=f"dolo: {name}",
        message="; ".join([fault, *trouble] if fault else trouble) or "ok",
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def verdict_status(monitor: str, judged: Mapping[str, Any]) -> DiagnosticStatus:
    """From a summary's `verdict` and `findings`."""
    word, texts = judged["verdict"], " ".join(finding["text"] for finding in judged["findings"])
    level = {"ok": DiagnosticStatus.OK, "doubtful": DiagnosticStatus.WARN, "failed": DiagnosticStatus.ERROR}[word]
    return DiagnosticStatus(level=level, name=f"dolo: {monitor} verdict", message=f"{word}: {texts}" if texts else word)


def rejection_values(counts: dict[str, int]) -> dict[str, object]:
    return {"rejected": sum(counts.values()), **{f"rejected_{reason}": count for reason, count in counts.items()}}


class Diagnostics:
    def __init__(self, session: Session, ports: list[Port]) -> None:
        self.session, self.ports = session, ports
        self.publisher = ports[0].node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self.prefix = ports[0].node.get_namespace().rstrip("/") + "/"

    def publish(
        self, t: int, start_round: int, overruns: int, inbox: Inbox, reports: list[tuple[str | None, list[str]]]
    ) -> None:
        """Each agent's report is the fault that holds its robot, if any, and its other troubles."""
        if not self.publisher.get_subscription_count():
            return
        scenario, report = self.session.scenario, DiagnosticArray()
        offered = (t - start_round) / scenario.network.every
        for port, (fault, trouble) in zip(self.ports, reports):
            trouble = [*trouble, *port.rejections.said.values()] + ["paused"] * port.mailbox.latest_notes.paused
            values = {"round": t, "overruns": overruns, **rejection_values(port.rejections.counts)}
            report.status.append(status(self.prefix + port.name, trouble, values, fault))
            for link, topic in port.topics.items():
                age = t - max(int(inbox.sent[link]), start_round)
                silent = age > SILENT_SECONDS * scenario.rate + scenario.network.every + scenario.link_model.max_delay
                rate = min(1.0, port.mailbox.received[link] / offered) if offered else 0.0
                name = f"{self.prefix}{port.name} hears {topic.removesuffix('/decision')}"
                report.status.append(status(name, ["silent"] * silent, {"delivery_rate": f"{rate:.3f}", "age": age}))
        report.header.stamp = self.session.clock.now().to_msg()
        self.publisher.publish(report)
