"""A Bluetooth controller driven by Bumble, with no help from the operating system.

Everything here runs in Bumble's event loop. `DongleThread` is the way in.
"""

import asyncio
from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from bumble import core, hci, rfcomm
from bumble.device import Connection, Device, DeviceConfiguration
from bumble.pairing import PairingConfig, PairingDelegate
from bumble.snoop import BtSnooper
from bumble.transport.common import Transport

from rig.protocols.bluetooth.errors import NoConnectionError
from rig.protocols.bluetooth.host import no_serial_port
from rig.protocols.bluetooth.session import MAX_UNSENT, Terms, check_unsent, not_connected

_SERIAL_PORT = core.BT_SERIAL_PORT_SERVICE
_RECORD_HANDLE, _CHANNEL = 0x10001, 1
_PAGE_PATIENCE = 12.0


class _Keyboard(PairingDelegate):
    """Bumble asks for a legacy PIN only from a device that has a keyboard and no display."""

    def __init__(self, pin: str | None) -> None:
        super().__init__(PairingDelegate.IoCapability.KEYBOARD_INPUT_ONLY)
        self._pin = pin

    async def get_string(self, max_length: int) -> str | None:
        return self._pin


class Dongle:
    def __init__(self, transport: Transport, log: BinaryIO | None) -> None:
        self._transport = transport
        self._snooper = BtSnooper(log) if log else None
        self._connection: Connection | None = None
        self._channel: rfcomm.DLC | None = None
        self._admissions: set[asyncio.Task[None]] = set()
        self._terms, self._end_reason = Terms(), ""
        self.frames: deque[bytes] = deque()
        self.has_overflowed = False

    @property
    def address(self) -> str:
        return self._device.public_address.to_string(with_type_qualifier=False)

    @property
    def is_connected(self) -> bool:
        return self._channel is not None

    @property
    def frame_size(self) -> int:
        channel = self._channel
        return channel.mtu if channel else self._terms.frame_size

    async def restart(self) -> None:
        """Reset the controller. It drops its links without a word, and answers nobody."""
        settings = DeviceConfiguration(name="fieldrig", classic_enabled=True, le_enabled=False)
        settings.classic_ssp_enabled = settings.classic_sc_enabled = False
        settings.connectable = settings.discoverable = False
        device = Device.from_config_with_hci(settings, self._transport.source, self._transport.sink)
        device.host.snooper = self._snooper
        device.pairing_config_factory = lambda _: PairingConfig(
            sc=False, mitm=False, bonding=False, delegate=_Keyboard(self._terms.pin)
        )
        device.on(device.EVENT_CONNECTION, self._on_connection)
        self._device, self._server = device, rfcomm.Server(device)
        self._server.on(self._server.EVENT_START, self._keep_to_the_offer)
        self._connection = self._channel = None
        self._end_reason, self.has_overflowed = "", False
        self.frames.clear()
        await device.power_on()

    async def inquire(self, seconds: float) -> list[str]:
        found: dict[str, None] = {}

        def on_result(address: hci.Address, *_: object) -> None:
            found[address.to_string(with_type_qualifier=False)] = None

        self._device.on(self._device.EVENT_INQUIRY_RESULT, on_result)
        try:
            await self._device.start_discovery()
            await asyncio.sleep(seconds)
            await self._device.stop_discovery()
        finally:
            self._device.remove_listener(self._device.EVENT_INQUIRY_RESULT, on_result)
        return list(found)

    async def listen(self, terms: Terms) -> int:
        self._terms = terms
        self._server.acceptors.pop(_CHANNEL, None)
        self._server.listen(self._on_call, _CHANNEL, terms.frame_size, terms.credits)
        self._device.sdp_service_records = {
            _RECORD_HANDLE: rfcomm.make_service_sdp_records(_RECORD_HANDLE, _CHANNEL, _SERIAL_PORT)
        }
        await self._device.set_connectable(True)
        await self._device.set_discoverable(True)
        return _CHANNEL

    async def find_channel(self, address: str) -> int | None:
        connection = await self._reach(address)
        return await connection.cancel_on_disconnection(
            rfcomm.find_rfcomm_channel_with_uuid(connection, _SERIAL_PORT)
        )

    async def connect(self, address: str, channel: int | None, terms: Terms) -> None:
        self._terms = terms
        try:
            if (channel := channel or await self.find_channel(address)) is None:
                raise no_serial_port(address)
            connection = await self._reach(address)
            multiplexer = await connection.cancel_on_disconnection(
                rfcomm.Client(connection).start()
            )
            opening = multiplexer.open_dlc(channel, terms.frame_size, terms.credits)
            self._adopt(await connection.cancel_on_disconnection(opening))
        except Exception:
            await self.disconnect()
            raise

    async def disconnect(self) -> None:
        channel, connection = self._channel, self._connection
        with suppress(core.BaseBumbleError):  # The other side may have been quicker.
            if channel and connection:
                await connection.cancel_on_disconnection(channel.disconnect())
            if self._connection:
                await self._connection.disconnect()
        self._connection, self._channel, self._end_reason = None, None, ""

    async def write(self, data: bytes) -> None:
        if self._channel is None:
            raise not_connected(self._end_reason)
        check_unsent(len(self._channel.tx_buffer) + len(data))
        self._channel.write(data)

    async def _reach(self, address: str) -> Connection:
        wanted = hci.Address(address, hci.Address.PUBLIC_DEVICE_ADDRESS)
        if self._connection and self._connection.peer_address == wanted:
            return self._connection
        try:
            return await self._device.connect_classic(wanted, timeout=_PAGE_PATIENCE)
        except core.BaseBumbleError as error:
            raise NoConnectionError(f"{address} did not answer the page ({error}).") from None

    def _on_connection(self, connection: Connection) -> None:
        def on_gone(reason: int) -> None:
            if connection is self._connection:
                self._connection = None
                timed_out = reason == hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR
                self._end("link loss" if timed_out else "normal disconnect")

        self._connection = connection
        connection.on(connection.EVENT_DISCONNECTION, on_gone)

    def _keep_to_the_offer(self, multiplexer: rfcomm.Multiplexer) -> None:
        """Bumble would answer with its own frame size even where the caller offers less."""
        negotiate = multiplexer.on_mcc_pn

        def negotiate_down(c_r: bool, pn: rfcomm.RFCOMM_MCC_PN) -> None:
            size = min(pn.max_frame_size, self._terms.frame_size)
            if _CHANNEL in self._server.acceptors:
                self._server.dlc_configs[_CHANNEL] = size, self._terms.credits
            negotiate(c_r, replace(pn, max_frame_size=size))

        multiplexer.on_mcc_pn = negotiate_down  # type: ignore[method-assign]

    def _on_call(self, channel: rfcomm.DLC) -> None:
        if self._terms.pin and self._connection and not self._connection.authenticated:
            task = asyncio.create_task(self._admit(self._connection, channel))
            self._admissions.add(task)
            task.add_done_callback(self._admissions.discard)
        else:
            self._adopt(channel)

    async def _admit(self, connection: Connection, channel: rfcomm.DLC) -> None:
        try:
            await connection.authenticate()
        except core.BaseBumbleError:
            await self.disconnect()
        else:
            self._adopt(channel)

    def _adopt(self, channel: rfcomm.DLC) -> None:
        acknowledge = channel.on_disc_frame

        def on_closed() -> None:
            if channel is self._channel:
                self._end("normal disconnect")

        def on_release(frame: rfcomm.RFCOMM_Frame) -> None:
            acknowledge(frame)  # Bumble answers a release, and tells nobody.
            on_closed()

        channel.on_disc_frame = on_release  # type: ignore[method-assign, assignment]
        channel.on(channel.EVENT_CLOSE, on_closed)
        channel.sink = self._on_frame
        self._channel, self._end_reason = channel, ""

    def _end(self, reason: str) -> None:
        if self._channel:
            self._channel, self._end_reason = None, reason

    def _on_frame(self, data: bytes) -> None:
        # Bumble gives credits by itself, so nothing slows a sender that we do not read.
        self.has_overflowed |= len(self.frames) * self._terms.frame_size >= MAX_UNSENT
        if not self.has_overflowed:
            self.frames.append(data)
