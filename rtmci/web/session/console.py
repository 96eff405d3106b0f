"""The server's end of an operator console."""

import asyncio

from fastapi import WebSocket

from rtmci.web.session.channel import encode, received, until_first
from rtmci.web.session.messages import CONSOLE, BlockOrder, Form, Proceed
from rtmci.web.session.workflow import Workflow


async def attend_console(socket: WebSocket, workflow: Workflow) -> None:
    await socket.accept()
    with workflow.watched():
        await until_first(_listen(socket, workflow), workflow.to_console.relay(socket))


async def _listen(socket: WebSocket, workflow: Workflow) -> None:
    async for message in received(socket, CONSOLE):
        if isinstance(message, Form):
            workflow.submit(message)
        elif isinstance(message, Proceed):
            if session := workflow.driven:
                session.proceed(message.scene)
        elif isinstance(message, BlockOrder):
            if session := workflow.driven:
                (session.repeat if message.type == "repeat" else session.skip)(message.block)
        elif message.type == "signal":
            # A console asks for each frame after drawing the last, so a frozen one costs nothing.
            scope = workflow.scope
            frame = await asyncio.to_thread(scope.frame) if scope else None
            await socket.send_text(encode("signal", frame))
        else:
            workflow.obey(message.type)
