"""Subscribes to a profile's topics, each as soon as a type that fits it is known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from math import inf

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from speedcast.errors import ProfileError
from speedcast.findings import Finding
from speedcast.inputs.topics.cdr import Decoder
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.ros.inbox import Inbox, Queue
from speedcast.ros.installed_types import decoder_for, message_class

# Best effort matches every publisher. The depth rides out a stall.
INPUT_QOS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
_SCAN_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)  # Scans are large.
_PATHS_KEPT = 10  # The depth of a route's subscription.


@dataclass
class _Input:
    topic: str
    """As the profile has it."""
    name: str
    """As it is subscribed to, which may be in the node's namespace."""
    resolved: str
    """After remapping."""
    type: str = ""
    qos: QoSProfile | None = None
    queue: Queue | None = None
    last_seen: float = -inf
    """The queue's `delivered` at the last look."""
    problem: str = ""
    misfits: dict[str, str] = field(default_factory=dict)
    """Why each type that was tried is of no use."""


class Subscriptions:
    """Raises a `SpeedcastError` for what is already known to be wrong. Later faults are findings.

    `on_message` gets the topic, its decoder, the bytes, and the seconds since they were sent.
    """

    def __init__(
        self,
        node: Node,
        mapper: MessageMapper,
        on_message: Callable[[str, Decoder, bytes, float], None],
    ) -> None:
        self.inbox = Inbox(node)
        self._node, self._mapper, self._on_message = node, mapper, on_message
        try:
            self._inputs = [_Input(t, t, node.resolve_topic_name(t)) for t in mapper.topics]
        except (InvalidTopicNameException, RuntimeError) as error:
            names = ", ".join(mapper.topics)
            raise ProfileError(f"one of these is no valid topic name: {names}") from error
        space = node.get_namespace().rstrip("/")
        self._in_namespace = {
            entry.topic: space + entry.topic
            for entry in self._inputs
            if entry.resolved == entry.topic and not entry.topic.startswith(f"{space}/")
        }
        self._follow_namespace()
        for entry in self._inputs:
            try:
                self._connect(entry)
            except ProfileError as error:
                # A stranger's publisher on a topic that the car can do without stops nothing.
                if mapper.is_required(entry.topic) or entry.topic in mapper.declared_types:
                    raise
                entry.problem = str(error)

    @property
    def pending(self) -> list[str]:
        """The topics that may yet be subscribed to."""
        untyped = (entry.resolved for entry in self._inputs if not entry.queue)
        return [*untyped, *self._in_namespace.values()]

    @property
    def findings(self) -> list[Finding]:
        return [
            Finding(key, "type", entry.problem)
            for entry in self._inputs
            if entry.problem
            for key in self._mapper.keys_of(entry.topic)
        ]

    def connect(self) -> None:
        """Call it again and again, for publishers that come and go."""
        self._follow_namespace()
        for entry in self._inputs:
            entry.problem = ""
            try:
                self._connect(entry)
            except Exception as error:  # rclpy and each middleware have errors of their own.
                entry.problem = str(error).partition("\n")[0] or repr(error)

    def remark(self, signal: str) -> str:
        """A remapping, which may explain a fault of this signal."""
        for entry in self._inputs:
            if entry.resolved != entry.topic and signal in self._mapper.signals_of(entry.topic):
                return f"it is read from {entry.resolved}"
        return ""

    def _connect(self, entry: _Input) -> None:
        declared = self._mapper.declared_types.get(entry.topic)
        published = self._published_types(entry)
        kind = declared or entry.type
        if published and kind not in published:
            if declared:
                cause = f"is published as {published[0]}, not {declared}"
                entry.problem = f"{entry.resolved} {cause}: set 'vehicle'"
            else:
                kind = self._fitting_type(entry, published)
        elif declared and not entry.queue:
            self._fitting_type(entry, [declared])
        if kind:
            self._subscribe(entry, kind)

    def _published_types(self, entry: _Input) -> list[str]:
        """Asking costs time, so a topic that delivers is not asked about."""
        if entry.queue and entry.queue.delivered != entry.last_seen:
            entry.last_seen = entry.queue.delivered
            return []
        if not self._node.count_publishers(entry.resolved):
            return []
        publishers = self._node.get_publishers_info_by_topic(entry.resolved)
        return sorted({publisher.topic_type for publisher in publishers})

    def _fitting_type(self, entry: _Input, kinds: list[str]) -> str:
        """The first that is installed and has the profile's fields."""
        for kind in (kind for kind in kinds if kind not in entry.misfits):
            try:
                self._mapper.bind(entry.topic, decoder_for(kind, entry.name).example())
            except ProfileError as error:
                entry.misfits[kind] = str(error)
            else:
                return kind
        raise ProfileError(entry.misfits[kinds[0]])

    def _subscribe(self, entry: _Input, kind: str) -> None:
        holds_scans = self._mapper.holds_scans(entry.topic)
        qos = _SCAN_QOS if holds_scans else INPUT_QOS
        if "route" in self._mapper.keys_of(entry.topic):
            qos = self._route_qos(entry)
        if entry.queue and kind == entry.type and (qos is entry.qos or qos == entry.qos):
            return
        self._drop(entry)
        queue = Queue(
            partial(self._on_message, entry.topic, decoder_for(kind, entry.name)), holds_scans
        )
        self.inbox.subscribe(queue, message_class(kind, entry.name), entry.name, qos)
        entry.type, entry.qos, entry.queue = kind, qos, queue

    def _route_qos(self, entry: _Input) -> QoSProfile:
        """A path may be sent only once, and latched: ask for all that its publishers offer."""
        found = self._node.get_publishers_info_by_topic(entry.resolved)
        if not (offers := [publisher.qos_profile for publisher in found]):
            return entry.qos or QoSProfile(depth=_PATHS_KEPT)
        qos = QoSProfile(depth=_PATHS_KEPT)
        if any(offer.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        return qos

    def _drop(self, entry: _Input) -> None:
        if entry.queue:
            self.inbox.unsubscribe(entry.queue)
        entry.type, entry.queue = "", None

    def _follow_namespace(self) -> None:
        """A speed that is published in the node's own namespace is that of its own car."""
        speed = self._in_namespace and self._in_namespace.get(self._inputs[-1].topic)
        if not speed or not self._node.count_publishers(speed):
            return
        self._node.get_logger().info(
            f"{speed} is published, so the inputs are read from that namespace"
        )
        for entry in self._inputs:
            if name := self._in_namespace.get(entry.topic):
                entry.name, entry.resolved = name, self._node.resolve_topic_name(name)
                self._drop(entry)
        self._in_namespace = {}
