"""A server for iiod's text protocol on loopback, so that libiio can be its client."""

import errno
import os
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO, Protocol
from xml.etree import ElementTree

#: libiio validates the description against the grammar that comes with it.
_GRAMMAR = {
    "context": ("(device*)", "name description"),
    "device": ("(channel|attribute|debug-attribute)*", "id name label"),
    "channel": ("(scan-element?,attribute*)", "id name type"),
    "scan-element": ("EMPTY", "index format"),
    "attribute": ("EMPTY", "name"),
    "debug-attribute": ("EMPTY", "name"),
}
_LONGEST = 2**14  # bytes in a line or a value, such as a filter's taps
_IIOD_PORT = 30431

#: (place, attribute). The place is "" for the device's own, "DEBUG", or such as "INPUT voltage0".
Key = tuple[str, str]


class Samples(Protocol):
    """A device's buffer. An `OSError` goes to the client as its number."""

    def open(self, count: int, mask: int, queue: int) -> None: ...

    def refill(self) -> bytes: ...


@dataclass
class Device:
    """on_write: sees each value first, and returns what to store or raises `OSError`.

    scanned: how many input channels, from voltage0, carry 12-bit samples.
    """

    name: str
    values: dict[Key, str]
    label: str = ""
    on_write: Callable[[Key, str], str] = lambda key, value: value
    samples: Samples | None = None
    scanned: int = 0
    names: dict[str, str] = field(default_factory=dict, init=False)  # of channels, by place
    queue: int = field(default=4, init=False)  # the kernel's buffers


class Server:
    """Serves these devices at `uri` until it is closed. While `is_stalled`, it never answers.

    any_port: the client can name a port. If not, iiod's own is used, on a random loopback address.
    """

    def __init__(self, devices: list[Device], lock: threading.Lock, any_port: bool = True) -> None:
        self._devices = {f"iio:device{index}": device for index, device in enumerate(devices)}
        self._lock = lock
        host = "127.0.0.1" if any_port else "127.{}.{}.2".format(*os.urandom(2))
        self._listener = socket.create_server((host, 0 if any_port else _IIOD_PORT))
        self._clients: set[socket.socket] = set()
        self.uri = f"ip:{host}:{self._listener.getsockname()[1]}" if any_port else f"ip:{host}"
        self.is_stalled = False
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        """Close the listener and every connection."""
        for end in (self._listener, *self._clients.copy()):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        with self._listener, suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._clients.add(client)
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with client, client.makefile("rb") as incoming, suppress(OSError):
            session = _Session(self._devices, incoming)
            while (line := incoming.readline(_LONGEST)) and line.strip() != b"EXIT":
                if words := line.decode("ascii", "replace").split():
                    value = session.value_after(words)
                    with self._lock:
                        reply = session.answer(words, value)
                    if not self.is_stalled:
                        client.sendall(reply)
        self._clients.discard(client)


class _Session:
    def __init__(self, devices: dict[str, Device], incoming: BinaryIO) -> None:
        self._devices, self._incoming = devices, incoming
        self._mask = ""  # of the open buffer's channels

    def value_after(self, words: list[str]) -> str:
        """What follows the line of a WRITE."""
        if words[0] != "WRITE" or not words[-1].isdigit():
            return ""
        value = self._incoming.read(min(int(words[-1]), _LONGEST))
        return value.decode("ascii", "replace").strip("\0\n ")

    def answer(self, words: list[str], value: str) -> bytes:
        try:
            return self._execute(words, value)
        except OSError as error:
            return b"%d\n" % -(error.errno or errno.EIO)
        except KeyError:
            return b"%d\n" % -errno.ENOENT
        except ValueError:
            return b"%d\n" % -errno.EINVAL

    def _execute(self, words: list[str], value: str) -> bytes:
        match words:
            case ["VERSION"]:
                return b"0.24.emulate\n"
            case ["PRINT"]:
                return _counted(_description(self._devices))
            case ["READ", name, *place, attribute]:
                return _counted(self._devices[name].values[" ".join(place), attribute])
            case ["WRITE", name, *place, attribute, length]:
                device, key = self._devices[name], (" ".join(place), attribute)
                if key not in device.values:
                    raise KeyError(key)
                device.values[key] = device.on_write(key, value)
                return b"%d\n" % int(length)
            case ["READBUF", name, _] if self._mask and (samples := self._devices[name].samples):
                buffer = samples.refill()
                return b"%d\n%s\n%s" % (len(buffer), self._mask.encode(), buffer)
            case ["OPEN", name, count, mask] if samples := self._devices[name].samples:
                samples.open(int(count), int(mask, 16), self._devices[name].queue)
                self._mask = mask
            case ["SET", name, "BUFFERS_COUNT", count]:
                self._devices[name].queue = int(count)
            case ["CLOSE", _]:
                self._mask = ""
            case ["TIMEOUT", _]:
                pass
            case _:
                raise ValueError(words)
        return b"0\n"


def _counted(text: str) -> bytes:
    return b"%d\n%s\n" % (len(text), text.encode())


def _description(devices: dict[str, Device]) -> str:
    add = ElementTree.SubElement
    context = ElementTree.Element("context", name="local", description="emulated")
    for identifier, device in devices.items():
        node = add(context, "device", id=identifier, name=device.name)
        if device.label:
            node.set("label", device.label)
        places = {"": node, "DEBUG": node}
        for index in range(device.scanned):
            channel = add(node, "channel", id=f"voltage{index}", type="input")
            add(channel, "scan-element", index=str(index), format="le:S12/16>>0")
            places[f"INPUT voltage{index}"] = channel
        for place, name in device.values:
            if place not in places:
                direction, channel_id = place.split()
                places[place] = add(node, "channel", id=channel_id, type=direction.lower())
                if place in device.names:
                    places[place].set("name", device.names[place])
            add(places[place], "debug-attribute" if place == "DEBUG" else "attribute", name=name)
    grammar = "".join(
        f"<!ELEMENT {tag} {content}>"
        + "".join(f"<!ATTLIST {tag} {name} CDATA #IMPLIED>" for name in names.split())
        for tag, (content, names) in _GRAMMAR.items()
    )
    body = ElementTree.tostring(context, encoding="unicode")
    return f'<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [{grammar}]>{body}'
