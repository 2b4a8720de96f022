"""Celery on Redis. A message only says that a job may be ready; the store says whether it is."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from queue import Empty
from typing import Any

import redis
from celery import Celery
from kombu import Exchange, Queue
from kombu.transport import redis as kombu_redis

from workers.store.connection import Address
from workers.store.keys import QUEUES, queue_key
from workers.store.store import Message

log = logging.getLogger(__name__)

TASK = "clearing.job"
BROKER_URL = "redis://store"  # only a name: Channel connects to the store's own address


class Channel(kombu_redis.Channel):  # type: ignore[misc]
    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        """Connect as the store does. Celery's own URL, which it logs, then needs no password, and TLS is verified."""
        settings = dict(self.connection.client.transport_options["address"].settings)
        self.connection_class = settings.pop("connection_class", redis.Connection)
        own = super()._connparams(asynchronous)
        timeouts = {"socket_connect_timeout": 3, "socket_timeout": 60, "protocol": 2}
        return {"connection_class": own["connection_class"], "db": 0, **timeouts, **settings}

    def _brpop_read(self, **options: Any) -> Any:
        """Kombu takes a message that it cannot parse for a fatal error."""
        try:
            return super()._brpop_read(**options)
        except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
            log.warning("dropped a malformed message: %s", type(error).__name__)
            raise Empty from None

    def basic_consume(self, queue: str, no_ack: bool, callback: Any, *args: Any, **kwargs: Any) -> Any:
        """A malformed message must also give back its place among the prefetched ones."""

        def deliver(message: Any) -> Any:
            try:
                return callback(message)
            except (ValueError, KeyError, TypeError, AttributeError, IndexError):
                self.qos.ack(message.delivery_tag)
                raise

        return super().basic_consume(queue, no_ack, deliver, *args, **kwargs)


class Transport(kombu_redis.Transport):  # type: ignore[misc]
    Channel = Channel


def make_app(address: Address) -> Celery:
    app = Celery("clearing", set_as_current=False, fixups=[])
    app.conf.update(
        broker_url=BROKER_URL,
        broker_transport="workers.worker.broker:Transport",
        broker_transport_options={
            "address": address,
            "queue_order_strategy": "priority",
            "priority_steps": [0],
            "ack_emulation": False,  # leases find lost jobs, in seconds rather than after a visibility timeout
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        task_queues=[
            Queue(queue_key(name), Exchange(""), routing_key=queue_key(name), no_declare=True) for name in QUEUES
        ],
        task_default_queue=queue_key("batch"),
        task_serializer="json",
        accept_content=["json"],
        task_ignore_result=True,
        # With both, a busy process holds no second message that a live job would have to wait behind.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        worker_disable_rate_limits=True,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_lost_wait=1,
    )
    return app


class Sender:
    """Belongs to one process. A message that cannot be sent is left to the reaper, which sends it again."""

    def __init__(self, app: Celery) -> None:
        self.app = app
        self._producer: Any = None

    def send(self, messages: Iterable[Message]) -> None:
        for run, job, queue in messages:
            try:
                if self._producer is None:
                    connection = self.app.connection_for_write(BROKER_URL)
                    connection.ensure_connection(max_retries=0, reraise_as_library_errors=False)
                    self._producer = self.app.amqp.Producer(connection, auto_declare=False)
                message = self.app.amqp.create_task_message(
                    f"{run}/{job}", TASK, (run, job), {}, argsrepr="", kwargsrepr=""
                )
                self._producer.publish(
                    message.body,
                    routing_key=queue_key(queue),
                    serializer="json",
                    headers=message.headers,
                    **message.properties,
                )
            except (redis.RedisError, OSError) as error:
                log.warning("a message was not sent: %s", type(error).__name__, extra={"run": run, "job": job})
                self.close()  # after a failover, this connection may still lead to the old primary

    def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            with suppress(redis.RedisError, OSError):
                producer.connection.release()


def send_once(address: Address, messages: Iterable[Message]) -> None:
    """For a client, which keeps no connection to the broker."""
    sender = Sender(make_app(address))
    sender.send(messages)
    sender.close()
