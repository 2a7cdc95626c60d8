"""A libiio context, with a checked address and with failures raised as `IssacError`."""

import errno
import re
import traceback
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import IssacError

IIOD_PORT = 30431
TIMEOUT = 3  # seconds. The server gets half of that, which exceeds the longest buffer.

# With nothing after "ip:" or "usb:", libiio would search, and take the first device that answers.
_ADDRESS = re.compile(
    r"ip:(\w[\w.-]*|\[[\da-f:.]*[\da-f]\](?=:))(:\d{1,5})?|usb:\d+\.\d+(\.\d+)?|serial:\S+|local:",
    re.ASCII | re.IGNORECASE,
)


def checked_uri(owner: str, uri: object) -> str:
    """The address, if it names one device."""
    if not (isinstance(uri, str) and _ADDRESS.fullmatch(uri.strip())):
        raise IssacError(
            f"give the address of the {owner} as ip:HOST, ip:HOST:PORT, usb:BUS.DEVICE.INTERFACE "
            f"or local:, not {uri!r}. There is no default and no search"
        )
    return uri.strip()


def _libiio() -> Any:
    try:
        import iio
    except (ImportError, OSError, AttributeError):
        iio = None
    if not hasattr(iio, "Buffer") or hasattr(iio, "Stream"):  # streams came with version 1
        raise IssacError(
            "this needs libiio 0.23 to 0.26 and its Python module: install python3-libiio"
        )
    return iio


def takes_ports() -> bool:
    """Whether libiio parses ip:HOST:PORT. Before 0.24 it takes all of that for a host's name."""
    try:
        return tuple(_libiio().version[:2]) >= (0, 24)
    except IssacError:
        return True


def _parsable(uri: str) -> str:
    """The address in a form that the installed libiio understands."""
    parts = re.fullmatch(r"(ip:.+):(\d+)", uri, re.IGNORECASE)
    if not parts or takes_ports():
        return uri
    if int(parts[2]) != IIOD_PORT:
        raise IssacError(
            f"libiio before 0.24 cannot use the port in {uri}: install a newer one, as from "
            "conda-forge, or connect the device directly and give ip:HOST or its usb: address"
        )
    return re.sub(r"[][]", "", parts[1])


class Link:
    """The devices of `owner`, such as "Pluto", at `uri`."""

    def __init__(self, owner: str, uri: str) -> None:
        self._iio, self.name = _libiio(), f"the {owner} at {uri}"
        # The garbage collector might free a context before its buffer, which crashes libiio. So
        # a finaliser owns the open buffer, which is keyed by its length.
        self._buffers: dict[int, Any] = {}
        self._drop_buffer = weakref.finalize(self, _drop, self._buffers)
        try:
            self._context = self._iio.Context(_parsable(checked_uri(owner, uri)))
            self._context.set_timeout(1000 * TIMEOUT)
        except OSError as error:
            raise IssacError(
                f"cannot reach {self.name} ({_cause(error)}): check the address, the cable, and "
                "that iiod runs there"
            ) from None

    def find(self, *names: str) -> Any:
        """The device with one of these labels or names, in order of preference, or None."""
        devices = self._context.devices
        with self.attempting("list the devices"):
            for name in names:
                for device in devices:
                    # Older servers give the label as an attribute.
                    label = device.attrs["label"].value if "label" in device.attrs else None
                    if name in (device.label, device.name, label):
                        return device
        return None

    def device(self, *names: str, fix: str) -> Any:
        """The same, for a device that must be there."""
        if device := self.find(*names):
            return device
        present = ", ".join(d.label or d.name or d.id for d in self._context.devices)
        raise IssacError(f"{self.name} has no {names[0]}, only {present or 'nothing'}: {fix}")

    def channel(self, device: Any, name: str, *, output: bool = False) -> Any:
        if channel := device.find_channel(name, output):
            return channel
        raise IssacError(f"{device.name} of {self.name} has no channel {name}: update its software")

    def write(self, part: Any, **values: object) -> None:
        """Set attributes of a device or a channel, in order."""
        for name, value in values.items():
            with self.attempting(f"set {name} to {value}"):
                self._attribute(part, name).value = str(value)

    def write_known(self, part: Any, **values: object) -> None:
        """Set those of these attributes that the device or channel has."""
        if part:
            self.write(
                part, **{name: value for name, value in values.items() if name in part.attrs}
            )

    def write_debug(self, device: Any, values: dict[str, object]) -> None:
        """Set, in order, those debug attributes that the device has."""
        for name, value in values.items():
            if name in device.debug_attrs:
                with self.attempting(f"set {name} to {value}"):
                    device.debug_attrs[name].value = str(value)

    def read(self, part: Any, name: str) -> str:
        with self.attempting(f"read {name}"):
            return str(self._attribute(part, name).value)

    def refill(self, device: Any, count: int) -> bytearray:
        """The next buffer of `count` samples. One of another length than the last is opened now."""
        with self.attempting("deliver samples"):
            if count not in self._buffers:
                self._buffers.clear()  # which closes it
                self._buffers[count] = self._iio.Buffer(device, count)
            self._buffers[count].refill()
            return bytearray(self._buffers[count].read())

    def close(self) -> None:
        self._drop_buffer()
        self._context = None

    @contextmanager
    def attempting(self, task: str) -> Iterator[None]:
        """Turn libiio's errors into an `IssacError` that names the device and this task."""
        try:
            yield
        except OSError as error:
            traceback.clear_frames(error.__traceback__)  # they may hold the buffer
            if error.errno in (errno.EINVAL, errno.EOPNOTSUPP, errno.ERANGE):
                fix = "check that it can"
            elif error.errno == errno.EBUSY:
                fix = "close the other program that uses it"
            else:
                fix = "check its cable and its power, and start again"
            raise IssacError(f"{self.name} failed to {task} ({_cause(error)}): {fix}") from None

    def _attribute(self, part: Any, name: str) -> Any:
        if name not in part.attrs:
            raise IssacError(f"{part.id} of {self.name} has no {name}: update its software")
        return part.attrs[name]


def _drop(buffers: dict[int, Any]) -> None:
    while buffers:
        buffers.popitem()[1].cancel()  # otherwise closing waits for another time-out


def _cause(error: OSError) -> str:
    if error.errno in (errno.EPIPE, errno.ECONNRESET, errno.ETIMEDOUT):
        return "the link has dropped or stalled"  # libiio reports both alike
    return "no such host" if (error.errno or 0) <= 0 else str(error.strerror).lower()
