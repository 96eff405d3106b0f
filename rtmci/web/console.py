"""The server's end of an operator console."""

import asyncio

from fastapi import WebSocket

from rtmci.web.channel import encode, received, until_first
from rtmci.web.desk import Desk
from rtmci.web.messages import CONSOLE, Form, Proceed


async def attend_console(socket: WebSocket, desk: Desk) -> None:
    await socket.accept()
    with desk.watched():
        await until_first(_listen(socket, desk), desk.to_console.relay(socket))


async def _listen(socket: WebSocket, desk: Desk) -> None:
    async for message in received(socket, CONSOLE):
        if isinstance(message, Form):
            desk.submit(message)
        elif isinstance(message, Proceed):
            if session := desk.driven:
                session.proceed(message.scene)
        elif message.type == "signal":
            # A console asks for each frame after drawing the last, so a frozen one costs nothing.
            scope = desk.scope
            frame = await asyncio.to_thread(scope.frame) if scope else None
            await socket.send_text(encode("signal", frame))
        else:
            desk.obey(message.type)
