"""Two of Bumble's virtual controllers on loopback, standing in for two USB dongles.

Bumble's own has no inquiry and no legacy pairing, and answers any page. These additions imitate
them at the level of HCI, with no key exchange.
"""

import asyncio
import socket
import threading
from concurrent.futures import Future
from contextlib import contextmanager

from bumble import hci
from bumble.controller import Controller
from bumble.link import LocalLink
from bumble.transport.tcp_server import open_tcp_server_transport_with_socket

ADDRESSES = ("F0:00:00:00:00:01", "F0:00:00:00:00:02")
SUCCESS = hci.HCI_ErrorCode.SUCCESS


class ClassicController(Controller):
    pin = None
    wants_proof = False

    def _accept(self, command):
        self._send_hci_command_status(hci.HCI_COMMAND_STATUS_PENDING, command.op_code)

    def on_hci_write_inquiry_mode_command(self, command):
        return hci.HCI_StatusReturnParameters(SUCCESS)

    on_hci_inquiry_cancel_command = on_hci_write_inquiry_mode_command

    def on_hci_inquiry_command(self, command):
        self._accept(command)
        for other in self.link.controllers - {self}:
            if other.classic_scan_enable & 1:
                result = [1, other.public_address, 0, 0, 0, 0, -40, bytes(240)]
                self.send_hci_packet(hci.HCI_Extended_Inquiry_Result_Event(*result))

    def on_hci_create_connection_command(self, command):
        other = self.link.find_classic_controller(command.bd_addr)
        if other and other.classic_scan_enable & 2:
            super().on_hci_create_connection_command(command)
        else:
            self._accept(command)
            self.on_classic_connection_complete(
                command.bd_addr, hci.HCI_ErrorCode.PAGE_TIMEOUT_ERROR
            )

    def on_hci_reset_command(self, command):
        """The other side's supervision timeout passes at once."""
        for address in self.classic_connections:
            other = self.link.find_classic_controller(address)
            other.on_classic_disconnected(
                self.public_address, hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR
            )
        self.classic_connections.clear()
        return super().on_hci_reset_command(command)

    def on_hci_authentication_requested_command(self, command):
        self._accept(command)
        self.wants_proof = True
        (other,) = self.link.controllers - {self}
        for one, asks in [(self, other), (other, self)]:
            one.pin = None
            one.send_hci_packet(hci.HCI_PIN_Code_Request_Event(bd_addr=asks.public_address))

    def on_hci_pin_code_request_reply_command(self, command):
        self.pin = getattr(command, "pin_code", b"")[: getattr(command, "pin_code_length", 0)]
        other = self.link.find_classic_controller(command.bd_addr)
        if other.pin is not None:
            asker, asked = (self, other) if self.wants_proof else (other, self)
            failure = hci.HCI_ErrorCode.AUTHENTICATION_FAILURE_ERROR
            asker.wants_proof = False
            asker.send_hci_packet(
                hci.HCI_Authentication_Complete_Event(
                    status=SUCCESS if self.pin == other.pin else failure,
                    connection_handle=asker.classic_connections[asked.public_address].handle,
                )
            )
        return hci.HCI_StatusAndAddressReturnParameters(status=SUCCESS, bd_addr=command.bd_addr)

    on_hci_pin_code_request_negative_reply_command = on_hci_pin_code_request_reply_command


@contextmanager
def two_controllers():
    """Their ports, as a bench file names them."""
    started = Future()

    async def serve():
        link, transports, ports = LocalLink(), [], []
        for address in ADDRESSES:
            listener = socket.create_server(("127.0.0.1", 0))
            ports.append(f"bumble:tcp-client:127.0.0.1:{listener.getsockname()[1]}")
            transports.append(transport := await open_tcp_server_transport_with_socket(listener))
            ClassicController(address, transport.source, transport.sink, link, f"{address}/P")
        started.set_result((ports, asyncio.get_running_loop(), stop := asyncio.Event()))
        await stop.wait()
        await asyncio.sleep(0.05)  # Lets the connections see that their clients have gone.
        for transport in transports:
            transport.server.close()

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    ports, loop, stop = started.result(timeout=30)
    try:
        yield ports
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()
